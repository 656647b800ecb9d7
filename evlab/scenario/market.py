"""A file of times and prices of electricity, as markets publish them."""

import datetime
import re
from pathlib import Path

import pandas as pd

from evlab.errors import InputError
from evlab.parameters import MOST_MONEY
from evlab.scenario.sheets import read_sheet

LOOKS_LIKE_TIME = r"\d{4}-\d\d-\d\d|\d\d?[./-]\d\d?[./-]\d{4}"
DAY_AND_MONTH = r"^(\d\d?)[./-](\d\d?)[./-](\d{4})"
HAS_OFFSET = r":\d\d(?:\.\d+)? ?(?:Z|[+-]\d\d(?::?\d\d)?)$"
SUSPECT_PRICE = 20.0  # a kWh, in most currencies
PLAIN_SIGNS = str.maketrans(",\N{MINUS SIGN}", ".-")


def read_market(path: Path, zone: datetime.tzinfo | None, notes: list[str]) -> pd.DataFrame:
    """`start`, `end` and `price` a kWh, in the trips' time zone. A long step is a gap."""
    table = read_sheet(path)
    time_column, price_column = _columns(path, table, zone)
    table = table[~table[price_column].isin(["", "-", "N/A", "n/e"])]
    prices = pd.to_numeric(table[price_column].str.translate(PLAIN_SIGNS), errors="coerce")
    _refuse(path, table[price_column], ~(prices.abs() <= MOST_MONEY), "is no price")
    unit, factor = _unit(price_column)
    start = _times(path, table[time_column], zone)
    market = pd.DataFrame({"start": start, "price": prices * factor}).drop_duplicates()
    again = market["start"].duplicated().reindex(table.index, fill_value=False)
    _refuse(
        path, table[time_column], again, "has a second price; keep one area, or set data.timezone"
    )
    if len(market) < 2:
        raise InputError(f"{path} needs two prices or more. Write a single one in the scenario.")
    market = market.sort_values("start", ignore_index=True)
    steps = market["start"].diff().shift(-1)
    usual = steps.mode()[0]
    is_gap = steps.isna() | (steps > max(1.5 * usual, pd.Timedelta(hours=1)))
    market["end"] = market["start"] + steps.mask(is_gap, usual)
    notes.append(
        f"Prices of electricity: {price_column!r}, in {unit}, at the times of {time_column!r}."
    )
    if factor == 1 and market["price"].abs().median() > SUSPECT_PRICE:
        notes.append(
            "Those prices are high for a kWh. If they are by the MWh, write MWh in their header."
        )
    return market


def _columns(path: Path, table: pd.DataFrame, zone: datetime.tzinfo | None) -> tuple[str, str]:
    """Of several times, that in UTC if the trips have a time zone, and otherwise another."""
    timed = [name for name in table.columns if table[name].head(5).str.match(LOOKS_LIKE_TIME).any()]
    others = [name for name in table.columns if name not in timed]
    priced = [
        name for name in others if re.search("price|preis|prix|pris|wh", name, re.I)
    ] or others
    if not timed or len(priced) != 1:
        raise InputError(
            f"{path} needs a column of times like 2024-05-01 13:00, and one column of prices. Its "
            f"columns are: {', '.join(table.columns)}."
        )
    return max(timed, key=lambda name: _is_utc(name) == (zone is not None)), priced[0]


def _is_utc(header: str) -> bool:
    return bool(re.search("utc|gmt", header, re.I))


def _unit(header: str) -> tuple[str, float]:
    if re.search("mwh", header, re.I):
        return "money a MWh", 1e-3
    if re.search(r"(?<![a-z])(cents?|ct|c|p|øre|öre)[ _]?(/|per)", header, re.I):
        return "hundredths a kWh", 1e-2
    return "money a kWh", 1.0


def _times(path: Path, cells: pd.Series, zone: datetime.tzinfo | None) -> pd.Series:
    """Of a range like `13:00 - 14:00`, the start. Day and month go in the order that fits best."""
    text = cells.str.replace(r" - .*", "", regex=True).str.replace(r" (\d):", r" 0\1:", regex=True)
    has_offset = text.str.contains(HAS_OFFSET)
    _refuse(path, cells, has_offset != has_offset.any(), "has no offset from UTC, as others have")
    readings = [
        pd.to_datetime(
            text.str.replace(DAY_AND_MONTH, order, regex=True),
            format="ISO8601",
            errors="coerce",
            utc=True,
        ).dt.as_unit("us")
        for order in (r"\3-\2-\1", r"\3-\1-\2")
    ]
    times = min(readings, key=lambda each: (each.isna().sum(), each.max() - each.min()))
    _refuse(path, cells, times.isna(), "is no time like 2024-05-01 13:00")
    if has_offset.any() or _is_utc(str(cells.name)):
        if zone is None:
            raise InputError(
                f"The times of {path} have a zone, and the trips' do not. Set data.timezone."
            )
        return times.dt.tz_convert(zone)
    clock = times.dt.tz_localize(None)
    if zone is None:
        return clock
    local = clock.dt.tz_localize(zone, ambiguous=~clock.duplicated().to_numpy(), nonexistent="NaT")
    _refuse(
        path,
        cells,
        local.isna(),
        f"does not exist in {zone}; if the times are UTC, write that in their header",
    )
    return local


def _refuse(path: Path, cells: pd.Series, wrong: pd.Series, problem: str) -> None:
    for line in cells.index[wrong.to_numpy()][:1]:
        raise InputError(f"{path}, line {line}, column {cells.name!r}: {cells[line]!r} {problem}.")
