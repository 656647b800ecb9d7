"""What a replayed day assumes, and why trips are lost before any policy sees them, in words."""

from collections.abc import Collection, Iterator, Mapping

import pandas as pd

from evlab.caveats import idle_on_trips, idle_penalty, unservable_notes, with_caveats
from evlab.data.city import City
from evlab.realtime.parameters import Costs, DayParameters

WEIGHTY = ("price", "penalty", "range_minutes", "range_km", "charge_rate", "first_soc")
TOO_LATE = "booked too late"


def with_day_caveats(
    city: City,
    parameters: DayParameters,
    costs: Costs,
    weighty: Collection[str],
    idle: Mapping[str, str],
) -> City:
    """`weighty` and `idle` are the study's own; see `with_caveats`."""
    idle = idle_on_trips(city, parameters.range_km, costs.relocation is not None) | dict(idle)
    idle |= idle_penalty(city)
    if parameters.charging_table is not None:
        idle |= dict.fromkeys(("charging", "charge_rate", "taper_soc"), "charging_table is given")
    elif parameters.charging == "linear":
        idle["taper_soc"] = "linear charging does not taper"
    unused = ["spots", "relocation_cost"]
    if costs.lead_minutes is None:
        unused += ["booked", "cancelled"]
    elif "booked" in city.trips and city.trips["booked"].notna().all():
        idle["lead_minutes"] = "every trip has its booked time"
    return with_caveats(
        city, parameters, unused_columns=unused, weighty=(*WEIGHTY, *weighty), idle=idle
    )


def lost_notes(unserved: pd.DataFrame) -> Iterator[str]:
    counts = unserved["reason"].value_counts()
    yield from unservable_notes(int(counts.get("unservable", 0)))
    if early := counts.get("outside hours"):
        yield f"Trips that leave before opening, hence not served: {early:,}. Lower opening."
    if late := counts.get(TOO_LATE):
        yield (
            f"Trips {TOO_LATE} for any decision, hence lost even beside a free vehicle: {late:,}. "
            "Raise lead_minutes, or lower epoch_minutes and delay_minutes. The staff and "
            "assignment studies serve users who walk up."
        )
