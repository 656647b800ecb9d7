"""What a replay is given, and the state that it changes. Times are minutes; charge is a share."""

from typing import Any, NamedTuple

import numpy as np

from evlab.arrays import Floats, Ints

Records = Any  # an array of one of the types below; kernels read its fields as attributes

NONE = -1
NEVER = 1e18  # finite, as kernels assume
SLACK = 1e-9  # rounding noise forgiven in minutes and in charge
PLENTY = 2**40  # of spots or chargers, where there is no limit
BLINK = 1e-3 / 60  # a load that lasts no longer sets no peak

STANDING, RESERVED, DRIVING = range(3)
WALK, RELOCATION, TRIP, CHARGE = range(4)
SERVED, NO_VEHICLE, LOW_CHARGE, NO_SPOT, REJECTED, CANCELLED = range(6)
ANY_VEHICLE, REFUSED = -1, -2  # what a policy has said of a trip, if it has named no vehicle


def _record(whole: str, real: str) -> np.dtype:
    fields = [(name, "i8") for name in whole.split()] + [(name, "f8") for name in real.split()]
    return np.dtype(fields, align=True)


VEHICLE_TYPE = _record("", "battery_kwh share_per_km wear_scale")
# Any type of vehicle uses `share` of its battery, `kwh` from it, and `km` at the type's own rate.
REQUEST = _record("origin destination is_cancelled", "start end km share kwh revenue")
# A vehicle that drives has the station, charge and time (`since`) of its arrival. One that charges
# gains `rate` a minute from `soc` at `since`, until it has `goal` at `due`. `up_to` and `most_kw`
# are the policy's. `following` links those at one station.
VEHICLE = _record(
    "type station status charger following", "soc since kw rate goal due up_to most_kw"
)
# `stock` counts the vehicles that stand there unreserved or are bound for it. A vehicle may end a
# trip there only if it can still drive `keep_km`, which is the policy's.
STATION = _record("first free_spots stock", "grid_kw load_kw load_since peak_kw keep_km")
# `station` and `free_at` are those after the present task. `vehicle` is yet to be driven there.
PERSON = _record("shift station vehicle", "free_at")
TOTALS = _record("next_request rows relocations", "now revenue wear electricity")
LOG = _record(
    "kind vehicle staff request origin destination charger", "start end soc_start soc_end kw"
)


class World(NamedTuple):
    requests: Records  # in order of departure
    types: Records
    road_minutes: Floats  # by origin and destination; NEVER where there is no road
    road_km: Floats
    road_share: Floats  # as in `REQUEST`
    staff_minutes: Floats  # without a vehicle
    reach: Ints  # where a user looks for a vehicle, nearest first, by origin; padded with NONE
    step_soc: Floats  # by vehicle type, charger type and step: up to this charge,
    step_kw: Floats  # so much can be drawn
    efficiency: Floats  # by charger type
    tariff: Floats  # two rows: the times at which the price changes, and what 1 kW has cost by then
    shifts: Floats  # by shift and turn: when it begins and ends; padded with NEVER
    handling_minutes: float
    reserve: float
    wear_exponent: float


class State(NamedTuple):
    totals: Records  # just one
    vehicles: Records
    stations: Records
    staff: Records
    free_chargers: Ints  # by station and type
    choice: Ints  # by request: a vehicle to prefer, `ANY_VEHICLE` or `REFUSED`
    outcome: Ints  # by request: `SERVED`, or why not
    due: Floats  # of the next event of each vehicle, and then of each person
    heap: Ints  # those, the earliest first
    place: Ints  # of each in `heap`
    log: Records  # rows since it was last emptied; with no room at all, none are kept


class Opening(NamedTuple):
    """The assets, and where they are at first."""

    vehicle_type: Ints
    vehicle_station: Ints
    soc: Floats
    chargers: Ints  # by station and type
    spots: Ints
    grid_kw: Floats  # NEVER where there is no limit
    shift: Ints  # by person
    staff_station: Ints


def opening_state(world: World, opening: Opening, now: float, recorded: bool = True) -> State:
    """The requests before `now` are past. No vehicle is plugged in yet."""
    count, people = len(opening.soc), len(opening.shift)
    vehicles, stations = np.zeros(count, VEHICLE), np.zeros(len(opening.spots), STATION)
    vehicles["type"], vehicles["station"] = opening.vehicle_type, opening.vehicle_station
    vehicles["soc"] = vehicles["goal"] = opening.soc
    vehicles["since"], vehicles["due"], vehicles["charger"] = now, NEVER, NONE
    vehicles["up_to"], vehicles["most_kw"] = 1.0, NEVER
    stations["stock"] = np.bincount(opening.vehicle_station, minlength=len(stations))
    stations["free_spots"], stations["grid_kw"] = opening.spots - stations["stock"], opening.grid_kw
    stations["load_since"] = now
    first, following = [NONE] * len(stations), [NONE] * count
    for vehicle, station in reversed(list(enumerate(opening.vehicle_station.tolist()))):
        following[vehicle], first[station] = first[station], vehicle
    stations["first"], vehicles["following"] = first, following
    staff, totals = np.zeros(people, PERSON), np.zeros(1, TOTALS)
    staff["shift"], staff["station"] = opening.shift, opening.staff_station
    staff["vehicle"], staff["free_at"] = NONE, now
    totals["now"], totals["next_request"] = now, np.searchsorted(world.requests["start"], now)
    return State(
        totals=totals,
        vehicles=vehicles,
        stations=stations,
        staff=staff,
        free_chargers=opening.chargers.copy(),
        choice=np.full(len(world.requests), ANY_VEHICLE),
        outcome=np.full(len(world.requests), NONE),
        due=np.full(count + people, NEVER),
        heap=np.arange(count + people),
        place=np.arange(count + people),
        log=np.zeros(16 * (count + people) + 4096 if recorded else 0, LOG),
    )


def take_rows(state: State) -> Records:
    """Empty the log."""
    rows = state.log[: state.totals["rows"][0]].copy()
    state.totals["rows"] = 0
    return rows
