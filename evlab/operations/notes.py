"""What could move a simulation's result unseen, each with its remedy."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from evlab.data.trips import optional
from evlab.operations.checks import Case
from evlab.scenario.checking import assumed_values
from evlab.scenario.curves import accepted_kw

QUIET_DAY = 0.1  # of the median day's trips
NOTABLE_STORE = 0.1  # of the energy used


def notes_on(
    case: Case, policy: str, ledger: pd.DataFrame, kpis: dict[str, float]
) -> Iterator[str]:
    period = case.reported
    settings = case.scenario.settings
    span = f"{period.first} to {period.last}" if period.days > 1 else f"{period.first}"
    if case.days_before:
        yield (
            f"Simulated from {case.period.first} on, and the plan has all those days. Amounts are "
            f"means a day of {span}, in {settings.currency}."
        )
    else:
        yield f"Simulated {span}. Amounts are means a day, in {settings.currency}."
    if period.days == 1:
        yield "One day gives no interval, so profit_low and profit_high are the profit itself."
    if quiet := int((ledger["trips"] < QUIET_DAY * ledger["trips"].median()).sum()):
        yield (
            f"Days with under a tenth of the usual trips, which bear all fixed costs: {quiet}. "
            "If the log is incomplete there, choose the days with --from and --to."
        )
    yield from assumed_values(settings)
    yield from _on_the_city(case)
    yield from _on_the_assets(case, policy)
    if kpis["closing_kwh"] > NOTABLE_STORE * kpis["grid_kwh"]:
        yield (
            f"Of the energy, {kpis['closing_kwh'] / kpis['grid_kwh']:.0%} came from the batteries "
            "that were full at first, and is bought on the last day. Over more days, the chargers "
            "would have to supply it."
        )


def _on_the_city(case: Case) -> Iterator[str]:
    scenario, trips = case.scenario, case.scenario.city.trips
    if blank := int(np.isnan(optional(scenario.city.stations, "spots")).sum()):
        yield f"Stations that state no spots, and so hold any number of vehicles: {blank:,}."
    timed = np.isnan(optional(trips, "km")) & np.isnan(optional(trips, "energy"))
    if rounds := int((timed & (trips["origin"] == trips["destination"])).sum()):
        yield (
            f"Round trips with no distance, taken to drive at {scenario.speed_kmh:g} km/h "
            f"throughout (data.speed): {rounds:,} in the log."
        )
    if (
        scenario.settings.service.walk_metres
        and np.isfinite(scenario.walk_metres).sum() == len(case.stations) > 1
    ):
        yield "service.walk_metres has no effect, as the stations have no coordinates or distances."
    if "penalty" in trips and trips["penalty"].notna().any():
        yield "The column penalty is not used: a lost trip costs only its revenue here."


def _on_the_assets(case: Case, policy: str) -> Iterator[str]:
    assets, settings = case.assets, case.scenario.settings
    if policy == "none" and assets.staff.any():
        yield "The policy none relocates nothing, but the staff are still paid."
    if assets.vehicles.any() and not assets.chargers.any():
        yield "The assets have no charger, so each vehicle drives only until it is empty."
    present = [
        each
        for each, count in zip(settings.chargers.values(), assets.chargers.sum(axis=0), strict=True)
        if count
    ]
    for (name, vehicle), count in zip(
        settings.vehicles.items(), assets.vehicles.sum(axis=0), strict=True
    ):
        if count and present and not any(accepted_kw(vehicle, each)[1].any() for each in present):
            yield f"The vehicles {name!r} can use none of the chargers."
