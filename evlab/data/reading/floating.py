"""Stations for the ends of trips that have only coordinates."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from evlab.data.reading.columns import ENDS
from evlab.data.reading.places import coordinates, sighted
from evlab.data.reading.table import Table
from evlab.data.travel import EARTH_RADIUS_KM, on_sphere

CELL_METRES = 500.0


def with_places(
    trips: Table, listed: pd.DataFrame | None, metres: float, on_grid: bool, notes: list[str]
) -> Table:
    """An end without a station gets a square of `metres` on a grid.

    If other rows name their stations, it gets the nearest within half as many metres, and a square
    only if `on_grid`.
    """
    cells, known = trips.cells.copy(deep=False), None
    for end in ENDS:
        blank, unnamed = trips[end] == "", trips.lacks(end, f"{end}_name")
        if not blank.any() or (f"{end}_lat" not in trips and not unnamed.any()):
            continue
        places = coordinates(trips.only(blank), f"{end}_").reindex(columns=["lat", "lon"]).dropna()
        ids = _squares(places, metres)
        if unnamed.any():
            notes.append(f"The {end}s have no station, so each square of {metres:g} m is one.")
        if len(strays := places[~unnamed[places.index]]):
            known = _known(trips, listed) if known is None else known
            near = _nearest(strays, known, metres / 2)
            if not on_grid:
                ids[strays.index] = ""
            ids[near.index] = near
            rest = f"on squares of {metres:g} m" if on_grid else "set aside"
            notes.append(
                f"Trips whose {end} has coordinates but no station: {len(near):,} are put at a "
                f"station within {metres / 2:g} m, and {len(strays) - len(near):,} {rest}."
            )
        cells[end] = ids.reindex(cells.index).fillna(cells[end])
    return replace(trips, cells=cells)


def _known(trips: Table, listed: pd.DataFrame | None) -> pd.DataFrame:
    seen = sighted(trips)[0]
    every = seen if listed is None else listed.combine_first(seen)
    return every.reindex(columns=["lat", "lon"]).dropna()


def _nearest(places: pd.DataFrame, stations: pd.DataFrame, metres: float) -> pd.Series:
    """The station of each place that has one so near."""
    reach = metres / 1000 / EARTH_RADIUS_KM
    away, at = KDTree(on_sphere(stations)).query(on_sphere(places), distance_upper_bound=reach)
    near = np.isfinite(away)
    return pd.Series(stations.index[np.asarray(at)[near]], places.index[near], str)


def _squares(places: pd.DataFrame, metres: float) -> pd.Series:
    """Each place's square on a grid, named by its centre."""
    step = np.degrees(metres / 1000 / EARTH_RADIUS_KM)
    lat = step * (places["lat"] / step).round()
    wide = step / np.cos(np.radians(lat))
    codes, centres = pd.factorize((lat + 1j * wide * (places["lon"] / wide).round()).to_numpy())
    names = [f"{each.real:.5f} {each.imag:.5f}" for each in centres]
    return pd.Series(pd.array(names, dtype="str")[codes], places.index)
