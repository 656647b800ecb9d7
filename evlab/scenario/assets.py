"""What the operator has: vehicles and chargers at stations, and staff on shifts."""

import os
import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from evlab.arrays import Ints
from evlab.data.names import known_name
from evlab.data.reading.columns import Layout
from evlab.data.reading.header import Header, Rows, Wanted
from evlab.data.reading.load import load_parts
from evlab.data.reading.table import Table
from evlab.data.trips import optional
from evlab.errors import InputError
from evlab.files import FORMULA
from evlab.scenario.scenario import Scenario
from evlab.scenario.tables import shift_hours

COLUMNS = ["kind", "type", "station", "count"]
LAYOUT = Layout("assets", tuple((name,) for name in COLUMNS), {name: [] for name in COLUMNS})
KINDS = ("vehicles", "chargers", "staff")
MOST = {"vehicles": 100_000, "chargers": 1_000_000, "staff": 10_000}

Source = str | os.PathLike[str] | pd.DataFrame


class WantedAssets(Wanted):
    """The four columns, for which no option names other headers."""

    def header(self, name: str, cells: Sequence[str], sample: Rows) -> Header:
        if missing := self.missing(cells, sample):
            raise InputError(
                f"{name} lacks {', '.join(missing)}. Its header must be {','.join(COLUMNS)}."
            )
        return super().header(name, cells, sample)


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
    if not isinstance(source, str | os.PathLike | pd.DataFrame):
        raise InputError(f"The assets are a file or a DataFrame, not {source!r:.60}.")
    table = Table.of(load_parts(source, WantedAssets(LAYOUT, {}), None, []))
    assets = no_assets(scenario)
    stations = {station: at for at, station in enumerate(scenario.city.stations["station"])}
    for row, *cells in table.cells[COLUMNS].itertuples(name=None):
        try:
            _add(assets, scenario, stations, *(re.sub(f"^'{FORMULA}", "", cell) for cell in cells))
        except ValueError as error:
            raise InputError(f"{table.place(row)}: {str(error).rstrip('.')}.") from None
    _check_room(table.name, scenario, assets)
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
    if not re.fullmatch(r"\d{1,9}(\.0*|,00?)?", count):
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
        place = stations[known_name("station", station, stations)], column
    getattr(assets, kind)[place] += int(float(count.replace(",", ".")))


def _position(what: str, name: str, known: Collection[str]) -> int:
    return list(known).index(known_name(what, name, known))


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
