"""Cities small enough to work on paper."""

from itertools import product
from typing import Any

import pandas as pd

from evlab.data.city import City
from evlab.data.reading.read import read

COLUMNS = ["origin", "destination", "start", "end", "booked"]


def small_city(*trips: tuple[str, ...], **stations: Any) -> City:
    """One day at the stations A and B, which are an hour apart.

    Args:
        trips: each like `("A", "B", "08:00", "09:30")`, and optionally with a time of booking.
        stations: their further columns, like `vehicles=[1, 0]`.
    """
    table = pd.DataFrame(trips, columns=COLUMNS[: len(trips[0])])
    table[table.columns[2:]] = "2026-01-05 " + table[table.columns[2:]]
    roads = pd.DataFrame(product("AB", repeat=2), columns=COLUMNS[:2]).assign(
        minutes=[0, 60, 60, 0]
    )
    return read(table, pd.DataFrame({"station": ["A", "B"], **stations}), roads)
