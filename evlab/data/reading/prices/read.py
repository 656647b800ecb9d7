"""From a file of times and prices, as markets publish them, to the price of a kWh over time."""

from pathlib import Path

import pandas as pd

from evlab.data.reading.load import load_parts
from evlab.data.reading.numbers import numbers
from evlab.data.reading.prices.clocks import Calendar, read_spans, usual_steps
from evlab.data.reading.prices.header import NO_PRICE, OTHER, PRICES, WantedPrices
from evlab.data.reading.prices.wording import unit_in
from evlab.data.reading.table import Part, Table
from evlab.data.reading.text import OTHER_ENCODING
from evlab.errors import InputError
from evlab.parameters import MOST_MONEY

PER_KWH = {"MWh": 1e-3, "kWh": 1.0, "cent": 1e-2}
UNITS_IN_WORDS = {"MWh": "money a MWh", "kWh": "money a kWh", "cent": "hundredths a kWh"}
SUSPECT_PRICE = 3.0  # a kWh; dearer than in dollars, euros or crowns
SET_UNIT = 'Set electricity.price_unit to "MWh", "kWh" or "cent".'
MOST_NAMED = 10


def read_prices(
    path: Path, column: str | None, unit: str | None, calendar: Calendar, notes: list[str]
) -> pd.DataFrame:
    """Return `start`, `end` and the `price` of a kWh, in order and on the trips' clock.

    Where the file has no price, one row's `end` lies before the next one's `start`.

    Args:
        path: of a file of any kind that `evlab.read` takes.
        column: the header of the prices, if there are several columns of them.
        unit: a key of `PER_KWH`, if the file states none.
        calendar: that of the trips.
        notes: how the file was read is added to these.
    """
    chosen = {} if column is None else {"price": column}
    wanted = WantedPrices(PRICES, chosen, zoned=calendar.zone is not None)
    said: list[str] = []
    table = Table.of(load_parts(path, wanted, None, said))
    rows = pd.concat(
        _of_part(table.only(pd.Series(table.part == at)), part, unit, calendar, said)
        for at, part in enumerate(table.parts)
    )
    notes += dict.fromkeys(note.replace(OTHER_ENCODING, "") for note in said)

    priced = rows.dropna(subset="price").drop_duplicates(["start", "price"])
    _refuse_second_prices(table, priced)
    if len(priced) < 2:
        raise InputError(f"{path} needs two prices or more. Write a single one in the scenario.")
    rows = pd.concat([priced, rows]).drop_duplicates("start")
    rows = rows.sort_values("start", ignore_index=True)
    rows["end"] = _ends(rows["start"], rows["length"])
    return rows.dropna(subset="price")[["start", "price", "end"]].reset_index(drop=True)


def _of_part(
    table: Table, part: Part, unit: str | None, calendar: Calendar, notes: list[str]
) -> pd.DataFrame:
    """Return `start`, `length` and `price` for one file or sheet. A price may be NaN."""
    titles = {role: part.header.cells[at] for role, at in part.header.positions.items()}
    text = table["price"]
    is_unit_row = text.map(titles["price"].endswith) & (text.index == text.index[0])
    is_unit_row &= text.str.contains("[^0-9.,]")
    priced = ~text.str.lower().isin(NO_PRICE) & ~is_unit_row
    if not priced.any():
        raise InputError(f"{part.name} has no price in the column {titles['price']!r}.")
    given = table.only(priced)
    stated = _stated_unit(given, part)
    if unit and stated and unit != stated and (stated, unit) != ("kWh", "cent"):
        raise InputError(
            f"electricity.price_unit is {unit!r}, but {part.name} gives {titles['price']!r} in "
            f"{UNITS_IN_WORDS[stated]}. Remove the key, or correct the file."
        )
    taken = unit or stated or "kWh"
    if taken == "MWh":
        _refuse_doubtful_thousands(given, part)
    prices = numbers(given, "price", -MOST_MONEY, MOST_MONEY)

    times = " and ".join(repr(titles[role]) for role in ("date", "time") if role in titles)
    notes.append(
        f"Prices of electricity: {titles['price']!r}, in {UNITS_IN_WORDS[taken]}, at the times of "
        f"{times}."
    )
    median = prices.abs().median()
    if unit is None and stated is None:
        notes.append(
            f"Warning: the file states no unit, so its median price is taken as {median:g} a kWh. "
            + SET_UNIT
        )
    elif unit is None and stated == "kWh" and median > SUSPECT_PRICE:
        notes.append(f"Warning: a median price of {median:g} is high for a kWh. {SET_UNIT}")
    remarks: list[str] = []
    spans = read_spans(table, part, priced, calendar, remarks)
    notes += [remark.replace("Dates have", "The dates of the prices have") for remark in remarks]
    return spans.assign(price=prices * PER_KWH[taken])


def _stated_unit(table: Table, part: Part) -> str | None:
    """Return the unit in the header of the prices, else in a column of units, else in a title."""
    if in_header := part.header.units["price"]:
        return in_header
    if "unit" in part.header.positions:
        units = table["unit"].map({text: unit_in(text) for text in table["unit"].unique()})
        table.refuse(units != units.iloc[0], "unit", "is another unit than the first. Keep one.")
        return str(units.iloc[0])
    in_titles = {unit_in(title) for title in part.titles if "wh" in title.lower()}
    return in_titles.pop() if len(in_titles) == 1 else None


def _refuse_doubtful_thousands(table: Table, part: Part) -> None:
    """Among whole prices of a MWh, 1.250 may be a spike as well as a slump."""
    text = table["price"]
    is_whole = text.str.fullmatch(r"-?\d+")
    marks = "," if part.delimiter in (",", None) else ".,"
    is_doubtful = text.str.fullmatch(rf"-?[1-9][{marks}]\d{{3}}")
    if is_whole.any() and (is_whole | is_doubtful).all():
        problem = "may mean thousands or a fraction. Write it without separators of thousands."
        table.refuse(is_doubtful, "price", problem)


def _refuse_second_prices(table: Table, priced: pd.DataFrame) -> None:
    """Refuse two prices for one time, and name the column, such as of areas, that parts them."""
    again = priced["start"].duplicated()
    if not again.any():
        return
    rows = priced.index[priced["start"] == priced["start"][again].iloc[0]]
    header = table.parts[table.part[rows[0]]].header
    remedy = "Keep one price for each time. If the clocks went back then, set data.timezone."
    for role, at in header.positions.items():
        if role.startswith(OTHER) and table.cells.loc[rows, role].nunique() > 1:
            values = table[role].unique()
            if len(values) < priced["start"].nunique():
                listed = ", ".join(values[:MOST_NAMED])
                remedy = f"Keep the rows of one area or kind: {header.cells[at]!r} has {listed}."
                break
    table.refuse(again, "time", f"has a second price. {remedy}")


def _ends(start: pd.Series, length: pd.Series) -> pd.Series:
    """Return when each row's price ends: at the next start, unless a gap lies before that."""
    step = start.diff().shift(-1)
    usual = usual_steps(step)
    # An end may be written as 00:59, and a day or a month may be longer than the usual one.
    slack = (pd.Timedelta(minutes=1) + length / 20).fillna(usual / 2)
    length = length.fillna(usual)
    ends: pd.Series = start + step.where(step <= length + slack, length)
    return ends
