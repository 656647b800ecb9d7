"""The loop: users come, vehicles arrive and fill, and staff set out."""

from typing import Any

from evlab.engines.kernels import helper, inlined
from evlab.engines.replay.agenda import is_log_full, new_row, schedule
from evlab.engines.replay.power import reconsider, soc_at, unplug
from evlab.engines.replay.world import (
    CANCELLED,
    DRIVING,
    LOW_CHARGE,
    NEVER,
    NO_SPOT,
    NO_VEHICLE,
    NONE,
    REFUSED,
    REJECTED,
    RELOCATION,
    SERVED,
    SLACK,
    STANDING,
    TRIP,
    State,
    World,
)

ON_TIME, SOMEONE_IS_FREE, LOG_IS_FULL = range(3)


@helper
def advance(world: World, state: State, until: float) -> int:
    """Play on to `until`, or until there is a reason to stop sooner. Returns that reason.

    At any one time vehicles arrive first, then the policy acts, and then users come.
    """
    totals, requests = state.totals[0], world.requests
    while not is_log_full(state):
        actor = state.heap[0] if len(state.heap) else NONE
        due = NEVER if actor == NONE else state.due[actor]
        comes = (
            requests[totals.next_request].start if totals.next_request < len(requests) else NEVER
        )
        if comes < min(due, until):
            totals.now = comes
            state.outcome[totals.next_request] = _serve(world, state, totals.next_request)
            totals.next_request += 1
        elif due > until:
            totals.now = until
            return ON_TIME
        else:
            totals.now = max(totals.now, due)
            if actor < len(state.vehicles):
                _arrive_or_charge_on(world, state, actor)
            elif _set_out_or_finish(world, state, actor - len(state.vehicles)):
                return SOMEONE_IS_FREE
    return LOG_IS_FULL


@inlined
def _arrive_or_charge_on(world: World, state: State, number: int) -> None:
    vehicle = state.vehicles[number]
    if vehicle.status == DRIVING:
        station = state.stations[vehicle.station]
        vehicle.status, vehicle.following, station.first = STANDING, station.first, number
        schedule(state, number, NEVER)
    reconsider(world, state, number)


@inlined
def _set_out_or_finish(world: World, state: State, member: int) -> bool:
    """True if the person has finished."""
    person = state.staff[member]
    number, person.vehicle = person.vehicle, NONE
    if number == NONE:
        schedule(state, len(state.vehicles) + member, NEVER)
        return True
    share = road_use(world, state.vehicles[number], person.station)
    drive(world, state, number, person.station, person.free_at, share, member, NONE)
    schedule(state, len(state.vehicles) + member, person.free_at)
    return False


@inlined
def road_use(world: World, vehicle: Any, to: int) -> float:
    """The share of its battery that a relocation takes."""
    by_distance = world.road_km[vehicle.station, to] * world.types[vehicle.type].share_per_km
    return float(world.road_share[vehicle.station, to] + by_distance)


@inlined
def commit(state: State, origin: int, destination: int) -> None:
    """A vehicle at `origin` is spoken for, and holds a spot at `destination` from now on."""
    state.stations[origin].stock -= 1
    state.stations[destination].stock += 1
    state.stations[destination].free_spots -= 1


@helper
def drive(
    world: World,
    state: State,
    number: int,
    to: int,
    end: float,
    share: float,
    member: int,
    request: int,
) -> None:
    """Leave now, after `commit`. Without a `request`, it is a relocation."""
    vehicle, totals = state.vehicles[number], state.totals[0]
    origin, station = vehicle.station, state.stations[vehicle.station]
    if station.first == number:
        station.first = vehicle.following
    else:
        before = state.vehicles[station.first]
        while before.following != number:
            before = state.vehicles[before.following]
        before.following = vehicle.following
    station.free_spots += 1
    unplug(world, state, number)
    soc, scale = vehicle.soc, world.types[vehicle.type].wear_scale
    vehicle.status, vehicle.station, vehicle.soc, vehicle.since = DRIVING, to, soc - share, end
    schedule(state, number, end)
    if scale > 0:
        room = max(0.0, 1 - soc)
        totals.wear += scale * ((room + share) ** world.wear_exponent - room**world.wear_exponent)
    totals.relocations += request == NONE
    if len(state.log):
        row = new_row(state, RELOCATION if request == NONE else TRIP, origin, to, totals.now, end)
        row.vehicle, row.staff, row.request = number, member, request
        row.soc_start, row.soc_end = soc, vehicle.soc


@inlined
def _serve(world: World, state: State, at: int) -> int:
    """The user takes the fullest vehicle of the nearest station that has one fit for the trip.

    Returns the outcome. A lost trip gets the cause of the vehicle that came closest.
    """
    request, choice, now = world.requests[at], state.choice[at], state.totals[0].now
    if request.is_cancelled:
        return CANCELLED
    if choice == REFUSED:
        return REJECTED
    target, cause, chosen, chosen_share = state.stations[request.destination], NO_VEHICLE, NONE, 0.0
    for station in world.reach[request.origin]:
        if station == NONE or (chosen != NONE and choice < 0):
            break
        number, fullest = state.stations[station].first, NEVER if chosen != NONE else -1.0
        while number != NONE:
            vehicle = state.vehicles[number]
            model = world.types[vehicle.type]
            per_km = model.share_per_km
            soc = soc_at(vehicle, now)
            share = request.share + request.km * per_km + request.kwh / model.battery_kwh
            spare = soc - share - world.reserve + SLACK
            merit = soc + SLACK * (vehicle.charger != NONE)  # among equals, free a charger
            if vehicle.status != STANDING:
                pass
            elif spare < 0:
                cause = max(cause, LOW_CHARGE)
            elif target.free_spots <= 0 and station != request.destination:
                cause = max(cause, NO_SPOT)
            elif spare < target.keep_km * per_km:
                cause = REJECTED
            elif number == choice:
                chosen, chosen_share, fullest = number, share, NEVER
            elif merit > fullest:
                chosen, chosen_share, fullest = number, share, merit
            number = vehicle.following
    if chosen == NONE:
        return cause
    commit(state, state.vehicles[chosen].station, request.destination)
    drive(world, state, chosen, request.destination, request.end, chosen_share, NONE, at)
    state.totals[0].revenue += request.revenue
    return SERVED
