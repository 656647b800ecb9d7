"""When `auto` charges: in the cheapest hours, and at once where a battery runs low."""

from typing import NamedTuple

import numpy as np

from evlab.arrays import Floats
from evlab.engines.kernels import helper
from evlab.engines.replay.orders import share_all_power
from evlab.engines.replay.power import soc_at
from evlab.engines.replay.world import NEVER, State, World
from evlab.operations.stage import Stage
from evlab.scenario.period import Prices

DAY_MINUTES = 1440.0
SPARING_TOP = 0.96  # of the usable charge; wear is steepest above it
LOW, RECOVERED = 0.4, 0.5  # of the usable charge: below the first, it charges to the second
CHEAPEST_SHARE = 0.2  # of the hours, in which a fleet that is nearly full charges
# Those hours grow to all of them, as what the mean battery lacks goes from the first to the second.
RELAXED_LACK, URGENT_LACK = 0.25, 0.45
MEDIAN_DEARNESS = 1 / 3  # the least that the median price has, if any hour is cheaper
GENTLE_HOURS = 10.0  # for a whole battery, where peaks have a price


class Habits(NamedTuple):
    times: Floats  # at which the price changes
    dearness: Floats  # of the price from each on, from 0 to 1; see `_dearness`
    top: Floats  # by type of vehicle
    gentle_kw: Floats


def habits_of(stage: Stage) -> Habits:
    settings, types, reserve = stage.scenario.settings, stage.world.types, stage.world.reserve
    times, prices = stage.prices
    dearness, unlimited = np.zeros(len(prices)), np.full(len(types), NEVER)
    if not settings.policy.smart_charging:
        return Habits(times, dearness, np.ones(len(types)), unlimited)
    if np.ptp(prices):
        dearness = _dearness(stage.prices)
    has_peak_price = settings.electricity.peak_price_per_kw_day > 0
    return Habits(
        times=times,
        dearness=dearness,
        top=np.where(types["wear_scale"] > 0, reserve + SPARING_TOP * (1 - reserve), 1.0),
        gentle_kw=types["battery_kwh"] / GENTLE_HOURS if has_peak_price else unlimited,
    )


def _dearness(prices: Prices) -> Floats:
    """Return how dear each price is among those of the next 24 hours, from 0 to 1.

    That is the share of those hours which is cheaper. Where a cheap window is short, that share is
    small for the dear hours too. So a price is also as dear as it is far from the lowest price, on
    the way to the median.
    """
    ahead = prices.times[:-1, None] + np.linspace(0, DAY_MINUTES, 96, endpoint=False)
    later = prices.per_kwh[np.searchsorted(prices.times[:-1], ahead, "right") - 1]
    cheaper_share = (later < prices.per_kwh[:, None]).mean(axis=1)
    lowest = later.min(axis=1)
    span = np.median(later, axis=1) - lowest
    height = np.divide(prices.per_kwh - lowest, span, out=np.zeros(len(span)), where=span > 0)
    dearness: Floats = np.maximum(cheaper_share, MEDIAN_DEARNESS * height.clip(max=1))
    return dearness


@helper
def set_charging(world: World, state: State, habits: Habits) -> None:
    now, usable, lack = state.totals[0].now, 1 - world.reserve, 0.0
    for number in range(len(state.vehicles)):
        vehicle = state.vehicles[number]
        lack += (habits.top[vehicle.type] - soc_at(vehicle, now)) / usable / len(state.vehicles)
    urgency = min(1.0, max(0.0, (lack - RELAXED_LACK) / (URGENT_LACK - RELAXED_LACK)))
    dearness = habits.dearness[np.searchsorted(habits.times, now, side="right") - 1]
    is_cheap = dearness <= CHEAPEST_SHARE + urgency * (1 - CHEAPEST_SHARE)
    low, recovered, changed = (
        world.reserve + LOW * usable,
        world.reserve + RECOVERED * usable,
        False,
    )
    for number in range(len(state.vehicles)):
        vehicle = state.vehicles[number]
        soc = soc_at(vehicle, now)
        is_low = soc < low or (vehicle.up_to == recovered and soc < recovered)
        up_to = habits.top[vehicle.type] if is_cheap else recovered if is_low else low
        most_kw = NEVER if soc < low or urgency == 1 else habits.gentle_kw[vehicle.type]
        changed |= (up_to, most_kw) != (vehicle.up_to, vehicle.most_kw)
        vehicle.up_to, vehicle.most_kw = up_to, most_kw
    if changed:
        share_all_power(world, state)
