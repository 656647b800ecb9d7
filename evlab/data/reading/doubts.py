"""Values that can be read but may be faults of the log, and that would move a result."""

from collections.abc import Iterator

import pandas as pd

from evlab.data.reading.table import Table
from evlab.data.travel import trip_minutes

FASTEST_KMH = 200
LONG_TRIP = 30  # times the median trip
WEIGHTY_SHARE = 0.03  # of all trips' minutes


def credible_km(trips: pd.DataFrame, notes: list[str]) -> pd.Series:
    """No distance between two stations is a fault of the meter. A round trip may not have moved."""
    km, one_way = trips["km"], trips["origin"] != trips["destination"]
    if unknown := (one_way & (km == 0)).sum():
        notes.append(
            f"Trips between two stations with a distance of 0, taken as unknown: {unknown:,}. "
            "Their energy goes by their duration."
        )
    if parked := (~one_way & (km == 0)).sum():
        notes.append(
            f"Round trips with a distance of 0, which use no energy: {parked:,}. Leave it blank "
            "where it is unknown."
        )
    return km.mask(one_way & (km == 0))


def doubts(table: Table, trips: pd.DataFrame) -> Iterator[str]:
    """The trips are kept as they are."""
    minutes = trip_minutes(trips)
    if "km" in trips and (fast := (60 * trips["km"] > FASTEST_KMH * minutes).sum()):
        yield f"Trips faster than {FASTEST_KMH} km/h: {fast:,}. Check the distances and their unit."
    longest = LONG_TRIP * minutes.median()
    if (long := minutes[minutes > longest]).sum() > WEIGHTY_SHARE * minutes.sum():
        yield (
            f"Trips of over {longest:,.0f} minutes: {len(long):,}, with "
            f"{long.sum() / minutes.sum():.0%} of all minutes, and so of a price by the minute. "
            "Remove their rows if they were just not ended."
        )
    if "energy" in trips and (over := (trips["energy"] > 1).sum()):
        yield (
            f"Trips whose energy is above 1: {over:,}. It is a share of a full battery, so divide "
            "kWh by the battery's."
        )
    if "revenue" in trips and (blank := trips["revenue"].isna().sum()):
        yield f"Trips with no revenue, which earn the parameter price: {blank:,}."
    if "penalty" in trips:
        yield (
            "The column penalty is what the operator pays for not serving a trip. If it is "
            "something else, give --column penalty=none."
        )
    if len(table.parts) > 1 and "trip" not in table:
        rows = trips[["origin", "destination", "start", "end"]]
        own_file = rows.assign(part=table.part[trips.index]).duplicated()
        if again := (rows.duplicated() & ~own_file).sum():
            yield (
                f"Trips that are in an earlier file too, and count twice: {again:,}. If the files "
                "overlap, cut them, or name their ids with --column trip=HEADER."
            )
