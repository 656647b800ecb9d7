"""The trips: which rows are usable, and their ids, times and numbers."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from evlab.data.reading.bookings import with_bookings
from evlab.data.reading.columns import ENDS, header_key
from evlab.data.reading.doubts import credible_km, doubts
from evlab.data.reading.numbers import numbers
from evlab.data.reading.table import Table
from evlab.data.reading.times import read_times
from evlab.errors import InputError

MEASURES = {"km": "distance", "energy": "energy", "revenue": "revenue", "penalty": "penalty"}
# The share of a log's trips that may have a negative value: refunds are ordinary, and so are a few
# faults of a meter. More than that means a column with another sign or meaning.
MOST_NEGATIVE = {"revenue": 0.5, "distance": 0.05, "energy": 0.05, "penalty": 0.0}


class Rentals(NamedTuple):
    """`reasons` says why each row of the table is set aside; it is empty for the `trips`.

    A trip's `end` is NaT if its file has neither ends nor durations.
    """

    table: Table  # of the trips alone
    trips: pd.DataFrame
    reasons: pd.Series
    booking_fault: str | None


def rentals(
    table: Table, date_order: str | None, timezone: str | None, notes: list[str]
) -> Rentals:
    reasons = pd.Series("", table.index)
    reasons[(table.cells[list(ENDS)] == "").any(axis="columns")] = "blank station"
    times = read_times(table.only(reasons == ""), date_order, timezone, notes).reindex(table.index)
    trips = table.cells[list(ENDS)].join(times[["start", "end"]])
    faults = {
        "time skipped by a clock change": times["skipped"].eq(True),
        "blank time": trips["start"].isna()
        | (trips["end"].isna() & ~table.lacks("end", "duration")),
        "non-positive duration": trips["end"] <= trips["start"],
    }
    for reason, rows in faults.items():
        reasons[rows & (reasons == "")] = reason
    refuse_if_none(table, reasons)
    measures = _measures(table.only(reasons == "")).reindex(table.index)
    for name, values in measures.items():
        reasons[(values < 0) & (reasons == "")] = f"negative {MEASURES[str(name)]}"
    if "revenue" in measures:
        _note_refunded(trips, measures["revenue"], notes)
    trips.insert(0, "trip", _ids(table, trips, reasons, notes))
    refuse_if_none(table, reasons)

    table = table.only(reasons == "")
    trips = trips.join(measures)[reasons == ""]
    if "km" in trips:
        trips["km"] = credible_km(trips, notes)
    notes += doubts(table, trips)
    trips, booking_fault = with_bookings(table, trips, date_order, timezone)
    if booking_fault:
        notes.append(f"The bookings cannot be used: {booking_fault}")
    return Rentals(table, trips, reasons, booking_fault)


def _measures(table: Table) -> pd.DataFrame:
    """Return those of the `MEASURES` that the table has. A few values may be negative."""
    measures = pd.DataFrame(index=table.index)
    for name, column in MEASURES.items():
        if column in table:
            measures[name] = numbers(table, column, low=-np.inf)
            negative = measures[name] < 0
            if negative.mean() > MOST_NEGATIVE[column]:
                problem = "must be finite and 0 or more. Check its unit and sign."
                table.refuse(negative, column, problem)
    return measures


def _note_refunded(trips: pd.DataFrame, revenue: pd.Series, notes: list[str]) -> None:
    """Note the trips that a row with the same places and times, and the opposite fare, undoes."""
    refunds = trips[revenue < 0].assign(revenue=-revenue[revenue < 0])
    paid = trips.assign(revenue=revenue)[trips["start"].isin(refunds["start"])]
    if refunded := len(paid.merge(refunds.drop_duplicates())):
        notes.append(
            f"Trips whose fare another row refunds: {refunded:,}. They are kept, with that fare."
        )


def refuse_if_none(table: Table, reasons: pd.Series) -> None:
    if (reasons != "").all():
        raise InputError(f"{table.name} has no usable trip. Rows set aside: {_counts(reasons)}.")


def set_aside(table: Table, reasons: pd.Series, notes: list[str]) -> pd.DataFrame:
    """The rows that have a reason, as they were written."""
    rows = reasons.index[reasons != ""]
    if len(rows):
        first = Path(table.place(rows[0])).name
        notes.append(f"Rows set aside: {_counts(reasons)}; the first is {first}.")
    files = pd.array([each.name for each in table.parts], dtype="str")[table.part[rows]]
    where = pd.DataFrame({"file": files, "line": table.line[rows], "reason": reasons[rows]})
    return where.join(table.cells[reasons != ""]).reset_index(drop=True)


def _counts(reasons: pd.Series) -> str:
    return ", ".join(f"{n:,} ({why})" for why, n in reasons[reasons != ""].value_counts().items())


def _ids(table: Table, trips: pd.DataFrame, reasons: pd.Series, notes: list[str]) -> pd.Series:
    """The file's own ids if they tell the trips apart, else numbers. Marks repeats in `reasons`.

    Exports overlap, and an `id` may be that of anything. Only a column named `trip` is a promise.
    """
    if "trip" in table:
        ids = table["trip"][reasons == ""]
        if ids.is_unique and (ids != "").all():
            return table["trip"]
        for part, own in table.only(reasons == "").by_part("trip"):
            if header_key(part.header.cells[part.header.positions["trip"]]) == "trip":
                table.refuse(own == "", "trip", "is blank. Give every trip an id, or none.")
                table.refuse(own.duplicated(), "trip", "is used twice. Give each trip its own id.")
        twice = ids[ids.duplicated(keep=False) & (ids != "")]
        repeats = twice.index[trips.loc[twice.index].assign(trip=twice).duplicated()]
        reasons[repeats] = "repeats an earlier trip"
        if (ids := ids.drop(repeats)).is_unique and (ids != "").all():
            return table["trip"]
        notes.append("Some trip ids are blank or used twice, so the trips are numbered in order.")
    return pd.Series(np.arange(1, len(trips) + 1), trips.index, "int64[pyarrow]").astype(str)
