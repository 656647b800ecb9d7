"""What a policy can order. An order that cannot be carried out changes nothing, and says why."""

import numpy as np

from evlab.arrays import Floats, Ints
from evlab.engines.kernels import compiled, helper, inlined
from evlab.engines.replay.agenda import new_row, schedule
from evlab.engines.replay.events import SOMEONE_IS_FREE, advance, commit, road_use
from evlab.engines.replay.power import set_power, share_power, soc_at
from evlab.engines.replay.world import (
    NEVER,
    NONE,
    RESERVED,
    SLACK,
    STANDING,
    WALK,
    State,
    World,
)

DONE, NOT_FREE, NOT_STANDING, NO_ROAD, NO_ROOM, TOO_EMPTY, SHIFT_ENDS = range(7)
REFUSALS = (
    "",
    "the person is busy or off shift",
    "the vehicle is driving or reserved",
    "there is no road, or it is there already",
    "the destination has no free spot",
    "the vehicle has too little charge",
    "the shift would end first",
)


@inlined
def free_until(world: World, state: State, member: int) -> float:
    """The end of the person's shift; -NEVER for one who is busy or off shift."""
    person, now = state.staff[member], state.totals[0].now
    if state.due[len(state.vehicles) + member] < NEVER:
        return -NEVER
    turns = world.shifts[person.shift]
    at = np.searchsorted(turns[:, 0], now, side="right") - 1
    return float(turns[at, 1]) if at >= 0 and now < turns[at, 1] else -NEVER


@helper
def send(world: World, state: State, member: int, to: int) -> int:
    """The person goes to a station, without a vehicle."""
    person, now, until = state.staff[member], state.totals[0].now, free_until(world, state, member)
    minutes = world.staff_minutes[person.station, to]
    if until < now:
        return NOT_FREE
    if to == person.station or minutes >= NEVER:
        return NO_ROAD
    if now + minutes > until:
        return SHIFT_ENDS
    if len(state.log):
        new_row(state, WALK, person.station, to, now, now + minutes).staff = member
    person.station, person.free_at = to, now + minutes
    schedule(state, len(state.vehicles) + member, person.free_at)
    return DONE


@helper
def relocate(world: World, state: State, member: int, number: int, to: int) -> int:
    """The person fetches the vehicle and drives it `to` a station. Both it and a spot are held."""
    person, vehicle, now = state.staff[member], state.vehicles[number], state.totals[0].now
    until, origin = free_until(world, state, member), vehicle.station
    leaves = now + world.staff_minutes[person.station, origin] + world.handling_minutes
    arrives = leaves + world.road_minutes[origin, to]
    if until < now:
        return NOT_FREE
    if vehicle.status != STANDING:
        return NOT_STANDING
    if to == origin or arrives >= NEVER:
        return NO_ROAD
    if state.stations[to].free_spots <= 0:
        return NO_ROOM
    if soc_at(vehicle, now) - road_use(world, vehicle, to) < world.reserve - SLACK:
        return TOO_EMPTY
    if arrives > until:
        return SHIFT_ENDS
    send(world, state, member, origin)
    commit(state, origin, to)
    vehicle.status = RESERVED
    person.station, person.vehicle, person.free_at = to, number, arrives
    schedule(state, len(state.vehicles) + member, leaves)
    return DONE


@helper
def share_all_power(world: World, state: State) -> None:
    """After the policy has changed any vehicle's `up_to` or `most_kw`."""
    for station in range(len(state.stations)):
        share_power(world, state, station)


@inlined
def fullest_at(state: State, station: int) -> int:
    """Of the vehicles that stand there unreserved; or NONE."""
    chosen, fullest, number = NONE, -1.0, state.stations[station].first
    while number != NONE:
        vehicle = state.vehicles[number]
        soc = soc_at(vehicle, state.totals[0].now)
        if vehicle.status == STANDING and soc > fullest:
            chosen, fullest = number, soc
        number = vehicle.following
    return chosen


# The rest is for callers in Python.


@compiled
def play(world: World, state: State, until: float) -> int:
    """As `advance`, for a policy that does not act when someone is free."""
    reason = SOMEONE_IS_FREE
    while reason == SOMEONE_IS_FREE:
        reason = advance(world, state, until)
    return reason


@compiled
def order(world: World, state: State, member: int, number: int, to: int) -> int:
    """`relocate`, or `send` if the vehicle is NONE."""
    if number == NONE:
        return send(world, state, member, to)
    return relocate(world, state, member, number, to)


@compiled
def recharge(world: World, state: State, stations: Ints) -> None:
    for station in stations:
        share_power(world, state, station)


@compiled
def close(world: World, state: State) -> None:
    """End every charge, and call off each relocation that has not left. No play may follow."""
    for number in range(len(state.vehicles)):
        set_power(world, state, number, 0.0, 0.0)


@compiled
def shift_ends(world: World, state: State) -> Floats:
    return np.array([free_until(world, state, member) for member in range(len(state.staff))])


def charges(state: State) -> Floats:
    """Of each vehicle, now or on its arrival."""
    vehicles, now = state.vehicles, state.totals["now"][0]
    gained = vehicles["rate"] * (now - vehicles["since"]).clip(0)
    return np.asarray(np.where(now >= vehicles["due"], vehicles["goal"], vehicles["soc"] + gained))
