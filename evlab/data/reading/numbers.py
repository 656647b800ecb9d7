"""From text to numbers, whatever their decimal mark, grouping and unit."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa

from evlab.arrays import Floats
from evlab.data.reading.table import MISSING, Part, Table
from evlab.data.reading.units import QUANTITIES

NUMBER = r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|[iI]nf(?:inity)?)"
GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:[{0}]\d{{3}})+(?:[{1}]\d*)?"
CURRENCY = r"^(?:[$€£¥]|[A-Z]{3} ) ?| ?(?:[$€£¥]|[A-Z]{3}|kr\.?)$"
SPAN = r"(?:(\d+)(?: days?,? |\.))?(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)"
WORDED_SPAN = r"(?:\d+ ?[dh] ?){1,2}(?:\d+ ?m(?:in)? ?)?(?:\d+ ?s)?|\d+ ?m(?:in)? ?\d+ ?s|P[\dT].*"
SMALL_UNITS = ("metres", "seconds", "milliseconds")  # whose values often pass a thousand

Refuse = Callable[[pd.Series, str], None]


def numbers(
    table: Table, column: str, low: float = 0.0, high: float = np.inf, endless: bool = False
) -> pd.Series:
    """A column as floats in [low, high], NaN where blank. Durations are minutes, distances km."""
    read = [_of_part(table, part, cells, column) for part, cells in table.by_part(column)]
    values: pd.Series = pd.concat(read).reindex(table.index)
    outside = (values < low) | (values > high) | (np.isinf(values) & (not endless))
    allowed = (
        f"between {low:g} and {high:g}"
        if high < np.inf
        else "finite" + " and 0 or more" * (low == 0)
    )
    table.refuse(outside, column, f"must be {allowed}. Check its unit and sign.")
    return values


def _of_part(table: Table, part: Part, cells: pd.Series, column: str) -> pd.Series:
    """Each distinct text is read once, unless all are plain numbers."""
    if column not in QUANTITIES:
        with suppress(pa.ArrowInvalid):
            return pd.Series(_floats(cells.mask(cells == "")), cells.index)

    def refuse(wrong: pd.Series, problem: str) -> None:
        if wrong.any():
            table.refuse(cells.isin(distinct[wrong.index[wrong]]), column, problem)

    codes, distinct = pd.factorize(cells)
    text = pd.Series(distinct).str.normalize("NFKC").str.replace("\N{MINUS SIGN}", "-")
    text = text[~text.str.lower().isin(MISSING)]
    values = pd.Series(np.nan, range(len(distinct)))
    if column == "duration":
        spans = _spans(text)
        values[spans.index], text = spans, text.drop(spans.index)
    text, sizes = _without_units(text, part, column, refuse)
    values[text.index] = sizes * _decimals(text, part, column, refuse)
    return pd.Series(values.to_numpy()[codes], cells.index)


def _spans(text: pd.Series) -> pd.Series:
    """The minutes of those written like `1:05:30`, `1h 5m` or `PT65M`."""
    fields = text[text.str.fullmatch(SPAN)].str.extract(SPAN).astype(float).fillna(0.0)
    worded = text[text.str.fullmatch(WORDED_SPAN)].str.replace("d", "D")
    minutes = pd.to_timedelta(worded, errors="coerce").dropna().dt.total_seconds() / 60
    spans: pd.Series = pd.concat([(fields * [1440, 60, 1, 1 / 60]).sum(axis="columns"), minutes])
    return spans


def _without_units(
    text: pd.Series, part: Part, column: str, refuse: Refuse
) -> tuple[pd.Series, pd.Series | float]:
    """The bare numbers, and what to multiply them by."""
    if column in ("revenue", "penalty", "relocation_cost", "price"):
        return _without_currency(text), 1.0
    if column == "energy":
        return text.str.removesuffix("%").str.strip(), 1 - 0.99 * text.str.endswith("%")
    if column not in QUANTITIES:
        return text, 1.0
    quantity, title = QUANTITIES[column], part.header.cells[part.header.positions[column]]
    ending = rf"(?i)^(.*\d) ?({'|'.join(quantity.words)})$"
    stated = text.str.replace(ending, r"\2", regex=True).str.lower().map(quantity.words)
    sizes = stated.map(quantity.sizes).astype(float)
    sizes = sizes.fillna(quantity.sizes.get(part.header.units[column] or "", np.nan))
    refuse(text.str.fullmatch(r"\d+:\d\d"), "may be h:mm or m:ss. Write it as h:mm:ss.")
    first, *others = quantity.sizes
    refuse(
        sizes.isna(),
        f"has no unit. Say which with --column '{first}={title}' (or {', '.join(others)}), or "
        f"leave it out with --column {column}=none.",
    )
    return text.str.replace(ending, r"\1", regex=True), sizes


def _without_currency(text: pd.Series) -> pd.Series:
    """Return the bare amounts. A negative one may be written `-$5`, `$-5` or `($5)`."""
    text = text.str.replace(r"^\((.*)\)$", r"-\1", regex=True)
    amounts = text.str.removeprefix("-").str.replace(CURRENCY, "", regex=True)
    return amounts.mask(text.str.startswith("-"), "-" + amounts)


def _decimals(text: pd.Series, part: Part, column: str, refuse: Refuse) -> Floats:
    small = part.header.units.get(column) in SMALL_UNITS
    if small or not text.str.fullmatch(NUMBER).all():
        text = _with_points(text, part, small, column.endswith(("lat", "lon")), refuse)
        refuse(~text.str.fullmatch(NUMBER), "is not a number. Correct it or leave it blank.")
    return _floats(text)


def _floats(text: pd.Series) -> Floats:
    return np.asarray(pa.array(text, pa.large_string()).cast(pa.float64()))


def _with_points(
    text: pd.Series, part: Part, small: bool, degrees: bool, refuse: Refuse
) -> pd.Series:
    """The decimal mark is the one that some value cannot be using for thousands."""
    text = text.mask(
        text.str.fullmatch(GROUPED.format(" '\u2019", ".,")),
        text.str.replace("[ '\u2019]", "", regex=True),
    )
    has = {mark: text.str.contains(mark, regex=False) for mark in ".,"}
    groups = {
        mark: text.str.fullmatch(GROUPED.format(mark, other)) & (not degrees)
        for mark, other in (".,", ",.")
    }
    shown = {
        mark: (has[mark] & ~groups[mark]).any()
        or (groups[other] & (text.str.count(f"[{other}]") > 1)).any()
        for mark, other in (".,", ",.")
    }
    if shown["."] and shown[","]:
        refuse(has[","] & ~groups[","], "has a decimal comma where points are used too. Use one.")
    if not any(shown.values()):
        doubt = "may mean thousands or a fraction. Write it without separators of thousands."
        if small or has["."].any() or part.delimiter == ",":
            refuse(has[","], doubt)
        if small and part.delimiter == ";":
            refuse(has["."], doubt)
    if shown[","] or (has[","].any() and not shown["."]):
        return text.str.replace(".", "").str.replace(",", ".")
    return text.str.replace(",", "")
