"""From files and DataFrames of any kind to one `Table`."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from evlab.data.reading import square, typed
from evlab.data.reading.columns import TRAVEL
from evlab.data.reading.delimited import delimited
from evlab.data.reading.header import Header, Wanted
from evlab.data.reading.packing import Allowance, Packed, reading, unpack
from evlab.data.reading.records import records
from evlab.data.reading.table import Part, Sheet, Table, is_blank
from evlab.data.reading.text import blocks, is_json
from evlab.errors import InputError

Source = str | os.PathLike[str] | pd.DataFrame
Sources = Source | Sequence[Source]


def as_list(sources: Sources) -> list[Source]:
    if isinstance(sources, str | os.PathLike | pd.DataFrame):
        return [sources]
    listed = list(sources) if hasattr(sources, "__iter__") else []
    if not listed or not all(isinstance(each, str | os.PathLike | pd.DataFrame) for each in listed):
        raise InputError(f"Give a path, a DataFrame or a list of them, not {sources!r:.80}.")
    return listed


def load(sources: Sources, wanted: Wanted, encoding: str | None, notes: list[str]) -> Table:
    """Return the wanted columns, which must have rows, and say in `notes` how they were read."""
    parts = load_parts(sources, wanted, encoding, notes)
    table = Table.of(parts)
    if table.cells.empty:
        raise InputError(f"{table.name} has a header but no rows.")
    if len(parts) > 1:
        sizes = ", ".join(f"{Path(each.name).name} ({len(each.cells):,})" for each in parts)
        notes.append(f"Rows of the {wanted.layout.name}: {sizes}.")
    for mapping in dict.fromkeys(_in_words(each.header) for each in parts):
        notes.append(f"Columns of the {wanted.layout.name}: {mapping}.")
    notes += dict.fromkeys(remark for each in parts for remark in each.header.remarks)
    return table


def load_parts(
    sources: Sources, wanted: Wanted, encoding: str | None, notes: list[str]
) -> list[Part]:
    """Return the wanted columns of each file or sheet. What was guessed is added to `notes`."""
    parts, allowance, listed = list[Part](), Allowance(), as_list(sources)
    paths = [Path(each).resolve() for each in listed if not isinstance(each, pd.DataFrame)]
    for path in {each for each in paths if paths.count(each) > 1}:
        raise InputError(f"{path.name} is given twice. Name each file once.")
    for number, source in enumerate(listed, 1):
        if isinstance(source, pd.DataFrame):
            name = f"The {wanted.layout.name} table" + f" {number}" * (len(listed) > 1)
            parts += _parts(iter([typed.frame(name, source)]), wanted, notes)
            continue
        with reading(str(source)):
            files = unpack(Path(source).expanduser(), allowance)
            sheets = (
                each for file in files for each in _sheets(file, wanted, encoding, allowance, notes)
            )
            parts += _parts(sheets, wanted, notes)
    return parts


def _sheets(
    file: Packed, wanted: Wanted, encoding: str | None, allowance: Allowance, notes: list[str]
) -> Iterator[Sheet]:
    if file.kind == "workbook":
        yield from typed.workbook(file.name, file.stream, wanted)
    elif file.kind == "parquet":
        yield typed.parquet(file.name, file.stream, allowance)
    else:
        rest = blocks(file.name, file.stream, encoding, notes)
        first = next(rest, b"")
        if is_json(first[:1000].decode(errors="ignore")) and (file.alone or _lists(first, wanted)):
            yield records(file.name, first + b"".join(rest), wanted.layout, notes)
        else:
            yield delimited(file.name, first, rest, wanted)


def _lists(text: bytes, wanted: Wanted) -> bool:
    """Whether JSON holds records. An archive's other files, as of a GBFS feed, are no tables."""
    named = (f'"{wanted.layout.name}"'.encode(), b'"features"')
    several = re.match(rb"\s*(\[\s*\{|\{.*\}\s*\n\s*\{)", text)
    return bool(several) or any(key in text for key in named)


def _parts(sheets: Iterator[Sheet], wanted: Wanted, notes: list[str]) -> list[Part]:
    """Of a zip's files or a workbook's sheets, those that have the required columns."""
    parts, others = list[Part](), list[Sheet]()
    for sheet in sheets:
        name = Path(sheet.name).name
        fits = not (wanted.missing(sheet.header, sheet.sample) or wanted.is_another(sheet.header))
        if not fits and not (wanted.layout is TRAVEL and square.is_square(sheet)):
            others.append(sheet)
        elif sheet.hidden and parts:
            notes.append(f"Not read, as it is hidden: {name}. Unhide it to have it read.")
        else:
            if sheet.hidden:
                notes.append(f"No visible sheet has the {wanted.layout.name}, so {name} is read.")
            parts.append(_part(sheet, wanted) if fits else square.as_pairs(sheet))
    others = [each for each in others if not is_blank(each.header)] or others[: not parts]
    if not parts:
        nearest = min(others, key=lambda each: len(wanted.missing(each.header, each.sample)))
        if is_blank(nearest.header):
            needed = ", ".join(names[0] for names in wanted.layout.required).replace(
                "duration", "minutes"
            )
            raise InputError(f"{nearest.name} is empty. It needs the columns {needed}.")
        wanted.header(nearest.name, nearest.header, nearest.sample)
        raise InputError(f"{nearest.name} holds trips, not {wanted.layout.name}.")
    if others:
        names = "; ".join(Path(each.name).name for each in others)
        notes.append(f"Not read, for want of the columns of {wanted.layout.name}: {names}.")
    return parts


def _part(sheet: Sheet, wanted: Wanted) -> Part:
    return sheet.read(wanted.header(sheet.name, sheet.header, sheet.sample))


def _in_words(header: Header) -> str:
    def named(column: str, title: str) -> str:
        name = header.units.get(column) or column
        return name if name == title else f"{name} = {title}"

    places = sorted(header.positions.items(), key=lambda each: each[1])
    return ", ".join(named(column, header.cells[at]) for column, at in places)
