"""The optional `booked` and `cancelled` columns of a trips file."""

import pandas as pd

from evlab.data.reading.table import Table
from evlab.data.reading.times import read_times
from evlab.errors import InputError


def with_bookings(
    table: Table, trips: pd.DataFrame, date_order: str | None, timezone: str | None
) -> tuple[pd.DataFrame, str | None]:
    """`trips` with those columns; or without them, and what is wrong with them.

    Only the real-time studies need them, so a fault here must not stop the others.
    """
    present = [name for name in ("booked", "cancelled") if name in table]
    if not present:
        return trips, None
    try:
        times = read_times(table, date_order, timezone, [], present)
        if "booked" in times:
            table.refuse(
                times["booked"] > times["start"],
                "booked",
                "is after the trip's departure. Correct it or leave it blank.",
            )
        if len(present) == 2:
            table.refuse(
                times["cancelled"] < times["booked"],
                "cancelled",
                "is before the trip's booking. Correct it or leave it blank.",
            )
    except InputError as fault:
        return trips, str(fault)
    zone = trips["start"].dt.tz
    return trips.assign(
        **{name: times[name].dt.tz_convert(zone) if zone else times[name] for name in present}
    ), None
