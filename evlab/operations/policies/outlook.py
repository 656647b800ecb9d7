"""What one more vehicle at a station is worth, under a forecast.

Each station's stock is a Markov chain, which every expected departure and arrival moves with its
chance. A forward pass gives each stock's distribution, and so how likely each trip is to be served,
there or a walk away. A backward pass then gives the worth of each further vehicle. A trip earns its
revenue and the vehicle's worth at its destination, less what a neighbour would have made of it.
"""

from typing import NamedTuple

import numpy as np

from evlab.arrays import Floats, Ints
from evlab.engines.kernels import compiled, inlined
from evlab.engines.replay.world import NEVER, NONE, Records
from evlab.operations.policies.forecast import Forecast

SLOT_MINUTES, SLOTS = 5.0, 18  # the times ahead for which worths are kept
HEADROOM = 8  # vehicles above a station's present stock that its chain can hold
FADED = 2.5  # the horizon, in multiples of the trips over which revenue fades by 1/e
LEAST_REACH = 0.03  # a user gets to a further station too seldom to count
MOST_STEPS_AN_EVENT = 3

# One move of one chain. `available` is the chance that it then has a vehicle; -1 for an arrival.
STEP = np.dtype(
    [("trip", "i8"), ("station", "i8")]
    + [(name, "f8") for name in ("time", "chance", "available", "fade")],
    align=True,
)


class Supply(NamedTuple):
    """The vehicles that can be rented now, and those known to be coming."""

    stock: Ints  # by station
    times: Floats  # of the arrivals, in order, and then NEVER
    stations: Ints


class Outlook(NamedTuple):
    since: float
    top: Ints  # by station: the highest stock of its chain
    worth: Floats  # by slot, station and stock: of one vehicle more


class Margins(NamedTuple):
    """By slot from now on, and by station."""

    gain: Floats  # from one more vehicle
    loss: Floats  # from one fewer, if there is one
    available: Floats  # the chance that there is


@inlined
def _leave(chances: Floats, top: int, chance: float) -> None:
    chances[0] += chance * chances[1]
    for stock in range(1, top + 1):
        chances[stock] += chance * (chances[stock + 1] - chances[stock])


@inlined
def _come(chances: Floats, top: int, chance: float) -> None:
    if top > 0:
        chances[top] += chance * chances[top - 1]
        for stock in range(top - 1, 0, -1):
            chances[stock] += chance * (chances[stock - 1] - chances[stock])
        chances[0] *= 1 - chance


@inlined
def _mean(chances: Floats, worth: Floats, top: int, first: int) -> float:
    """Of `worth` at the stock less `first`, over the stocks from `first` on."""
    total = 0.0
    for stock in range(first, top + first):
        total += chances[stock] * worth[stock - first]
    return total


@compiled
def _certain(stock: Ints, top: Ints) -> Floats:
    chances = np.zeros((len(stock), top.max() + 2))
    for station in range(len(stock)):
        chances[station, min(stock[station], top[station])] = 1.0
    return chances


@compiled
def look_ahead(
    forecast: Forecast, reach: Ints, supply: Supply, spots: Ints, now: float, fading: float
) -> Outlook:
    """Revenue fades by 1/e over `fading` trips, as later relocations will change the stocks."""
    top = np.minimum(spots, supply.stock + HEADROOM)
    steps, before = _forward(forecast, reach, supply, top, now, fading)
    trips, width = forecast.trips, before.shape[1]
    worth, kept = np.zeros((len(top), width)), np.zeros((SLOTS, len(top), width))
    onward, fallback, slot = np.zeros(len(trips) + 1), np.zeros(len(trips)), SLOTS - 1
    for at in range(len(steps) - 1, -2, -1):
        while slot >= 0 and (at < 0 or steps[at].time < now + slot * SLOT_MINUTES):
            kept[slot], slot = worth, slot - 1
        if at < 0:
            break
        step = steps[at]
        own, most, chance = worth[step.station], top[step.station], step.chance
        revenue = 0.0 if step.trip == NONE else trips[step.trip].revenue * step.fade
        if step.available < 0:
            onward[step.trip] = _mean(before[at], own, most, 0)
            own[most] = -revenue if most == spots[step.station] else 0.0  # a full station loses it
            for level in range(most):
                own[level] += chance * (own[level + 1] - own[level])
        else:
            earned = revenue + onward[step.trip] - fallback[step.trip]
            fallback[step.trip] += step.available * earned - _mean(before[at], own, most, 1)
            for level in range(most - 1, 0, -1):
                own[level] += chance * (own[level - 1] - own[level])
            own[0] += chance * (earned - own[0])
    return Outlook(now, top, kept)


@compiled
def _forward(
    forecast: Forecast, reach: Ints, supply: Supply, top: Ints, now: float, fading: float
) -> tuple[Records, Floats]:
    """The steps, and the distribution of its station's stock before each."""
    trips, times, events = forecast.trips, forecast.times, forecast.events
    first = last = np.searchsorted(times, now)
    expected = 0.0
    while last < len(times):
        if expected > FADED * fading and times[last] > now + SLOTS * SLOT_MINUTES:
            break
        if events[last] >= 0 and trips[events[last]].since <= now < trips[events[last]].until:
            expected += trips[events[last]].chance
        last += 1
    ranks = min(MOST_STEPS_AN_EVENT, reach.shape[1])
    steps = np.empty((last - first) * ranks + len(supply.times), STEP)
    chances, coming = _certain(supply.stock, top), 0
    before, served = np.empty((len(steps), chances.shape[1])), np.zeros(len(trips))
    count, expected = 0, 0.0
    for at in range(first, last):
        while supply.times[coming] <= times[at]:
            step, station = steps[count], supply.stations[coming]
            step.trip, step.station, step.time = NONE, station, supply.times[coming]
            step.chance, step.available, before[count] = 1.0, -1.0, chances[station]
            _come(chances[station], top[station], 1.0)
            count, coming = count + 1, coming + 1
        arrives, number = events[at] < 0, max(events[at], ~events[at])
        trip = trips[number]
        if not trip.since <= now < trip.until:
            continue
        fade = np.exp(-expected / fading)
        chance = served[number] if arrives else trip.chance
        for rank in range(1 if arrives else ranks):
            station = trip.destination if arrives else reach[trip.origin, rank]
            if station == NONE or chance <= LEAST_REACH * trip.chance:
                break
            step, own = steps[count], chances[station]
            for level in range(top[station] + 1):
                before[count, level] = own[level]
            step.trip, step.station, step.time, step.chance = number, station, times[at], chance
            step.available, step.fade, count = -1.0 if arrives else 1 - own[0], fade, count + 1
            if arrives:
                _come(own, top[station], chance)
            else:
                served[number] += chance * step.available
                _leave(own, top[station], chance)
                chance *= 1 - step.available
        if not arrives:
            expected += trip.chance
    return steps[:count], before


@compiled
def margins_at(
    outlook: Outlook, forecast: Forecast, reach: Ints, supply: Supply, now: float, slots: int
) -> Margins:
    """For the stocks as they are now, which may have moved since the outlook."""
    top, shape = outlook.top, (slots, len(supply.stock))
    margins = Margins(np.zeros(shape), np.zeros(shape), np.zeros(shape))
    chances, served, coming = _certain(supply.stock, top), np.zeros(len(forecast.trips)), 0
    trips, times, events = forecast.trips, forecast.times, forecast.events
    at = np.searchsorted(times, now)
    for slot in range(slots):
        time = now + slot * SLOT_MINUTES
        while min(supply.times[coming], times[at] if at < len(times) else NEVER) < time:
            if at == len(times) or supply.times[coming] <= times[at]:
                station, coming = supply.stations[coming], coming + 1
                _come(chances[station], top[station], 1.0)
                continue
            arrives, number, at = events[at] < 0, max(events[at], ~events[at]), at + 1
            trip = trips[number]
            if arrives and served[number] > 0:
                _come(chances[trip.destination], top[trip.destination], served[number])
            elif not arrives and trip.since <= now < trip.until:
                chance = trip.chance
                for station in reach[trip.origin, :MOST_STEPS_AN_EVENT]:
                    if station == NONE or chance <= LEAST_REACH * trip.chance:
                        break
                    empty = chances[station, 0]
                    _leave(chances[station], top[station], chance)
                    served[number], chance = served[number] + chance * (1 - empty), chance * empty
        worth = outlook.worth[min(SLOTS - 1, int(np.ceil((time - outlook.since) / SLOT_MINUTES)))]
        for station in range(len(top)):
            own, most = chances[station], top[station]
            margins.gain[slot, station] = _mean(own, worth[station], most, 0)
            margins.available[slot, station] = 1 - own[0]
            margins.loss[slot, station] = _mean(own, worth[station], most, 1) / max(
                1 - own[0], 1e-9
            )
    return margins
