"""The discrete-event simulation of sections 3.3 and 3.4.

A vehicle is listed at the station that it has reached or is heading for, with the time and charge
of its arrival. So no charging is ever counted twice, and arrivals need no events of their own.
"""

from typing import NamedTuple

import numpy as np

from evlab.arrays import Flags, Floats, Ints
from evlab.engines.kernels import compiled, inlined
from evlab.engines.matching import cheapest_matching
from evlab.realtime.legs import charged
from evlab.realtime.loop import LOG, TRIP
from evlab.realtime.state import NOBODY, SLACK, Network, Orders, Resources

SERVED, NO_VEHICLE, LOW_CHARGE, QUIT, REJECTED = range(5)
CAUSES = ("", "no vehicle", "too little charge", "user quit", "rejected")
HIGHEST, RANDOM, BEST_FIT = range(3)


class Fleet(NamedTuple):
    time: Floats
    soc: Floats
    first: Ints  # by station: a vehicle of its list
    following: Ints  # by vehicle: the next one
    present: Ints  # scratch: the vehicles that stand at one station, and their charge now
    charge: Floats


def as_fleet(opening: Resources, stations: int) -> Fleet:
    count, first = len(opening.soc), np.full(stations, NOBODY)
    following = np.full(count, NOBODY)
    for vehicle, station in reversed(list(enumerate(opening.station.tolist()))):
        following[vehicle], first[station] = first[station], vehicle
    return Fleet(
        opening.time.copy(),
        opening.soc.copy(),
        first,
        following,
        np.zeros(count, np.int64),
        np.zeros(count),
    )


@compiled
def instant_access(
    network: Network, orders: Orders, fleet: Fleet, habits: Ints, draws: Floats
) -> tuple[Floats, Ints]:
    """First come, first served: (5)-(7). Returns a row of log, and a cause, for each order."""
    log, causes = np.zeros((len(habits), len(LOG))), np.zeros(len(habits), np.int64)
    for order, habit in enumerate(habits):
        count = _standing(network, fleet, orders.origin[order], orders.start[order])
        enough = 0
        for at in range(count):
            if fleet.charge[at] >= orders.energy[order] + network.min_soc - SLACK:
                fleet.present[enough], fleet.charge[enough] = fleet.present[at], fleet.charge[at]
                enough += 1
        if not enough:
            causes[order] = LOW_CHARGE if count else NO_VEHICLE
            continue
        chosen = int(draws[order] * enough)
        if habit != RANDOM:
            chosen = int(
                fleet.charge[:enough].argmax()
                if habit == HIGHEST
                else fleet.charge[:enough].argmin()
            )
        _depart(network, orders, fleet, order, fleet.present[chosen], log[order])
    return log, causes


@compiled
def reservation(
    network: Network, orders: Orders, fleet: Fleet, window: float, quits: Flags, worth: Floats
) -> tuple[Floats, Ints]:
    """At the start of each window, each station's users are matched with the vehicles there.

    Pairing a user with a vehicle earns the user's `worth` times the vehicle's charge: (13) or (18).
    """
    log, causes = np.zeros((len(quits), len(LOG))), np.where(quits, QUIT, SERVED)
    batch = (
        np.floor(orders.start / window + SLACK).astype(np.int64) * len(fleet.first) + orders.origin
    )
    users, begin = np.flatnonzero(~quits), 0
    users = users[np.argsort(batch[users], kind="mergesort")]
    while begin < len(users):
        end = begin + 1
        while end < len(users) and batch[users[end]] == batch[users[begin]]:
            end += 1
        own, begin = users[begin:end], end
        now = batch[own[0]] // len(fleet.first) * window
        count = _standing(network, fleet, orders.origin[own[0]], now)
        matched = match(worth[own], orders.energy[own] + network.min_soc, fleet.charge[:count])
        for at, order in enumerate(own):
            if matched[at] != NOBODY:
                _depart(network, orders, fleet, order, fleet.present[matched[at]], log[order])
            else:
                causes[order] = LOW_CHARGE if (matched != NOBODY).sum() < count else NO_VEHICLE
    return log, causes


@compiled
def match(worth: Floats, needs: Floats, charge: Floats) -> Ints:
    """The 0-1 program (13)-(16): for each user a position in `charge`, or NOBODY."""
    cost = np.zeros((len(worth), len(charge)))
    for user, vehicle in np.ndindex(cost.shape):
        if charge[vehicle] >= needs[user] - SLACK:
            cost[user, vehicle] = -worth[user] * charge[vehicle] - SLACK  # serve even if worth 0
    matched = cheapest_matching(cost)
    for user, vehicle in enumerate(matched):
        if vehicle != NOBODY and cost[user, vehicle] == 0:
            matched[user] = NOBODY
    return matched


@inlined
def _standing(network: Network, fleet: Fleet, station: int, now: float) -> int:
    """Fill the fleet's scratch with the vehicles that stand at `station`; returns how many."""
    count, vehicle = 0, fleet.first[station]
    while vehicle != NOBODY:
        if fleet.time[vehicle] <= now + SLACK:
            waited = max(0.0, now - fleet.time[vehicle])
            fleet.present[count] = vehicle
            fleet.charge[count], count = (
                charged(network.curve, fleet.soc[vehicle], waited),
                count + 1,
            )
        vehicle = fleet.following[vehicle]
    return count


@inlined
def _depart(
    network: Network, orders: Orders, fleet: Fleet, order: int, vehicle: int, row: Floats
) -> None:
    origin, to, start = orders.origin[order], orders.destination[order], orders.start[order]
    before = fleet.first[origin]
    if before == vehicle:
        fleet.first[origin] = fleet.following[vehicle]
    else:
        while fleet.following[before] != vehicle:
            before = fleet.following[before]
        fleet.following[before] = fleet.following[vehicle]
    fleet.following[vehicle], fleet.first[to] = fleet.first[to], vehicle
    soc = charged(network.curve, fleet.soc[vehicle], max(0.0, start - fleet.time[vehicle]))
    fleet.time[vehicle], fleet.soc[vehicle] = orders.end[order], soc - orders.energy[order]
    row[0], row[1], row[2], row[3], row[4], row[5] = (
        TRIP,
        vehicle,
        NOBODY,
        orders.row[order],
        origin,
        to,
    )
    row[6], row[7], row[8], row[9] = start, orders.end[order], soc, fleet.soc[vehicle]
