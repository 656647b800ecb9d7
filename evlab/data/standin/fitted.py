"""The numbers that were fitted to the papers. `notebooks/calibration.ipynb` fits them again."""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from numbers import Real

import pandas as pd

from evlab.errors import InputError, unknown_name

Calibrated = bool | Mapping[str, float]


def calibration() -> pd.DataFrame:
    """Each fitted `value` by `city` and `name`, with its `meaning` and what it `uses_up`.

    A stand-in takes these with `calibrated=True`; a dict in its place changes some of them.
    """
    return _table().copy()


def fitted(city: str, calibrated: Calibrated) -> dict[str, float] | None:
    """None for the stand-in that is not calibrated."""
    if calibrated is False:
        return None
    numbers: dict[str, float] = dict(_table()["value"][city])
    if calibrated is True:
        return numbers
    if not isinstance(calibrated, Mapping):
        raise InputError(f"calibrated is True, False or a dict of numbers, not {calibrated!r}.")
    for name, value in calibrated.items():
        if name not in numbers:
            raise unknown_name(f"fitted number of {city}", name, numbers)
        if not isinstance(value, Real) or not 0 <= float(value) <= 1e5:
            raise InputError(f"{name} must be a number from 0 to 100,000, not {value!r}.")
    return numbers | dict(calibrated)


def stand_in_note(what: str, seed: int, calibrated: Calibrated) -> tuple[str]:
    kind = "" if calibrated is False else ", calibrated"
    return (f"Stand-in data: {what}{kind}, seed {seed}.",)


@cache
def _table() -> pd.DataFrame:
    with (files(__package__) / "fitted.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, index_col=["city", "name"])
