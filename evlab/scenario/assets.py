"""What the operator has: vehicles and chargers at stations, and staff on shifts."""

import os
import re
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from evlab.arrays import Ints
from evlab.data.trips import optional
from evlab.errors import InputError, unknown_name
from evlab.files import FORMULA
from evlab.scenario.scenario import Scenario
from evlab.scenario.sheets import read_sheet
from evlab.scenario.tables import shift_hours

COLUMNS = ["kind", "type", "station", "count"]
KINDS = ("vehicles", "chargers", "staff")
MOST = {"vehicles": 100_000, "chargers": 1_000_000, "staff": 10_000}

Source = str | os.PathLike[str] | pd.DataFrame


class Assets(NamedTuple):
    """Counts, with types and shifts in the scenario's order."""

    vehicles: Ints  # by station and type
    chargers: Ints  # by station and type
    staff: Ints  # by shift

    def table(self, scenario: Scenario) -> pd.DataFrame:
        """As in `assets.csv`."""
        settings, stations = scenario.settings, scenario.city.stations["station"].tolist()
        rows = [
            (kind, name, stations[at], counts[at, column])
            for kind, counts in (("vehicles", self.vehicles), ("chargers", self.chargers))
            for column, name in enumerate(getattr(settings, kind))
            for at in np.flatnonzero(counts[:, column])
        ]
        shifts = zip(settings.staff.shifts, self.staff, strict=True)
        rows += [("staff", shift, None, count) for shift, count in shifts if count]
        return pd.DataFrame(rows, columns=COLUMNS).astype(
            dict.fromkeys(COLUMNS, str) | {"count": int}
        )


def no_assets(scenario: Scenario) -> Assets:
    settings, stations = scenario.settings, len(scenario.city.stations)
    return Assets(
        vehicles=np.zeros((stations, len(settings.vehicles)), np.int64),
        chargers=np.zeros((stations, len(settings.chargers)), np.int64),
        staff=np.zeros(len(settings.staff.shifts), np.int64),
    )


def read_assets(scenario: Scenario, source: Source) -> Assets:
    """From a file or a table. Rows for the same thing add up."""
    if isinstance(source, pd.DataFrame):
        name, line = "The assets", "row"
        table = source.astype(object).where(source.notna(), "").astype(str)
    elif isinstance(source, str | os.PathLike):
        name, line, table = str(source), "line", read_sheet(Path(source).expanduser())
    else:
        raise InputError(f"The assets are a file or a DataFrame, not {source!r:.60}.")
    table = table.rename(columns=lambda header: str(header).casefold())
    if missing := [column for column in COLUMNS if column not in table]:
        raise InputError(
            f"{name} lacks {', '.join(missing)}. Its header must be {','.join(COLUMNS)}."
        )
    assets = no_assets(scenario)
    stations = {station: at for at, station in enumerate(scenario.city.stations["station"])}
    for number, *cells in table[COLUMNS].itertuples(name=None):
        try:
            _add(assets, scenario, stations, *(re.sub(f"^'{FORMULA}", "", cell) for cell in cells))
        except ValueError as error:
            raise InputError(f"{name}, {line} {number}: {str(error).rstrip('.')}.") from None
    _check_room(name, scenario, assets)
    return assets


def _add(
    assets: Assets,
    scenario: Scenario,
    stations: dict[str, int],
    kind: str,
    name: str,
    station: str,
    count: str,
) -> None:
    kind = KINDS[_position("kind", kind.casefold(), KINDS)]
    if not re.fullmatch(r"\d{1,9}(\.0*)?", count):
        raise InputError(f"The count {count!r} must be a whole number, 0 or more.")
    if kind == "staff":
        shifts = {shift_hours(each): each for each in scenario.settings.staff.shifts}
        place: tuple[int, ...] = (
            _position("shift", shifts.get(shift_hours(name), name), shifts.values()),
        )
        if station:
            raise InputError("Staff belong to no station. Leave it blank.")
    else:
        column = _position(f"type of {kind}", name, getattr(scenario.settings, kind))
        if station not in stations:
            raise unknown_name("station", station, stations)
        place = stations[station], column
    getattr(assets, kind)[place] += int(float(count))


def _position(what: str, name: str, known: Collection[str]) -> int:
    if name not in known:
        raise unknown_name(what, name, known)
    return list(known).index(name)


def _check_room(name: str, scenario: Scenario, assets: Assets) -> None:
    stations = scenario.city.stations
    for kind, counts in assets._asdict().items():
        if counts.sum() > MOST[kind]:
            raise InputError(
                f"{name}: there are {counts.sum():,} {kind}; the limit is {MOST[kind]:,}."
            )
    spots = optional(stations, "spots")
    for kind, counts in (("vehicles", assets.vehicles), ("chargers", assets.chargers)):
        for at in np.flatnonzero(counts.sum(axis=1) > spots)[:1]:
            raise InputError(
                f"{name}: station {stations['station'].iloc[at]!r} has {counts[at].sum():,} {kind} "
                f"for {spots[at]:g} spots. Move some, or raise its spots in the stations table."
            )
