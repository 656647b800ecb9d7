"""Pictures of a city."""

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes

from evlab.data.city import City
from evlab.errors import InputError
from evlab.plots.style import COLOURS, prepare


def station_map(city: City, ax: Axes | None = None) -> Axes:
    """The stations by their coordinates, sized by the trips that leave them."""
    stations = city.stations.reindex(columns=["station", "lat", "lon"]).dropna()
    if stations.empty:
        raise InputError("A map needs coordinates. Give a stations file with lat and lon.")
    departures = city.trips["origin"].value_counts().reindex(stations["station"], fill_value=0)
    stations["Departures"] = departures.to_numpy()
    ax = prepare(ax, width=6.5, height=4.5)
    sns.scatterplot(
        stations, x="lon", y="lat", size="Departures", sizes=(15, 150), color=COLOURS[0], ax=ax
    )
    sns.move_legend(ax, "upper left", bbox_to_anchor=(1, 1), frameon=False)
    ax.set(xlabel="Longitude (°E)", ylabel="Latitude (°N)")
    ax.set_aspect(1 / np.cos(np.radians(stations["lat"].mean())))
    return ax
