"""For the notebook: the network and the heuristic's flows as tables, and a heuristic's worth."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from evlab.arrays import Ints
from evlab.budget import Budget
from evlab.chargers.grouping import walking_km
from evlab.chargers.heuristic import Steps, three_steps
from evlab.chargers.instance import build_instance
from evlab.chargers.methods import solve
from evlab.chargers.networks import restrict
from evlab.chargers.parameters import Parameters, charger_types
from evlab.chargers.setting import build_setting
from evlab.data.city import City
from evlab.engines.network.arcs import Arcs, Nodes, all_arcs, head
from evlab.engines.network.moves import decode
from evlab.engines.network.network import Network
from evlab.plan import RELOCATION, TRIP
from evlab.result import Result


def judged(city: City, parameters: Parameters, **options: Any) -> Result:
    """A variant as Table 3 judges it: its chargers on the full network, and its time to choose
    them. A variant without staff gets the paper's for that.
    """
    staff = paper_staff(len(city.stations))
    result = solve(city, parameters, **options)
    if parameters.groups:  # solve has judged it already
        return replace(result, seconds=result.kpis["heuristic_seconds"])
    if result.sites is None or (parameters.network == "full" and parameters.staff):
        return result
    chosen = result.sites.set_index("station")["new_fast"].to_dict()
    fixed = parameters.replace(
        network="full", staff=parameters.staff or staff, fixed_chargers=chosen
    )
    return replace(solve(city, fixed, **options), seconds=result.seconds)


def paper_staff(stations: int) -> int:
    return 3 if stations <= 10 else 4 if stations <= 20 else 6


def arcs_saved(city: City, parameters: Parameters) -> float:
    """The share of the full network's relocation arcs that `parameters.network` does without."""
    instance = build_instance(city, parameters, build_setting(city, parameters))
    kept = restrict(instance, parameters.network, parameters.relocation_window).relocations
    return float(1 - kept.sum() / max(instance.relocations.sum(), 1))


def network_arcs(city: City, parameters: Parameters) -> pd.DataFrame:
    """The first scenario's arcs. The `kind` of a stay is its charger type; times are hours."""
    setting = build_setting(city, parameters)
    instance = build_instance(city, parameters, setting)
    arcs = all_arcs(instance)
    arcs = arcs.take((arcs.scenario == 0) & (arcs.time < instance.closing))
    return _named(_table(instance, arcs, parameters), setting.stations, parameters)


def grouping_flows(
    city: City, parameters: Parameters, gap: float
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The first scenario's drives after step 2 and after step 3, and each station's `group` and
    `new` chargers. Step 3 adds the kind `move`, within a group.
    """
    setting = build_setting(city, parameters)
    instance = build_instance(city, parameters, setting)
    steps = three_steps(instance, walking_km(city), parameters, "auto", Budget(600, gap=gap), 0)
    arcs = steps.arcs.take(
        (steps.arcs.scenario == 0) & ~decode(steps.grouped, steps.arcs.move).is_stay
    )
    between = _table(steps.grouped, arcs, parameters)

    within = between.assign(
        origin=_stations(instance, steps, arcs, arcs.tail, leaving=True),
        destination=_stations(instance, steps, arcs, head(steps.grouped, arcs), leaving=False),
    )
    moves = [
        {"kind": "move", "start": time, "end": time, "origin": origin, "destination": destination}
        for each in steps.placements
        for scenario, time, origin, destination in each.moves
        if scenario == 0
    ]
    within = pd.concat([within, pd.DataFrame(moves)], ignore_index=True)
    names = pd.Index([f"Group {number + 1}" for number in range(steps.group.max() + 1)])
    sites = pd.DataFrame(
        {
            "station": setting.stations,
            "group": names[steps.group],
            "new": steps.upgrades.sum(axis=1),
        }
    )
    return _named(between, names, parameters), _named(within, setting.stations, parameters), sites


def _stations(instance: Network, steps: Steps, drives: Arcs, ends: Nodes, leaving: bool) -> Ints:
    """The station that step 3 gave one end of each drive between groups."""
    assigned = defaultdict(list)
    for placement in steps.placements:
        for scenario, time, level, station in placement.going if leaving else placement.coming:
            assigned[scenario, time, steps.group[station], level].append(station)
    moves = decode(steps.grouped, drives.move)
    stations = np.unique(steps.group, return_index=True)[1][ends.station]  # right for a lone one
    for at in np.flatnonzero(moves.is_relocation):
        if waiting := assigned[tuple(field[at] for field in ends)]:
            stations[at] = waiting.pop()
    of_trips = instance.trips.origin if leaving else instance.trips.destination
    stations[moves.is_trip] = of_trips[moves.trip[moves.is_trip]]
    return stations


def _table(instance: Network, arcs: Arcs, parameters: Parameters) -> pd.DataFrame:
    heads, moves = head(instance, arcs), decode(instance, arcs.move)
    charger = np.array(charger_types(parameters))[moves.charger]
    return pd.DataFrame(
        {
            "kind": np.select([moves.is_stay, moves.is_trip], [charger, TRIP], RELOCATION),
            "origin": arcs.station,
            "destination": heads.station,
            "start": arcs.time,
            "end": heads.time,
            "level_start": arcs.level,
            "level_end": heads.level,
        }
    )


def _named(table: pd.DataFrame, places: pd.Index, parameters: Parameters) -> pd.DataFrame:
    hours = parameters.opening + table[["start", "end"]] * parameters.interval_minutes / 60
    ends = {end: places[table[end].to_numpy(int)] for end in ("origin", "destination")}
    return table.assign(**ends, start=hours["start"], end=hours["end"])
