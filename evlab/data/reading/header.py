"""Finding a table's header, and which of its columns are needed, by their names and content."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import NamedTuple

from evlab.data.reading.columns import LOOK_ALIKES, STATIONS, TRIPS, Layout, header_key
from evlab.data.reading.units import QUANTITIES, QUANTITY_OF, published_unit
from evlab.errors import InputError

WITHIN = 100  # rows from the top, which also are the sample of the content
LEAVE_OUT = "none"
NO_HEADER = -1  # its position in a file that begins with its data
TIME = re.compile(r"\d[:h]\d\d|\d ?[ap]\.?m\b|[\dT][ T]\d\d?\.?\d\d|^\d{10}|^\d{5}[.,]\d", re.I)
DATED = re.compile(r"\d{4}|\d[-/.]\w+[-/.]\d+[ T]")
FIVE_MINUTES = re.compile(r"[^:]*\d:[0-5][05](?::00(?:\.0+)?|(?!:))(?![\d.]).*")
ROUNDED_BY_CHANCE = 20  # so many trips are not all on five minutes unless they were rounded

Rows = Sequence[Sequence[str]]


class Header(NamedTuple):
    """`positions` and `units` are by canonical name. `remarks` are for the city's notes."""

    cells: list[str]
    positions: dict[str, int]
    units: dict[str, str | None]
    remarks: Sequence[str] = ()

    def repeats(self, row: Sequence[str]) -> bool:
        """Whether `row` is this header again, as where exports were joined."""
        return all(row[at].strip() == self.cells[at] for at in self.positions.values())


@dataclass(frozen=True)
class Wanted:
    """A layout, and the headers that the user chose for some of its names or units."""

    layout: Layout
    chosen: Mapping[str, str]

    def best_row(self, rows: Rows) -> tuple[int, tuple[int, int]]:
        """The position of the row most like a header, and a score to compare with others'."""

        def score(row: Sequence[str]) -> tuple[int, int]:
            """Without any known name, the fullest row; a matrix leaves its corner blank."""
            known = len(self._match(row, []))
            return known, 0 if known else bool(row) + sum(bool(cell.strip()) for cell in row[1:])

        scores = list(map(score, rows))
        return scores.index(max(scores)), max(scores)

    def missing(self, cells: Sequence[str], sample: Rows) -> list[str]:
        """Trips may lack their ends, unless a column of times that is not known may hold them."""
        found = self._match(cells, sample)
        missing = [names[0] for names in self.layout.required if found.keys().isdisjoint(names)]
        others = set(range(len(cells))) - set(found.values())
        maybe_ends = any(_has_times(sample, at) for at in others)
        if missing == ["end"] and (not maybe_ends or "end" in self._left_out(cells)):
            return []
        return missing

    def is_another(self, cells: Sequence[str]) -> bool:
        """Whether this is the header of trips, whose `id` must not pass for a station's."""
        return self.layout is STATIONS and not Wanted(TRIPS, self.chosen).missing(cells, [])

    def header(self, name: str, cells: Sequence[str], sample: Rows) -> Header:
        cells = [cell.strip() for cell in cells]
        if missing := self.missing(cells, sample):
            raise no_column(name, cells, missing)
        found, keys = self._match(cells, sample), [header_key(cell) for cell in cells]
        for at in found.values():
            if keys.count(keys[at]) > 1:
                raise InputError(f"{name} has two columns named {cells[at]!r}. Rename one of them.")
        units = {
            column: self._unit(column, cells[at], keys)
            for column, at in found.items()
            if column in QUANTITIES
        }
        header = self._without_repeats(Header(cells, found, units), sample)
        return header._replace(remarks=[*header.remarks, *self._unread(cells, found)])

    def _asked(self, cells: Sequence[str]) -> dict[str, int]:
        """The positions of the columns that the user chose."""
        place = _places(cells)
        return {
            QUANTITY_OF.get(name, name): place[header_key(header)]
            for name, header in self.chosen.items()
            if header_key(header) in place and QUANTITY_OF.get(name, name) in self.layout.keys
        }

    def _left_out(self, cells: Sequence[str]) -> set[str]:
        names = (name for name, header in self.chosen.items() if header.casefold() == LEAVE_OUT)
        return {QUANTITY_OF.get(name, name) for name in names} - self._asked(cells).keys()

    def _match(self, cells: Sequence[str], sample: Rows) -> dict[str, int]:
        place, found, left_out = _places(cells), self._asked(cells), self._left_out(cells)
        for name, keys in self.layout.keys.items():
            free = [place[key] for key in keys if key in place and place[key] not in found.values()]
            if name in ("start", "end"):  # "from" and "start" may head stations or times
                timed = [at for at in free if _has_times(sample, at)]
                vague = {place.get(key) for key in ("from", "to")} if sample else set()
                free = timed or [at for at in free if at not in vague]
            if free and name not in found and name not in left_out:
                found[name] = free[0]
        return found

    def _without_repeats(self, header: Header, sample: Rows) -> Header:
        """Of two columns that say the same, the one that the user chose, or else the usual one."""
        found, asked = header.positions, self._asked(header.cells)
        needless, remarks = set[str](), []
        if "end" in found and "duration" in found:
            title = header.cells[found["duration"]]
            if "duration" in asked and "end" in asked:
                remarks.append(f"The ends count, and {title!r} only where an end is blank.")
            elif "duration" in asked:
                needless.add("end")
            elif not _are_rounded(sample, found):
                needless.add("duration")
            elif header.units["duration"] and "end" not in asked:
                needless.add("end")
                remarks.append(
                    f"The times look rounded, so the durations are those of {title!r}; "
                    "--column duration=none takes the ends."
                )
            else:
                needless.add("duration")
                remarks.append(
                    f"The times look rounded, which distorts short trips. To use {title!r} in "
                    f"place of the ends, give its unit, as in --column 'minutes={title}'."
                )
        if "position" in asked and "lat" not in asked:
            needless |= {"lat", "lon"}
        elif "lat" in found:
            needless.add("position")
        for time, date in (("start", "date"), ("end", "end_date")):
            unused = time not in found or time in needless
            if unused or (date not in asked and _has_dates(sample, found[time])):
                needless.add(date)
        kept = {column: at for column, at in found.items() if column not in needless}
        return header._replace(positions=kept, remarks=remarks)

    def _unread(self, cells: Sequence[str], found: Mapping[str, int]) -> list[str]:
        """Names the other columns, and what those that resemble a missing one may be."""
        unread = [cell for at, cell in enumerate(cells) if cell and at not in found.values()]
        if not unread:
            return []
        listed = ", ".join(map(repr, unread))[:1000]
        remark = f"Columns of the {self.layout.name} that are not read: {listed}."
        keys = {header_key(cell): cell for cell in unread}
        for name in self.layout.keys:
            if name in found or name in self._left_out(cells):
                continue
            alike = [key for key in keys if re.search(LOOK_ALIKES.get(name, "^$"), key)]
            for key in (get_close_matches(header_key(name), keys, cutoff=0.8) + alike)[:1]:
                remark += f" If {keys[key]!r} is the {name}, give --column '{name}={keys[key]}'."
        return [remark]

    def _unit(self, column: str, header: str, keys: Sequence[str]) -> str | None:
        quantity, key = QUANTITIES[column], header_key(header)
        chosen = [unit for unit in quantity.sizes if header_key(self.chosen.get(unit, "")) == key]
        return chosen[0] if chosen else quantity.unit_in(header) or published_unit(key, keys)


def no_column(name: str, cells: Sequence[str], missing: Sequence[str]) -> InputError:
    missing = [each.replace("duration", "minutes") for each in missing]
    message = (
        f"{name} has no column for {', '.join(map(repr, missing))}. Its columns are: "
        f"{', '.join(cells)[:2000]}. Add it, or name it with --column {missing[0]}=HEADER."
    )
    if missing == ["end"]:
        message += (
            " With coordinates or a travel table, --column end=none takes the travel times as "
            "durations."
        )
    return InputError(message)


def _places(cells: Sequence[str]) -> dict[str, int]:
    return {header_key(cell): at for at, cell in reversed(list(enumerate(cells)))}


def _values(sample: Rows, at: int) -> list[str]:
    return [row[at].strip() for row in sample if at < len(row) and row[at].strip()]


def _has_times(sample: Rows, at: int) -> bool:
    return any(map(TIME.search, _values(sample, at)))


def _has_dates(sample: Rows, at: int) -> bool:
    return any(map(DATED.search, _values(sample, at)))


def _are_rounded(sample: Rows, found: Mapping[str, int]) -> bool:
    """Whether all times are on five minutes, and they are many or some trip takes no time."""

    def on_five_minutes(time: str) -> bool:
        seconds = time.partition(".")[0]
        return int(seconds) % 300 == 0 if seconds.isdecimal() else bool(FIVE_MINUTES.match(time))

    starts, ends = _values(sample, found["start"]), _values(sample, found["end"])
    instant = any(start == end for start, end in zip(starts, ends, strict=False))
    return all(map(on_five_minutes, starts + ends)) and (instant or len(ends) >= ROUNDED_BY_CHANCE)
