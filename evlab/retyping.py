"""A result's tables as `pd.read_csv` returns them, given back their times and ids for an audit."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from evlab.data.city import City
from evlab.errors import AuditError, InputError

REMEDY = "Open the result with evlab.Result.load."
READ_AS_BLANK = ("NA", "N/A", "n/a", "NULL", "null", "NaN", "nan", "None")
NUMBERS = ("soc_start", "soc_end", "waited_minutes", "kw")


def retyped(name: str, table: Any, city: City, needed: Iterable[str] = ()) -> pd.DataFrame:
    """`table` is the plan, the sites, the staff's journeys or the unserved trips."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"The {name} must be a DataFrame, not a {type(table).__name__}. {REMEDY}")
    if missing := [column for column in needed if column not in table]:
        raise AuditError(f"The {name} lacks the columns {', '.join(missing)}.")
    stations, typed = city.stations["station"], pd.DataFrame(table, copy=True)
    known = {"trip": city.trips["trip"], "staff": pd.Series(dtype=str)}
    known |= dict.fromkeys(("origin", "destination", "station"), stations)
    for column, values in table.items():
        try:
            own = values
            if column in ("start", "end"):
                own = _times(values, city.trips["start"])
            elif column in NUMBERS and values.dtype != float:
                own = values.astype(float)
            elif column in known:
                own = _ids(values, known[str(column)])
            if own is not values:
                typed[column] = own
        except (ValueError, TypeError) as error:
            cause = str(error).partition("\n")[0].rstrip(".")
            raise InputError(f"Column {column} of the {name}: {cause}. {REMEDY}") from None
    return typed


def _times(values: pd.Series, like: pd.Series) -> pd.Series:
    zone = like.dt.tz
    if values.dtype.kind != "M":
        values = pd.to_datetime(values.astype(str), format="ISO8601", utc=zone is not None)
    if (values.dt.tz is None) != (zone is None):
        raise ValueError("either it or the trips have no time zone")
    return values


def _ids(values: pd.Series, known: pd.Series) -> pd.Series:
    """`read_csv` makes 7.0 of 007, and leaves the apostrophe that guards a formula."""
    if values.name != "trip" and values.hasnans and known.isin(READ_AS_BLANK).any():
        raise ValueError("an id like NA may have been read as blank")
    if known.dtype.kind in "iuf":
        return values
    if values.dtype.kind not in "iuf":
        text = values if values.dtype == "str" else values.astype(str)
        if (guarded := text.str.startswith("'")).any():
            text = text.mask(guarded & ~text.isin(known) & text.str[1:].isin(known), text.str[1:])
        return text if pd.api.types.is_string_dtype(known) else values
    by_number = pd.Series(known.to_numpy(), pd.to_numeric(known, errors="coerce").to_numpy())
    by_number = by_number[by_number.index.isin(values.dropna())].drop_duplicates()
    if not by_number.index.is_unique:
        raise ValueError("ids that differ as text were read as the same number")
    plain = values.astype(str).str.removesuffix(".0")
    return values.map(by_number).astype(str).fillna(plain)
