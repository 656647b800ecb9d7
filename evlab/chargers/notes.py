"""What the grid of intervals and levels costs, in words. It rounds against the vehicle."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from evlab.battery import range_km
from evlab.caveats import NOTABLE, energy_notes, idle_on_trips, with_caveats
from evlab.chargers.instance import SLACK
from evlab.chargers.parameters import (
    MOST_LEVELS,
    Parameters,
    charge_minutes,
    is_metered,
    kw_a_level,
)
from evlab.chargers.setting import Setting
from evlab.data.city import City
from evlab.data.travel import trip_minutes
from evlab.data.trips import optional, trip_energy
from evlab.engines.network.network import Network
from evlab.plan import RELOCATION

WEIGHTY = (
    "price",
    "wage",
    "staff",
    "charger_cost",
    "fast_minutes",
    "regular_minutes",
    "range_minutes",
    "start_soc",
)
OF_WEAR = ("battery_price", "cycle_efficiency", "wear_a", "wear_b")
OF_POWER = ("battery_kwh", "charging_efficiency")
LOSS_THAT_FITS = 0.02  # of a charging rate, with the levels that a note suggests


def with_study_caveats(city: City, parameters: Parameters) -> City:
    idle = idle_on_trips(city, parameters.range_km)
    for name in ("spots", "vehicles"):
        if not np.isnan(optional(city.stations, name)).any():
            idle[name] = f"every station states its own; --column {name}=none leaves those out"
    if parameters.network == "full":
        idle["relocation_window"] = "the network is full"
    if "regular" in parameters.charging_tables:
        idle["regular_minutes"] = "its charging table replaces it"
    unused = ["booked", "cancelled", "penalty", "relocation_cost"]
    if not parameters.wear:
        idle |= dict.fromkeys(OF_WEAR, "wear is off")
    if not is_metered(parameters):
        idle |= dict.fromkeys(OF_POWER, "there is no price_per_kwh, grid_kw or smart_charging")
    if parameters.vehicle_cost is not None:
        idle |= dict.fromkeys(["vehicles", "place_by_demand"], "vehicle_cost frees the fleet")
    return with_caveats(city, parameters, unused_columns=unused, weighty=WEIGHTY, idle=idle)


def grid_notes(
    city: City, parameters: Parameters, setting: Setting, instance: Network, plan: pd.DataFrame
) -> Iterator[str]:
    trips = setting.trips.iloc[instance.trips.row]
    step, ranges = parameters.interval_minutes, (range_km(parameters), parameters.range_minutes)
    held = step * (instance.trips.end - instance.trips.start)
    yield from _lengthened("Trips", trip_minutes(trips), held.sum(), step, "hold a vehicle for")
    moves = trip_minutes(plan[plan["kind"] == RELOCATION])
    paid = step * np.ceil(moves / step - SLACK).clip(1).sum()
    yield from _lengthened("Relocations", moves, paid, step, "are planned and paid as")
    if parameters.combustion:
        return
    yield from energy_notes(City(trips, city.stations, city.travel), *ranges)
    true, planned = trip_energy(trips, *ranges).sum(), instance.trips.levels.sum() / instance.full
    if planned > (1 + NOTABLE) * true > 0:
        yield (
            f"Rounded up to {parameters.levels} levels, the trips use {planned / true - 1:.0%} "
            "more energy than they need, which favours fast chargers. Raise levels."
        )
    yield from _slowed_chargers(parameters)
    if is_metered(parameters):
        yield from _meter_notes(parameters, setting)


def _meter_notes(parameters: Parameters, setting: Setting) -> Iterator[str]:
    names = [*OF_POWER, "battery_price"] if parameters.wear else OF_POWER
    if assumed := [name for name in names if name not in parameters.model_fields_set]:
        values = ", ".join(f"{name}={getattr(parameters, name):g}" for name in assumed)
        yield f"Assuming {values}; the paper gives no such figures."
    step, limits = kw_a_level(parameters), setting.grid_kw[np.isfinite(setting.grid_kw)]
    usable = np.floor(limits / step + SLACK) * step
    if len(cut := np.flatnonzero(usable < (1 - NOTABLE) * limits)):
        yield (
            f"Power comes in steps of {step:.3g} kW, one level in an interval, so a limit of "
            f"{limits[cut[0]]:g} kW is planned as {usable[cut[0]]:.3g}. Raise levels."
        )


def _lengthened(what: str, minutes: pd.Series, total: float, step: int, how: str) -> Iterator[str]:
    if total > (1 + NOTABLE) * minutes.sum() and step > 1:
        yield (
            f"{what} take {minutes.mean():.1f} minutes on average but, rounded to intervals of "
            f"{step}, {how} {total / len(minutes):.1f}. Lower interval_minutes, and raise levels "
            "and staff_window in proportion."
        )


def _slowed_chargers(parameters: Parameters) -> Iterator[str]:
    step, full = parameters.interval_minutes, parameters.levels
    linear = {
        name: minutes
        for name, minutes in charge_minutes(parameters).items()
        if name not in parameters.charging_tables
    }

    def loss(minutes: float, levels: int) -> float:
        exact = levels * min(1, step / minutes)
        return 1 - math.floor(exact + SLACK) / exact

    for name, minutes in linear.items():
        if minutes < step * (1 - NOTABLE):
            yield (
                f"A {name} charger of {minutes:g} minutes is planned as one of {step}, a whole "
                "interval. Lower interval_minutes."
            )
        elif (lost := loss(minutes, full)) > LOSS_THAT_FITS:
            fitting = (
                levels
                for levels in range(full, MOST_LEVELS + 1)
                if all(loss(each, levels) <= LOSS_THAT_FITS for each in linear.values())
            )
            levels = next(fitting, None)
            remedy = f"levels={levels} fits the rates." if levels else "Give charging_tables."
            yield (
                f"With {full} levels, a {name} charger of {minutes:g} minutes is planned as one "
                f"of {minutes / (1 - lost):.0f}: its rate is rounded down by {lost:.0%}. {remedy}"
            )
