"""Pictures of a city."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes

from evlab.data.city import City
from evlab.data.stations import labels
from evlab.errors import InputError
from evlab.plots.lettering import add_names, add_scale
from evlab.plots.style import COLOURS, prepare

SITE_COLOURS, SITE_MARKERS = ("0.6", COLOURS[0], COLOURS[3]), ("o", "s", "^")


def station_map(city: City, ax: Axes | None = None) -> Axes:
    """The stations by their coordinates, sized by the trips that leave them.

    Args:
        city: with coordinates. Its stations are named where there is room, the busiest first.
        ax: to draw on; by default those of a new figure.
    """
    return _map(_located(city), ax, color=COLOURS[0])


def charger_map(city: City, sites: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The stations, marking where a result's `sites` have fast chargers, and how many.

    Args:
        city: with coordinates. Its stations are named where there is room, the busiest first.
        ax: to draw on; by default those of a new figure.
    """
    stations = _located(city)
    own = sites.set_index("station").loc[stations["station"]]
    fast, new = (
        own.filter(regex=start).sum(axis="columns").to_numpy() for start in ("^fast", "^new_")
    )
    kinds = ["None", "Installed", "New"]
    stations["Fast chargers"] = np.take(kinds, np.where(new > 0, 2, fast > 0))
    shown = [kind for kind in kinds if kind in set(stations["Fast chargers"])]
    ax = _map(
        stations,
        ax,
        hue="Fast chargers",
        hue_order=shown,
        palette=dict(zip(kinds, SITE_COLOURS, strict=True)),
        style="Fast chargers",
        style_order=shown,
        markers=dict(zip(kinds, SITE_MARKERS, strict=True)),
    )
    for place, count in zip(stations[["lon", "lat"]].to_numpy(), fast, strict=True):
        if count > 1:
            ax.annotate(str(count), tuple(place), (5, 5), textcoords="offset points")
    return ax


def design_map(city: City, sites: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Where a design's `sites` have a charging station, each with its number of vehicles.

    Args:
        city: with coordinates. Its stations are named where there is room, the busiest first.
        ax: to draw on; by default those of a new figure.
    """
    stations = _located(city).merge(sites[["station", "built", "vehicles"]], on="station")
    ax = _prepared(ax, stations)
    for built, label, look in ((0, "No charger", 0), (1, "Charging station", 2)):
        own = stations[stations["built"] == built]
        ax.scatter(
            own["lon"],
            own["lat"],
            60,
            color=SITE_COLOURS[look],
            marker=SITE_MARKERS[look],
            label=label,
        )
    for lon, lat, vehicles in stations.query("vehicles > 0")[["lon", "lat", "vehicles"]].to_numpy():
        ax.annotate(f"{vehicles:.0f}", (lon, lat), (5, 4), textcoords="offset points", size="small")
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=2,
        frameon=False,
        title="Numbers are vehicles",
        alignment="left",
    )
    return _as_map(ax, stations)


def has_map(city: City) -> bool:
    return not city.stations.reindex(columns=["lat", "lon"]).dropna().empty


def _located(city: City) -> pd.DataFrame:
    if not has_map(city):
        raise InputError("A map needs coordinates. Give a stations file with lat and lon.")
    stations = city.stations[["station", "lat", "lon"]].dropna()
    departures = city.trips["origin"].value_counts().reindex(stations["station"], fill_value=0)
    names = labels(city).astype(str)[stations["station"]]
    return stations.assign(Departures=departures.to_numpy(), name=names.to_numpy())


def _prepared(ax: Axes | None, stations: pd.DataFrame) -> Axes:
    """A new figure is about as high as the city's shape asks."""
    north = np.ptp(stations["lat"])
    east = np.ptp(stations["lon"]) * np.cos(np.radians(stations["lat"].mean()))
    return prepare(ax, width=8, height=np.clip(1.2 + 6.5 * north / (east or 1), 3.5, 7.5))


def _map(stations: pd.DataFrame, ax: Axes | None, **looks: object) -> Axes:
    ax = _prepared(ax, stations)
    sns.scatterplot(stations, x="lon", y="lat", size="Departures", sizes=(15, 150), ax=ax, **looks)
    sns.move_legend(ax, "upper left", bbox_to_anchor=(1, 1), frameon=False)
    return _as_map(ax, stations)


def _as_map(ax: Axes, stations: pd.DataFrame) -> Axes:
    ax.set(xlabel="Longitude (°E)", ylabel="Latitude (°N)")
    ax.locator_params(nbins=5)
    ax.margins(0.12)
    ax.ticklabel_format(useOffset=False)
    latitude, is_shared = stations["lat"].mean(), len(ax.get_shared_x_axes().get_siblings(ax)) > 1
    ax.set_aspect(1 / np.cos(np.radians(latitude)), "box" if is_shared else "datalim")
    add_names(ax, stations.sort_values("Departures", ascending=False, kind="stable"))
    add_scale(ax, latitude)
    return ax
