"""The best chains when each order has a price, by one backward pass that serves all vehicles.

A *label* of an order says: with this much charge at its pick-up, so much can still be gained.
"""

from typing import NamedTuple

import numpy as np

from evlab.arrays import Floats, Ints
from evlab.engines.kernels import compiled, inlined
from evlab.realtime.chains import END, IMPOSSIBLE, Chains, checked
from evlab.realtime.legs import FLAT, SOC, charged, charging_minutes, serve
from evlab.realtime.state import SLACK, Network, Orders, Resources, State

# Beyond this many labels of an order, the two with the nearest gains merge into one with the lower
# need and the higher gain. That can only overstate a gain, so bounds stay valid.
MOST_LABELS = 128


class Labels(NamedTuple):
    """For each order, `size` labels with rising need and rising gain."""

    size: Ints
    need: Floats
    gain: Floats
    top: Floats  # the last gain; IMPOSSIBLE if there is none


class Priced:
    """The labels at `prices`, and the `best` that each vehicle can gain, which is at least 0."""

    def __init__(self, state: State, prices: Floats) -> None:
        self._state, self._gains = state, state.orders.gain - prices
        count = len(prices)
        need, gain = np.empty((2, count, MOST_LABELS + 1))
        self._labels = Labels(np.zeros(count, np.int64), need, gain, np.full(count, IMPOSSIBLE))
        _label(state.network, state.orders, self._gains, self._labels)
        self.best = _best_starts(state.network, state.orders, state.free, self._labels)

    def trace(self, vehicles: Ints, crowding: Floats) -> Chains:
        """Each vehicle's best chain, once for each `crowding`: the amount by which an order looks
        worse for each earlier chain of that turn that took it.
        """
        _, network, orders, free = self._state
        return checked(self._state, _trace(network, orders, free, self._labels, vehicles, crowding))

    def within(self, regret: float, most: int) -> Chains | None:
        """Every chain within `regret` of its vehicle's best; None if they are more than `most`."""
        _, network, orders, free = self._state
        flat, found = _enumerate(
            network, orders, free, self._labels, self._gains, self.best - regret, most
        )
        return checked(self._state, flat) if found <= most else None


@inlined
def _need_before(
    network: Network, need: float, minutes: float, energy: float, spare: float
) -> float:
    """The inverse of `relocate`: the least charge that still gives `need` after `spare` minutes."""
    curve, floor = network.curve, network.road_floor
    arrival = charged(curve, need, minutes - spare)
    if arrival >= floor:
        return arrival + energy
    if floor + energy > curve[SOC, -1]:
        return 9.0
    return charged(curve, floor + energy, minutes - spare + charging_minutes(curve, floor, need))


@compiled
def _label(network: Network, orders: Orders, gains: Floats, labels: Labels) -> None:
    curve, floor = network.curve, network.min_soc
    full, fastest = curve[SOC, -1], (curve[SOC, 1] - curve[SOC, 0]) / (curve[0, 1] - curve[0, 0])
    for order in range(len(gains) - 1, -1, -1):
        if network.given_up[0]:
            return
        station, end, used = orders.destination[order], orders.end[order], orders.energy[order]
        if floor + used > full + SLACK:
            continue
        needs, best = labels.need[order], labels.gain[order]  # from the drop-off on, at first
        needs[0], best[0], count = floor, 0.0, 1
        for other in range(len(gains) - 1, order, -1):
            to, spare = orders.origin[other], orders.start[other] - end
            cost, minutes, energy = (
                network.cost[station, to],
                network.minutes[station, to],
                network.energy[station, to],
            )
            if labels.top[other] - cost <= best[0] or minutes > spare + SLACK:
                continue
            at = count - 1
            for label in range(labels.size[other] - 1, -1, -1):
                need, gain = labels.need[other, label], labels.gain[other, label] - cost
                hoped = need + energy - fastest * (spare - minutes)  # cheaper than the true need
                while at > 0 and needs[at] > hoped:
                    at -= 1
                if gain <= best[0]:
                    break
                if gain > best[at] and hoped + used <= full + SLACK:
                    need = max(floor, _need_before(network, need, minutes, energy, spare))
                    if need + used <= full + SLACK:
                        count = _insert(needs, best, count, need, gain)
                        at = count - 1
        for label in range(count):
            needs[label], best[label] = needs[label] + used, best[label] + gains[order]
        labels.size[order], labels.top[order] = count, best[count - 1]


@inlined
def _insert(needs: Floats, gains: Floats, count: int, need: float, gain: float) -> int:
    """Add a label unless one dominates it, and drop those that it dominates. Returns the count."""
    at = 0
    while at < count and gains[at] < gain:
        at += 1
    if at < count and needs[at] <= need:
        return count
    kept = at + (at < count and gains[at] == gain)
    while at > 0 and needs[at - 1] >= need:
        at -= 1
    count = _shift(needs, gains, count, kept, at + 1)
    needs[at], gains[at] = need, gain
    if count > MOST_LABELS:
        at = 0
        for other in range(1, count - 1):
            at = other if gains[other + 1] - gains[other] < gains[at + 1] - gains[at] else at
        needs[at + 1] = needs[at]
        count = _shift(needs, gains, count, at + 1, at)
    return count


@inlined
def _shift(needs: Floats, gains: Floats, count: int, since: int, to: int) -> int:
    """Move the labels from `since` on so that they begin at `to`."""
    for step in range(count - since if to != since else 0):
        at = step if to < since else count - since - 1 - step
        needs[to + at], gains[to + at] = needs[since + at], gains[since + at]
    return count - since + to


@inlined
def _onward(
    network: Network,
    orders: Orders,
    labels: Labels,
    order: int,
    time: float,
    station: int,
    soc: float,
) -> tuple[float, float]:
    """The most that serving `order` next can lead to, and the charge after it."""
    left = serve(network, orders, order, time, station, soc, time)[1]
    label, pickup = labels.size[order] - 1, left + orders.energy[order]
    while label >= 0 and labels.need[order, label] > pickup + 100 * SLACK:
        label -= 1
    if left == FLAT or label < 0:
        return IMPOSSIBLE, FLAT
    return labels.gain[order, label] - network.cost[station, orders.origin[order]], left


@inlined
def _best_next(
    network: Network,
    orders: Orders,
    labels: Labels,
    worse: Floats,
    time: float,
    station: int,
    soc: float,
) -> tuple[int, float, float]:
    best = END, 0.0, FLAT
    for order in range(len(worse) - 1, -1, -1):
        if orders.start[order] < time - SLACK:
            break
        if labels.top[order] - network.cost[station, orders.origin[order]] - worse[order] > best[1]:
            gain, left = _onward(network, orders, labels, order, time, station, soc)
            if gain - worse[order] > best[1]:
                best = order, gain - worse[order], left
    return best


@compiled
def _best_starts(network: Network, orders: Orders, free: Resources, labels: Labels) -> Floats:
    best, none = np.zeros(len(free.time)), np.zeros(len(orders.row))
    for vehicle, time in enumerate(free.time):
        best[vehicle] = _best_next(
            network, orders, labels, none, time, free.station[vehicle], free.soc[vehicle]
        )[1]
    return best


@compiled
def _trace(
    network: Network,
    orders: Orders,
    free: Resources,
    labels: Labels,
    vehicles: Ints,
    crowding: Floats,
) -> Ints:
    flat = [0][:0]
    for amount in crowding:
        worse = np.zeros(len(orders.row))
        for vehicle in vehicles:
            if network.given_up[0]:
                break
            order, time, station, soc = (
                0,
                free.time[vehicle],
                free.station[vehicle],
                free.soc[vehicle],
            )
            flat.append(vehicle)
            while order != END:
                order, _, soc = _best_next(network, orders, labels, worse, time, station, soc)
                flat.append(order)
                if order != END:
                    time, station = orders.end[order], orders.destination[order]
                    worse[order] += amount
    return np.array(flat)


@compiled
def _enumerate(
    network: Network,
    orders: Orders,
    free: Resources,
    labels: Labels,
    gains: Floats,
    least: Floats,
    most: int,
) -> tuple[Ints, int]:
    """Depth first. Returns the chains that gain their vehicle's `least`, and the nodes visited."""
    flat, path, visited = [0][:0], np.empty(len(gains) + 1, np.int64), 0
    for vehicle in range(len(least)):
        stack = [(0, END, free.time[vehicle], free.station[vehicle], free.soc[vehicle], 0.0)]
        while stack and visited <= most and not network.given_up[0]:
            depth, last, time, station, soc, gained = stack.pop()
            path[depth], visited = last if depth else vehicle, visited + 1
            if depth and gained >= least[vehicle] - 100 * SLACK:
                flat.extend(path[: depth + 1])
                flat.append(END)
            for order in range(last + 1, len(gains)):
                cost = network.cost[station, orders.origin[order]]
                if gained + labels.top[order] - cost >= least[vehicle] - 100 * SLACK:
                    onward, left = _onward(network, orders, labels, order, time, station, soc)
                    if gained + onward >= least[vehicle] - 100 * SLACK:
                        after = orders.end[order], orders.destination[order], left
                        stack.append(
                            (
                                depth + 1,
                                order,
                                after[0],
                                after[1],
                                after[2],
                                gained + gains[order] - cost,
                            )
                        )
    return np.array(flat), visited
