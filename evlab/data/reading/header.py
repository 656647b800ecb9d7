"""Finding a table's header, and which of its columns are needed, by their names and content."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from evlab.data.reading.columns import STATIONS, TRIPS, Layout, header_key
from evlab.data.reading.units import QUANTITIES, QUANTITY_OF, published_unit
from evlab.errors import InputError

WITHIN = 100  # rows from the top, which also are the sample of the content
LEAVE_OUT = "none"
TIME = re.compile(r"\d[:h]\d\d|\d ?[ap]\.?m\b|[\dT][ T]\d\d?\.?\d\d|^\d{10}|^\d{5}[.,]\d", re.I)
DATED = re.compile(r"\d{4}|\d[-/.]\w+[-/.]\d+[ T]")

Rows = Sequence[Sequence[str]]


class Header(NamedTuple):
    """`positions` and `units` are by canonical name."""

    cells: list[str]
    positions: dict[str, int]
    units: dict[str, str | None]

    def repeats(self, row: Sequence[str]) -> bool:
        """Whether `row` is this header again, as where exports were joined."""
        return all(row[at].strip() == self.cells[at] for at in self.positions.values())


class Wanted(NamedTuple):
    """A layout, and the headers that the user chose for some of its names or units."""

    layout: Layout
    chosen: Mapping[str, str]

    def best_row(self, rows: Rows) -> tuple[int, tuple[int, int]]:
        """The position of the row most like a header, and a score to compare with others'."""
        found = [len(self._match(row, [])) for row in rows]
        scores = [(count, 0 if count else len(row)) for count, row in zip(found, rows, strict=True)]
        return scores.index(max(scores)), max(scores)

    def missing(self, cells: Sequence[str], sample: Rows) -> list[str]:
        found = self._match(cells, sample)
        return [names[0] for names in self.layout.required if found.keys().isdisjoint(names)]

    def is_another(self, cells: Sequence[str]) -> bool:
        """Whether this is the header of trips, whose `id` must not pass for a station's."""
        return self.layout is STATIONS and not Wanted(TRIPS, self.chosen).missing(cells, [])

    def header(self, name: str, cells: Sequence[str], sample: Rows) -> Header:
        cells = [cell.strip() for cell in cells]
        if missing := [each.replace("duration", "minutes") for each in self.missing(cells, sample)]:
            raise InputError(
                f"{name} has no column for {', '.join(map(repr, missing))}. Its columns are: "
                f"{', '.join(cells)[:2000]}. Add it, or name it with --column {missing[0]}=HEADER."
            )
        positions, keys = self._match(cells, sample), [header_key(cell) for cell in cells]
        for at in positions.values():
            if keys.count(keys[at]) > 1:
                raise InputError(f"{name} has two columns named {cells[at]!r}. Rename one of them.")
        for column in _needless(positions, sample):
            positions.pop(column, None)
        units = {
            column: self._unit(column, cells[at], keys)
            for column, at in positions.items()
            if column in QUANTITIES
        }
        return Header(cells, positions, units)

    def _match(self, cells: Sequence[str], sample: Rows) -> dict[str, int]:
        place = {header_key(cell): at for at, cell in reversed(list(enumerate(cells)))}
        found, left_out = {}, set()
        for name, header in self.chosen.items():
            name = QUANTITY_OF.get(name, name)
            if header_key(header) in place and name in self.layout.keys:
                found[name] = place[header_key(header)]
            elif header.casefold() == LEAVE_OUT:
                left_out.add(name)
        for name, keys in self.layout.keys.items():
            free = [place[key] for key in keys if key in place and place[key] not in found.values()]
            if name in ("start", "end"):  # "from" and "start" may head stations or times
                timed = [at for at in free if any(map(TIME.search, _values(sample, at)))]
                vague = {place.get(key) for key in ("from", "to")} if sample else set()
                free = timed or [at for at in free if at not in vague]
            if free and name not in found and name not in left_out:
                found[name] = free[0]
        return found

    def _unit(self, column: str, header: str, keys: Sequence[str]) -> str | None:
        quantity, key = QUANTITIES[column], header_key(header)
        chosen = [unit for unit in quantity.sizes if header_key(self.chosen.get(unit, "")) == key]
        return chosen[0] if chosen else quantity.unit_in(header) or published_unit(key, keys)


def _values(sample: Rows, at: int) -> list[str]:
    return [row[at].strip() for row in sample if at < len(row) and row[at].strip()]


def _needless(positions: Mapping[str, int], sample: Rows) -> list[str]:
    """Columns that only repeat what others say."""
    needless = ["duration"] * ("end" in positions) + ["position"] * ("lat" in positions)
    for time, date in (("start", "date"), ("end", "end_date")):
        if time not in positions or any(map(DATED.search, _values(sample, positions[time]))):
            needless.append(date)
    return needless
