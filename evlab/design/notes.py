"""Where the design study's model is far from the log, or a limit decides its answer, in words."""

from collections.abc import Iterator, Mapping

import numpy as np

from evlab.caveats import NOTABLE, with_caveats
from evlab.data.city import City
from evlab.data.days import local_days
from evlab.data.travel import positions, trip_minutes
from evlab.data.trips import optional
from evlab.design.instance import NEVER, Design, Instance
from evlab.design.parameters import Parameters

WEIGHTY = (
    "station_cost",
    "vehicle_cost",
    "waiting_cost",
    "rebalancing_cost",
    "range_km",
    "charge_kmh",
)
UNUSED = (
    "vehicles",
    "revenue",
    "km",
    "energy",
    "booked",
    "cancelled",
    "penalty",
    "relocation_cost",
)
STRAY_DAY = 0.1  # of the typical day's trips
UNLIKE = 1.25  # a factor between a trip's time in the log and in the model that is worth a note
FEW_UNSERVED = 0.01


def with_study_caveats(city: City, parameters: Parameters, method: str) -> City:
    idle = {}
    if not np.isnan(optional(city.stations, "spots")).any():
        idle["most_vehicles"] = "every station states its spots"
    if parameters.charging_table is not None:
        idle |= dict.fromkeys(("charging", "charge_kmh", "taper_soc"), "charging_table is given")
    elif parameters.charging == "linear":
        idle["taper_soc"] = "linear charging does not taper"
    if method != "genetic":
        idle |= dict.fromkeys(("crossover", "mutation"), "only the method genetic breeds")
        idle["common_days"] = "the method auto always has them"
    return with_caveats(city, parameters, unused_columns=UNUSED, weighty=WEIGHTY, idle=idle)


def model_notes(city: City, instance: Instance) -> Iterator[str]:
    days = local_days(city.trips["start"])
    counts = days.value_counts()
    if stray := int((counts < STRAY_DAY * days.map(counts).median()).sum()):
        scale = len(counts) / (len(counts) - stray)
        yield (
            f"Days with hardly any trips, which lower the mean day: {stray:,} of {len(counts):,}. "
            f"If they are faults of the log, set demand_scale={scale:.3g}."
        )
    asked, step = instance.parameters.road_capacity, instance.roads.minutes
    if (planned := instance.roads.capacity * 60 / step) < (1 - NOTABLE) * min(asked, NEVER):
        yield (
            f"road_capacity={asked:g} is rounded down to {planned:g}, whole vehicles in each "
            "interval. Raise interval_minutes."
        )
    trips = city.trips[city.trips["origin"] != city.trips["destination"]]
    road = positions(city.travel.minutes.index, trips)
    driven = np.isfinite(city.travel.minutes.to_numpy()[road])
    if driven.any():
        logged = np.median(trip_minutes(trips).to_numpy()[driven])
        modelled = instance.roads.minutes * np.median(instance.roads.intervals[road][driven])
        if not 1 / UNLIKE < modelled / logged < UNLIKE:
            yield (
                f"The median trip lasts {logged:.1f} minutes in the log, but {modelled:.0f} here: "
                f"its road's time, rounded up to intervals of {instance.roads.minutes:g}. Set "
                "interval_minutes, or the travel times."
            )


def design_notes(
    city: City, instance: Instance, design: Design, kpis: Mapping[str, float]
) -> Iterator[str]:
    if kpis["served_share"] < 1 - FEW_UNSERVED:
        yield (
            f"{1 - kpis['served_share']:.0%} of the users are never served. They wait until "
            "midnight, and cost no more than that. Raise waiting_cost to serve more."
        )
    at_limit = np.isnan(optional(city.stations, "spots")) & (design.vehicles == instance.most)
    if at_limit.mean() >= NOTABLE:
        yield (
            f"Locations whose fleet is at most_vehicles={instance.parameters.most_vehicles}: "
            f"{at_limit.sum():,} of {len(at_limit):,}. Raise it, or give the stations' spots."
        )
