"""One leg of a vehicle's day: charge, relocate, charge, and serve an order.

Charging never speeds up as a battery fills. So the most charge at the next pick-up comes from
relocating as early as possible: the *non-dominated charging strategy* of section 4.3.2.1.
"""

from evlab.charging import Curve
from evlab.engines.kernels import inlined, inlined_or_called
from evlab.realtime.state import NEVER, NOBODY, SLACK, Dispatch, Network, Orders, Resources

FLAT = -9.0  # the charge that stands for a leg that cannot be driven
TIME, SOC = 0, 1


@inlined
def look_up(curve: Curve, known: int, value: float) -> float:
    """The other coordinate of a point on the curve; past its top, that of the top."""
    low, high = 0, curve.shape[1] - 1
    if value >= curve[known, high]:
        return float(curve[1 - known, high])
    if value < curve[known, 1]:  # most often it lies on the first, straight, part
        high = 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if curve[known, middle] <= value else (low, middle)
    share = (value - curve[known, low]) / (curve[known, high] - curve[known, low])
    return float(curve[1 - known, low] + share * (curve[1 - known, high] - curve[1 - known, low]))


@inlined_or_called
def charged(curve: Curve, soc: float, minutes: float) -> float:
    """Equation (4.1). Negative `minutes` give the charge so long before."""
    return look_up(curve, TIME, look_up(curve, SOC, soc) + minutes)


@inlined_or_called
def charging_minutes(curve: Curve, soc: float, target: float) -> float:
    """Equation (4.2)."""
    return look_up(curve, SOC, target) - look_up(curve, SOC, soc)


@inlined_or_called
def relocate(
    curve: Curve, floor: float, soc: float, minutes: float, energy: float, spare: float
) -> tuple[float, float]:
    """For a drive that must end within `spare` minutes: how long to charge before it, and the
    charge at the end of those minutes, which is `FLAT` if the drive cannot be made.
    """
    wait = 0.0
    if soc - energy < floor - SLACK:
        full = curve[SOC, -1]
        wait = NEVER if floor + energy > full else charging_minutes(curve, soc, floor + energy)
        soc = floor + energy
    if wait + minutes > spare + SLACK:
        return 0.0, FLAT
    return wait, charged(curve, soc - energy, spare - minutes - wait)


@inlined
def serve(
    network: Network,
    orders: Orders,
    order: int,
    time: float,
    station: int,
    soc: float,
    ready: float,
) -> tuple[float, float]:
    """For a vehicle that is free from `time` and may not leave before `ready` (section 5.3): when
    it leaves, and its charge after the order, which is `FLAT` if it cannot serve it.
    """
    to, spare = orders.origin[order], orders.start[order] - ready
    minutes, energy = network.minutes[station, to], network.energy[station, to]
    if minutes > spare + SLACK:
        return ready, FLAT
    if ready > time:
        soc = charged(network.curve, soc, ready - time)
    wait, soc = relocate(network.curve, network.road_floor, soc, minutes, energy, spare)
    soc -= orders.energy[order]
    return ready + wait, soc if soc >= network.min_soc - SLACK else FLAT


@inlined
def staff_arrival(network: Network, free: Resources, staff: int, station: int) -> float:
    return float(free.staff_time[staff] + network.walk_minutes[free.staff_station[staff], station])


@inlined
def best_staff(
    network: Network,
    orders: Orders,
    free: Resources,
    order: int,
    vehicle: int,
    release: float,
    most: float,
) -> tuple[int, float, float, float]:
    """The cheapest staff member, below a cost of `most`, with whom the vehicle can serve the order.

    Returns who, the cost of getting there, when the vehicle leaves (not before `release`) and its
    charge after the order, which is `FLAT` if there is nobody.
    """
    time, station, soc = free.time[vehicle], free.station[vehicle], free.soc[vehicle]
    found, earliest = (NOBODY, 0.0, 0.0, FLAT), max(time, release)
    too_late = orders.start[order] - network.minutes[station, orders.origin[order]] + 2 * SLACK
    for staff in range(len(free.staff_time)):
        cost = network.walk_cost[free.staff_station[staff], station]
        ready = max(earliest, staff_arrival(network, free, staff, station))
        if cost < most and ready < too_late:
            leave, left = serve(network, orders, order, time, station, soc, ready)
            if left > FLAT:
                found, most = (staff, cost, leave, left), cost
            else:
                too_late = ready  # and so is anyone later
    return found


@inlined_or_called
def assign(
    network: Network, orders: Orders, free: Resources, dispatch: Dispatch,
    order: int, vehicle: int, staff: int, leave: float, left: float,
) -> None:  # fmt: skip
    """Append the leg to `dispatch`, and move its vehicle and staff member on in `free`."""
    dispatch.vehicle[order], dispatch.staff[order], dispatch.leave[order] = vehicle, staff, leave
    if staff != NOBODY:
        dispatch.walk[order], origin = free.staff_time[staff], orders.origin[order]
        free.staff_time[staff] = leave + network.minutes[free.station[vehicle], origin]
        free.staff_station[staff] = origin
    free.time[vehicle], free.station[vehicle] = orders.end[order], orders.destination[order]
    free.soc[vehicle] = left
