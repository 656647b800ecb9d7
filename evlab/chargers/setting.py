"""What a city and the parameters say together: the scenarios, and what each station holds."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from evlab.arrays import Floats, Ints
from evlab.chargers.parameters import Parameters, charger_types
from evlab.data.city import City
from evlab.data.days import at_hour, local_days
from evlab.data.stations import by_demand
from evlab.data.trips import optional
from evlab.errors import InputError, unknown_name

MOST_SPOTS = 1_000_000
IF_ASSUMED = {
    "spots": "They limit the trips that end there: set spots, or give the stations that column.",
    "vehicles": "The fleet decides which chargers pay: set vehicles, or give the stations that "
    "column. place_by_demand=true puts them where they are needed.",
}


class Scenario(NamedTuple):
    name: str  # its date, YYYY-MM-DD
    probability: float
    opening: pd.Timestamp
    trips: pd.DataFrame


class Setting(NamedTuple):
    """Arrays are by station, in the city's order, and from `chargers` on also by charger type."""

    scenarios: list[Scenario]
    stations: pd.Index
    vehicles: Ints
    chargers: Ints  # IC: one at each spot
    upgrade_cost: Floats  # DC; column 0 is zero
    fixed: Ints | None  # the upgrades, if they are not to be chosen; column 0 is zero
    grid_kw: Floats  # by station; infinite where there is no limit
    notes: list[str]

    @property
    def trips(self) -> pd.DataFrame:
        """Of all scenarios in turn, each with its `scenario`."""
        return pd.concat(day.trips.assign(scenario=day.name) for day in self.scenarios)


def build_setting(city: City, parameters: Parameters) -> Setting:
    """Raises `InputError` where the two do not fit together."""
    notes: list[str] = []
    scenarios = _scenarios(city, parameters, notes)
    stations = pd.Index(city.stations["station"])
    spots = _counts(city, parameters, "spots", notes)
    if parameters.vehicle_cost is None:
        vehicles = _counts(city, parameters, "vehicles", notes)
    else:  # where the search begins
        vehicles = spots.clip(max=1)
        if not np.isnan(optional(city.stations, "vehicles")).all():
            notes.append("The column vehicles is not used, as vehicle_cost frees the fleet.")
    if parameters.place_by_demand and vehicles.sum() <= min(spots.sum(), MOST_SPOTS):
        vehicles = by_demand(city, int(vehicles.sum()), spots)
    chargers = by_station(parameters.installed, stations, parameters)
    _check_room(stations, vehicles, "vehicles", spots, "spots")
    _check_room(stations, chargers.sum(axis=1), "installed fast chargers", spots, "spots")
    chargers[:, 0] = spots - chargers.sum(axis=1)

    fixed, total = None, parameters.total_chargers
    if parameters.fixed_chargers is not None or parameters.combustion or total == 0:
        fixed = by_station(parameters.fixed_chargers or {}, stations, parameters)
        _check_room(stations, fixed.sum(axis=1), "upgrades", chargers[:, 0], "regular chargers")
    if (total or 0) > chargers[:, 0].sum():
        raise InputError(
            f"total_chargers asks for {total:,} upgrades, but the city has only "
            f"{chargers[:, 0].sum():,} regular chargers."
        )
    upgrade_cost = _upgrade_cost(stations, parameters)
    return Setting(
        scenarios,
        stations,
        vehicles,
        chargers,
        upgrade_cost,
        fixed,
        _grid_kw(stations, parameters),
        notes,
    )


def by_station(
    counts: Mapping[str, Sequence[int]], stations: pd.Index, parameters: Parameters
) -> Ints:
    """Counts of each fast type as an array, with a column of zeros for the regular type."""
    table = np.zeros((len(stations), len(charger_types(parameters))), np.int64)
    _fill_in(table, counts, stations)
    return table


def _upgrade_cost(stations: pd.Index, parameters: Parameters) -> Floats:
    costs = np.tile([0.0, *parameters.charger_cost], (len(stations), 1))
    _fill_in(costs, parameters.station_charger_cost, stations)
    return costs


def _grid_kw(stations: pd.Index, parameters: Parameters) -> Floats:
    limits = np.full(len(stations), np.inf if parameters.grid_kw is None else parameters.grid_kw)
    for station, kw in parameters.station_grid_kw.items():
        if station not in stations:
            raise unknown_name("station", station, stations)
        limits[stations.get_loc(station)] = kw
    return limits


def _fill_in(
    table: Ints | Floats, given: Mapping[str, Sequence[float]], stations: pd.Index
) -> None:
    """Write each station's values for the fast types into its row."""
    for station, by_type in given.items():
        if station not in stations:
            raise unknown_name("station", station, stations)
        table[stations.get_loc(station), 1:] = by_type


def _scenarios(city: City, parameters: Parameters, notes: list[str]) -> list[Scenario]:
    by_day = {day.date(): own for day, own in city.trips.groupby(local_days(city.trips["start"]))}
    counts = pd.Series({day: len(own) for day, own in by_day.items()})
    wanted = parameters.scenarios or len(counts)
    if wanted > len(counts):
        raise InputError(f"{wanted} scenarios need as many days; the trips cover {len(counts)}.")
    days = counts.nlargest(wanted).sort_index()
    probabilities = parameters.probabilities or (1 / wanted,) * wanted
    if len(probabilities) != wanted:
        raise InputError(
            f"There are {len(probabilities)} probabilities for {wanted} scenarios. Give one for "
            f"each, or set scenarios={len(probabilities)}."
        )
    if len(counts) > 1:
        which = "all" if wanted == len(counts) else f"the busiest {wanted} of"
        listed = ", ".join(f"{day} ({trips:,} trips)" for day, trips in days.items())
        more = " The parameter scenarios takes more." * (wanted < len(counts))
        notes.append(f"Scenarios: {which} {len(counts)} days: {listed}.{more}")
    zone = city.trips["start"].dt.tz
    return [
        Scenario(str(day), probability, at_hour(day, parameters.opening, zone), by_day[day])
        for day, probability in zip(days.index, probabilities, strict=True)
    ]


def _counts(city: City, parameters: Parameters, name: str, notes: list[str]) -> Ints:
    given, default = optional(city.stations, name), getattr(parameters, name)
    if blank := int(np.isnan(given).sum()):
        notes.append(
            f"Assuming {name}={default} at each of the {blank:,} stations that state no {name}. "
            + IF_ASSUMED[name]
        )
    counts = np.where(np.isnan(given), default, given)
    for at in np.flatnonzero((counts != counts.round()) | (counts < 0) | (counts > MOST_SPOTS)):
        raise InputError(
            f"Station {city.stations['station'].iloc[at]!r} has {counts[at]:g} {name}. "
            f"Give a whole number from 0 to {MOST_SPOTS:,}."
        )
    return counts.astype(np.int64)


def _check_room(stations: pd.Index, needs: Ints, what: str, room: Ints, where: str) -> None:
    if len(over := np.flatnonzero(needs > room)):
        raise InputError(
            f"Station {stations[over[0]]!r} has {needs[over[0]]:,} {what} for {room[over[0]]:,} "
            f"{where}. Stations with too few: {len(over):,} of {len(stations):,}; in all there "
            f"are {needs.sum():,} {what} and {room.sum():,} {where}."
        )
