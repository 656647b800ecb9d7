"""From paths to the plan's rows and the table of sites, and from a plan back to paths."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from evlab.arrays import Ints
from evlab.chargers.parameters import Parameters, charger_types
from evlab.chargers.setting import Setting
from evlab.data.city import City
from evlab.engines.network.arcs import arcs_of, head
from evlab.engines.network.moves import codes_of, decode
from evlab.engines.network.network import DRIVING, Design, Network, Paths
from evlab.plan import CHARGE, COLUMNS, PARK, RELOCATION, TRIP, TYPES


def schedule(
    city: City, parameters: Parameters, setting: Setting, instance: Network, paths: Paths
) -> pd.DataFrame:
    """Drives have their true times and stays those of the grid; charge is in whole levels."""
    paths = paths.take(np.lexsort((paths.home, paths.scenario)))
    path, arcs = arcs_of(instance, paths)
    heads, moves = head(instance, arcs), decode(instance, arcs.move)
    stay, relocation, trip = moves.is_stay, moves.is_relocation, moves.is_trip
    step = np.timedelta64(parameters.interval_minutes, "m")
    opening = pd.Series([day.opening for day in setting.scenarios]).iloc[arcs.scenario].array
    rows = pd.DataFrame(
        {
            "vehicle": path % max(1, len(paths.home) // len(setting.scenarios)) + 1,
            "kind": np.select(
                [trip, relocation, heads.level > arcs.level], [TRIP, RELOCATION, CHARGE], PARK
            ),
            "trip": None,
            "origin": setting.stations[arcs.station],
            "destination": setting.stations[heads.station],
            "start": opening + step * arcs.time,
            "end": opening + step * heads.time,
            "soc_start": arcs.level / instance.full if instance.full else 1.0,
            "soc_end": heads.level / instance.full if instance.full else 1.0,
            "scenario": np.array([day.name for day in setting.scenarios])[arcs.scenario],
            "charger": np.array([*charger_types(parameters), None])[
                np.where(stay, moves.charger, -1)
            ],
        }
    )
    minutes = city.travel.minutes.to_numpy()[arcs.station, heads.station][relocation]
    driven = pd.to_timedelta(np.rint(minutes * 60e6).astype(np.int64), unit="us")
    rows.loc[relocation, "end"] = rows["start"][relocation] + driven
    served = setting.trips.iloc[instance.trips.row[moves.trip[trip]]]
    for column in ("trip", "start", "end"):
        rows.loc[trip, column] = served[column].array
    rows["charger"] = rows["charger"].where(stay, rows["charger"].shift(-1))
    pace = heads.level - arcs.level if instance.meter else np.zeros(len(rows), np.int64)
    return _join_stays(rows[arcs.time < instance.closing], pace[arcs.time < instance.closing])


def _join_stays(rows: pd.DataFrame, pace: Ints) -> pd.DataFrame:
    """Stays that follow each other become one row, if their `pace` is the same."""
    keys = rows[["scenario", "vehicle", "kind"]].assign(pace=pace)
    begins = (keys != keys.shift()).any(axis="columns") | rows["kind"].isin([TRIP, RELOCATION])
    plan, last = rows[begins].reset_index(drop=True), rows[begins.shift(-1, fill_value=True)]
    plan = plan.assign(end=last["end"].array, soc_end=last["soc_end"].array)
    return plan.astype(TYPES | {"scenario": str, "charger": str})


def site_table(parameters: Parameters, setting: Setting, design: Design) -> pd.DataFrame:
    """For each station, its chargers of each type after the upgrades, and the new ones."""
    upgrades = design.upgrades
    chargers, names = setting.chargers + upgrades, charger_types(parameters)
    chargers[:, 0] -= upgrades.sum(axis=1)
    columns = {
        "station": setting.stations,
        "spots": chargers.sum(axis=1),
        "vehicles": design.vehicles,
    }
    columns |= dict(zip(names, chargers.T, strict=True))
    columns |= {
        f"new_{name}": counts for name, counts in zip(names[1:], upgrades.T[1:], strict=True)
    }
    return pd.DataFrame(columns)


def paths_of(
    plan: pd.DataFrame, parameters: Parameters, setting: Setting, instance: Network
) -> Paths:
    """Those vehicles' days, of a plan made for other parameters, that this network also has.

    Every stay charges at full speed.
    """
    codes, step = codes_of(instance), pd.Timedelta(minutes=parameters.interval_minutes)
    ids = setting.trips["trip"].iloc[instance.trips.row]
    moves_of = {
        TRIP: {name: codes.first_trip + at for at, name in enumerate(ids)},
        RELOCATION: {name: codes.first_relocation + at for at, name in enumerate(setting.stations)},
        CHARGE: {name: at for at, name in enumerate(charger_types(parameters))},
    }
    found = []
    for scenario, day in enumerate(setting.scenarios):
        own = plan[plan["scenario"] == day.name]
        if own.empty or (own["start"].dt.tz is None) != (day.opening.tz is None):
            continue
        own = own.assign(
            start=(own["start"] - day.opening) // step, end=(own["end"] - day.opening) // step
        )
        for _, group in groupby(own[[*COLUMNS, "charger"]].itertuples(), lambda row: row.vehicle):
            rows = list(group)
            home = moves_of[RELOCATION].get(rows[0].origin, -1) - codes.first_relocation
            moves = _follow(
                instance, scenario, home, dict(_wishes(rows, moves_of, instance.closing))
            )
            if moves:
                found.append([scenario, home, *moves])
    table = np.array(found, np.int64).reshape(-1, instance.closing + 3)
    return Paths(table[:, 0].copy(), table[:, 1].copy(), table[:, 2:].copy())


def _wishes(
    rows: list[Any], moves_of: dict[str, dict[str, int]], closing: int
) -> Iterator[tuple[int, int]]:
    """The move that a vehicle's rows begin at each point in time. Later ones replace earlier."""
    for time in range(max(0, rows[-1].end), closing + 1):
        yield time, moves_of[CHARGE].get(rows[-1].charger, DRIVING)
    for row in rows:
        if row.kind in (TRIP, RELOCATION):
            name = row.trip if row.kind == TRIP else row.destination
            yield row.start, moves_of[row.kind].get(name, DRIVING)
        else:
            yield from (
                (time, moves_of[CHARGE].get(row.charger, DRIVING))
                for time in range(row.start, row.end)
            )
    yield closing, moves_of[CHARGE].get(rows[-1].charger, DRIVING)


def _follow(instance: Network, scenario: int, station: int, wishes: dict[int, int]) -> list[int]:
    """The path that makes these moves; empty if one of them is no arc."""
    codes, trips, roads = codes_of(instance), instance.trips, instance.roads
    moves, level, plugged = list[int](), instance.full, DRIVING
    while (time := len(moves)) <= instance.closing:
        move = wishes.get(time, DRIVING)
        if station < 0 or move == DRIVING:
            return []
        if move < codes.types:
            exists = plugged in (DRIVING, move) and (
                time < instance.closing or level >= instance.night_level[move]
            )
            end, level = time + 1, instance.charged[move, level]
        elif move < codes.first_trip:
            pair = station, move - codes.first_relocation
            exists = instance.relocations[scenario, time][pair] and level >= instance.start_level
            end, station, level = time + roads.intervals[pair], pair[1], level - roads.levels[pair]
        else:
            at = move - codes.first_trip
            leaves = trips.scenario[at], trips.start[at], trips.origin[at]
            exists = leaves == (scenario, time, station) and level >= instance.start_level
            end, station, level = trips.end[at], trips.destination[at], level - trips.levels[at]
        if not exists or level < 0:
            return []
        moves += [move] + [DRIVING] * (end - time - 1)
        plugged = move if move < codes.types else DRIVING
    return moves
