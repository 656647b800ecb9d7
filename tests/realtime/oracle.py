"""Tiny random days, and plain-Python versions of the rules to hold the kernels to."""

from functools import cache
from itertools import product

import numpy as np
import pandas as pd

import evlab
from evlab.realtime.day import build_day
from evlab.realtime.setting import build_setting
from evlab.realtime.state import State

OPENING = pd.Timestamp("2026-01-05 08:00")


def rough_day(seed, trips=9, known=False):
    """Uneven roads, some missing or of no length; late bookings and last-minute cancellations."""
    rng, names = np.random.default_rng(seed), list("ABCD")
    start = rng.integers(0, 240, trips) + rng.random(trips) * (seed % 2)
    booked = np.full(trips, -1.0) if known else start - rng.choice([0, 5, 40, 90, 300], trips)
    cancelled = np.where(
        rng.random(trips) < (0 if known else 0.25), rng.uniform(booked, start), np.nan
    )
    times = {
        "start": start,
        "end": start + rng.integers(5, 50, trips),
        "booked": booked,
        "cancelled": cancelled,
    }
    table = pd.DataFrame(
        {name: OPENING + pd.to_timedelta(times[name], unit="min").round("ms") for name in times}
    ).assign(
        origin=rng.choice(names, trips),
        destination=rng.choice(names, trips),
        energy=rng.uniform(0.05, 0.6, trips),
    )
    roads = [
        (a, b, rng.choice([0, 4, 10, 15, 30]), rng.uniform(0, 0.4))
        for a, b in product(names, names)
        if a == b or rng.random() < 0.9
    ]
    city = evlab.read(
        table,
        pd.DataFrame({"station": names}),
        pd.DataFrame(roads, columns=["origin", "destination", "minutes", "energy"]),
    )
    settings = {
        "vehicles": 3,
        "draw": seed,
        "opening": 8,
        "first_soc": 0.3,
        "taper_soc": 0.4,
        "charge_rate": 0.5,
    }
    return city, settings | {"charging": ["cc-cv", "cp-cv", "linear"][seed % 3]}


def opening_state(city, parameters, costs):
    day = build_day(city, parameters, costs, build_setting(city, parameters, costs))
    return State(0.0, day.network, day.orders, day.opening)


def leg(state, order, time, station, soc, ready):
    """Cases (i)-(iii) of section 5.3: the departure and the charge after the order, or None."""
    network, orders = state.network, state.orders
    times, socs = network.curve

    def charge(level, minutes):
        return np.interp(np.interp(level, socs, times) + minutes, times, socs)

    pair = station, orders.origin[order]
    minutes, energy, floor = network.minutes[pair], network.energy[pair], network.min_soc
    soc = charge(soc, ready - time)
    if socs[-1] - energy < floor:
        return None
    if soc - energy < floor:
        ready += np.interp(energy + floor, socs, times) - np.interp(soc, socs, times)
        soc = energy + floor
    if ready + minutes > orders.start[order] + 1e-9:
        return None
    left = charge(soc - energy, orders.start[order] - ready - minutes) - orders.energy[order]
    return (ready, left) if left >= floor - 1e-9 else None


def every_chain(state, vehicle):
    """All of a vehicle's activity trajectories, with their values."""
    orders, found = state.orders, {}

    def extend(chain, value, time, station, soc):
        found[chain] = value
        for order in range(chain[-1] + 1 if chain else 0, len(orders.row)):
            if done := leg(state, order, time, station, soc, time):
                gain = orders.gain[order] - state.network.cost[station, orders.origin[order]]
                extend(
                    (*chain, order),
                    value + gain,
                    orders.end[order],
                    orders.destination[order],
                    done[1],
                )

    extend((), 0.0, *(field[vehicle] for field in state.free[:3]))
    return found


def best_packing(state):
    chains = [every_chain(state, vehicle) for vehicle in range(len(state.free.time))]

    @cache
    def best(vehicle, taken):
        if vehicle == len(chains):
            return 0.0
        options = chains[vehicle].items()
        return max(
            value + best(vehicle + 1, taken.union(each))
            for each, value in options
            if taken.isdisjoint(each)
        )

    return best(0, frozenset())


def algorithm_5_1(state):
    """For each order its vehicle and staff member, by trying every combination."""
    network, orders, free = state.network, state.orders, state.free
    vehicles, staff, chosen = (
        list(zip(*free[:3], strict=True)),
        list(zip(*free[3:5], strict=True)),
        [],
    )
    for order, origin in enumerate(orders.origin):
        most, best = 0.0, None
        for vehicle, (time, station, soc) in enumerate(vehicles):
            drivers = [
                (
                    at,
                    max(time, since + network.walk_minutes[place, station]),
                    network.walk_cost[place, station],
                )
                for at, (since, place) in enumerate(staff)
            ]
            for driver, ready, cost in drivers if station != origin else [(-1, time, 0.0)]:
                gain = orders.gain[order] - network.cost[station, origin] - cost
                if gain > most + 1e-9 and (done := leg(state, order, time, station, soc, ready)):
                    most, best = gain, (vehicle, driver, station, *done)
        chosen.append(best[:2] if best else (-1, -1))
        if best:
            vehicle, driver, station, leave, left = best
            vehicles[vehicle] = orders.end[order], orders.destination[order], left
            if driver >= 0:
                staff[driver] = leave + network.minutes[station, origin], origin
    return chosen
