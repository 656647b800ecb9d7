"""Replays a day: shows a policy what is known at each epoch, and carries out its answer."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from evlab.arrays import Flags, Floats
from evlab.budget import Stop
from evlab.engines.kernels import compiled
from evlab.progress import line
from evlab.realtime.day import Day
from evlab.realtime.legs import charged
from evlab.realtime.scheduler import once_for_all
from evlab.realtime.state import NEVER, NOBODY, Dispatch, Network, Orders, Resources, State

Policy = Callable[[State], Dispatch]
WALK, RELOCATION, TRIP = range(3)
LOG = (
    "kind",
    "vehicle",
    "staff",
    "row",
    "origin",
    "destination",
    "start",
    "end",
    "soc_start",
    "soc_end",
)
LATE = 1e-7  # the noise, in minutes and in charge, by which a planned step may fall short


class Epochs(NamedTuple):
    known: Floats  # bookings and cancellations up to this time are shown
    begins: Floats  # the answer is carried out from this time until the next one

    def first_to_know(self, booked: Floats) -> Floats:
        """From when an answer can take each booking into account; NEVER if none can."""
        begins: Floats = np.append(self.begins, NEVER)[np.searchsorted(self.known, booked)]
        return begins


class Replay(NamedTuple):
    log: Floats  # a row for each drive and each staff member's own journey, with the columns `LOG`
    profit: float
    seconds: Floats  # of each decision
    skipped: int  # the epochs that the policy did not get to


def replay(day: Day, epochs: Epochs, policy: Policy, progress: bool | None = False) -> Replay:
    """If the policy raises `Stop`, a greedy rule finishes the day in one pass."""
    free, orders, profit = day.opening.copy(), day.orders, -day.penalties
    logs, seconds = [], list[float]()
    ends, skipped = np.append(epochs.begins[1:], NEVER), 0
    steps = list(zip(epochs.known.tolist(), epochs.begins.tolist(), ends.tolist(), strict=True))
    for known, now, until in line(progress, steps, unit="epoch"):
        shown = (orders.booked <= known) & (day.cancelled > known) & (orders.start >= now)
        state = State(now, day.network, orders.take(shown), _at(now, day.network, free))
        began = time.perf_counter()
        try:
            dispatch = policy(state)
        except Stop:
            day.network.given_up[0] = True
            since = np.maximum(epochs.first_to_know(orders.booked), now)
            shown, until = (day.cancelled > known) & (orders.start >= since), NEVER
            state = State(now, day.network, orders.take(shown), _at(now, day.network, free))
            dispatch, skipped = once_for_all(state, since[shown]), len(steps) - len(seconds)
        seconds.append(time.perf_counter() - began)
        comes = day.cancelled[shown] == NEVER
        log, gain = _carry_out(day.network, state.orders, comes, dispatch, free, until)
        logs.append(log)
        profit += gain
        if skipped:
            break
    return Replay(np.concatenate(logs), profit, np.array(seconds), skipped)


def _at(now: float, network: Network, free: Resources) -> Resources:
    return free._replace(
        time=np.maximum(free.time, now),
        station=free.station.copy(),
        soc=charge_all(network.curve, free.soc, np.maximum(now - free.time, 0)),
        staff_time=np.maximum(free.staff_time, now),
        staff_station=free.staff_station.copy(),
    )


@compiled
def charge_all(curve: Floats, soc: Floats, minutes: Floats) -> Floats:
    return np.array([charged(curve, soc[at], minutes[at]) for at in range(len(soc))])


@compiled
def _carry_out(
    network: Network,
    orders: Orders,
    comes: Flags,
    dispatch: Dispatch,
    free: Resources,
    until: float,
) -> tuple[Floats, float]:
    """Make the moves that begin before `until`; a move once begun is finished.

    A customer who has cancelled unseen does not come. The vehicle then stays where it is, and
    any of its later moves that no longer work are skipped.
    """
    count, used = len(orders.row), dispatch.vehicle != NOBODY
    times = np.concatenate((dispatch.walk, dispatch.leave, orders.start))
    due = np.flatnonzero(np.concatenate((used, used, used)) & (times < until))
    # Noise must not reorder one leg's moves, nor those of a staff member on roads of no length.
    due = due[np.argsort(3 * (due % count) + due // count)] if count else due
    due = due[np.argsort(np.round(times[due] / LATE / 10), kind="mergesort")]
    log, rows, gain = np.empty((len(due), len(LOG))), 0, 0.0
    for event in due:
        kind, order, start = int(event // count), int(event % count), times[event]
        vehicle, staff = dispatch.vehicle[order], dispatch.staff[order]
        if kind == WALK:
            earned, made = _walk(network, orders, dispatch, free, order, log[rows])
        elif kind == TRIP and not comes[order]:
            continue
        else:
            earned, made = _drive(
                network, orders, free, kind, order, vehicle, staff, start, log[rows]
            )
        rows, gain = rows + made, gain + earned
    return log[:rows], gain


@compiled
def _walk(
    network: Network, orders: Orders, dispatch: Dispatch, free: Resources, order: int, row: Floats
) -> tuple[float, bool]:
    staff, vehicle, start = dispatch.staff[order], dispatch.vehicle[order], dispatch.walk[order]
    if staff == NOBODY:
        return 0.0, False
    here, there = free.staff_station[staff], free.station[vehicle]
    for earlier in range(order):  # the vehicle will be where its last order before this one ends
        if dispatch.vehicle[earlier] == vehicle:
            there = orders.destination[earlier]
    end = start + network.walk_minutes[here, there]
    if here == there or free.staff_time[staff] > start + LATE or end > dispatch.leave[order] + LATE:
        return 0.0, False
    row[:] = (
        float(WALK),
        -1.0,
        float(staff),
        -1.0,
        float(here),
        float(there),
        start,
        end,
        0.0,
        0.0,
    )
    free.staff_time[staff], free.staff_station[staff] = end, there
    return -network.walk_cost[here, there], True


@compiled
def _drive(
    network: Network, orders: Orders, free: Resources,
    kind: int, order: int, vehicle: int, staff: int, start: float, row: Floats,
) -> tuple[float, bool]:  # fmt: skip
    here, origin = free.station[vehicle], orders.origin[order]
    if kind == TRIP:
        there, end, energy = orders.destination[order], orders.end[order], orders.energy[order]
        gain, possible, staff = orders.gain[order], here == origin, NOBODY
    else:
        there, end = origin, start + network.minutes[here, origin]
        energy, gain = network.energy[here, origin], -network.cost[here, origin]
        driver = (
            staff != NOBODY
            and free.staff_station[staff] == here
            and free.staff_time[staff] <= start + LATE
        )
        possible = (
            here != origin
            and end <= orders.start[order] + LATE
            and (driver or not free.needs_staff)
        )
    soc = charged(network.curve, free.soc[vehicle], max(0.0, start - free.time[vehicle]))
    if not possible or free.time[vehicle] > start + LATE or soc - energy < network.min_soc - LATE:
        return 0.0, False
    row[:6] = (kind, vehicle, staff, orders.row[order], here, there)
    row[6:] = (start, end, soc, soc - energy)
    free.time[vehicle], free.station[vehicle], free.soc[vehicle] = end, there, soc - energy
    if staff != NOBODY:
        free.staff_time[staff], free.staff_station[staff] = end, there
    return gain, True
