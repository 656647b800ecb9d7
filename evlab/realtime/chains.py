"""Activity trajectories: the orders that one vehicle would serve, as columns of a packing."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from evlab.arrays import Flags, Floats, Ints
from evlab.engines.kernels import compiled, inlined
from evlab.realtime.legs import FLAT, assign, serve
from evlab.realtime.state import NOBODY, Dispatch, Network, Orders, Resources, State, empty_dispatch

IMPOSSIBLE = -1e30  # the value of a chain that cannot be driven
END = -1  # closes a chain in a kernel's flat list: vehicle, order, ..., order, END


class Chains(NamedTuple):
    """Chain c has `orders[offsets[c]:offsets[c + 1]]`, as positions among a state's orders."""

    vehicle: Ints
    value: Floats  # the gains less the relocations: the coefficient of (4.7)
    offsets: Ints
    orders: Ints

    def take(self, which: Ints | Flags) -> "Chains":
        at = np.flatnonzero(which) if which.dtype == bool else which.astype(np.int64)
        return Chains(self.vehicle[at], self.value[at], *_gather(self.offsets, self.orders, at))

    def join(self, other: "Chains") -> "Chains":
        """With those of `other` that are new."""
        both = Chains(
            np.append(self.vehicle, other.vehicle),
            np.append(self.value, other.value),
            np.append(self.offsets[:-1], self.offsets[-1] + other.offsets),
            np.append(self.orders, other.orders),
        )
        return both.take(_first_of_each(both.vehicle, both.offsets, both.orders))

    def matrix(self, orders: int, vehicles: int) -> csr_array:
        """A line for each chain, over the rows (4.4) and then (4.5)."""
        rows = _with_vehicles(self.offsets, self.orders, orders + self.vehicle)
        offsets = self.offsets + np.arange(len(self.offsets))
        return csr_array((np.ones(len(rows)), rows, offsets), (len(self.value), orders + vehicles))


def no_chains() -> Chains:
    return Chains(np.zeros(0, np.int64), np.zeros(0), np.zeros(1, np.int64), np.zeros(0, np.int64))


def checked(state: State, flat: Ints) -> Chains:
    """The chains of a flat list, each without the orders that it cannot serve (Algorithm 4.2)."""
    return no_chains().join(Chains(*_check(state.network, state.orders, state.free, flat)))


def carried_over(chains: Chains, before: Orders, state: State) -> Chains:
    """What is left now of chains over an earlier epoch's orders."""
    position = np.full(1 + max(before.row.max(initial=0), state.orders.row.max(initial=0)), -2)
    position[state.orders.row] = np.arange(len(state.orders.row))
    ends = np.column_stack([chains.offsets[:-1], chains.offsets[1:]]).ravel()
    marks = np.column_stack([chains.vehicle, np.full(len(chains.vehicle), END)]).ravel()
    flat = np.insert(position[before.row[chains.orders]], ends, marks)
    return checked(state, flat[flat != -2])


def as_dispatch(state: State, chains: Chains, patient: bool = False) -> Dispatch:
    """Relocate at once; or, where the chain allows it, if `patient`, just in time."""
    dispatch, free = empty_dispatch(len(state.orders.row)), state.free.copy()
    _time(state.network, state.orders, free, chains, patient, dispatch)
    return dispatch


@inlined
def chain_value(
    network: Network, orders: Orders, chain: Ints, time: float, station: int, soc: float
) -> float:
    """Of serving all of `chain`, from where a vehicle is free; very low if it cannot."""
    value = 0.0
    for order in chain:
        soc = serve(network, orders, order, time, station, soc, time)[1]
        if soc == FLAT:
            return IMPOSSIBLE
        value += orders.gain[order] - network.cost[station, orders.origin[order]]
        time, station = orders.end[order], orders.destination[order]
    return value


@compiled
def _check(
    network: Network, orders: Orders, free: Resources, flat: Ints
) -> tuple[Ints, Floats, Ints, Ints]:
    count = (flat == END).sum()
    vehicles, values = np.empty(count, np.int64), np.zeros(count + 1)
    offsets, kept = np.zeros(count + 2, np.int64), np.empty(len(flat), np.int64)
    chain, size, vehicle, time, station, soc = 0, 0, NOBODY, 0.0, 0, 0.0
    for item in flat:
        if vehicle == NOBODY:
            vehicle, time, station, soc = item, free.time[item], free.station[item], free.soc[item]
        elif item == END:
            vehicles[chain], offsets[chain + 1], vehicle = vehicle, size, NOBODY
            chain += size > offsets[chain]
        else:
            left = serve(network, orders, item, time, station, soc, time)[1]
            if left > FLAT:
                values[chain] += orders.gain[item] - network.cost[station, orders.origin[item]]
                kept[size], size = item, size + 1
                time, station, soc = orders.end[item], orders.destination[item], left
    return vehicles[:chain], values[:chain], offsets[: chain + 1], kept[:size]


@compiled
def _time(
    network: Network,
    orders: Orders,
    free: Resources,
    chains: Chains,
    patient: bool,
    dispatch: Dispatch,
) -> None:
    for at, vehicle in enumerate(chains.vehicle):
        chain = chains.orders[chains.offsets[at] : chains.offsets[at + 1]]
        for step, order in enumerate(chain):
            time, station, soc = free.time[vehicle], free.station[vehicle], free.soc[vehicle]
            late = (
                orders.start[order] - network.minutes[station, orders.origin[order]]
                if patient
                else time
            )
            leave, left = serve(network, orders, order, time, station, soc, max(time, late))
            after = orders.end[order], orders.destination[order], left
            if (
                left == FLAT
                or chain_value(network, orders, chain[step + 1 :], *after) == IMPOSSIBLE
            ):
                leave, left = serve(network, orders, order, time, station, soc, time)
            assign(network, orders, free, dispatch, order, vehicle, NOBODY, leave, left)


@compiled
def _gather(offsets: Ints, orders: Ints, which: Ints) -> tuple[Ints, Ints]:
    ends = np.zeros(len(which) + 1, np.int64)
    for at, chain in enumerate(which):
        ends[at + 1] = ends[at] + offsets[chain + 1] - offsets[chain]
    taken = np.empty(ends[-1], np.int64)
    for at, chain in enumerate(which):
        for step in range(ends[at + 1] - ends[at]):
            taken[ends[at] + step] = orders[offsets[chain] + step]
    return ends, taken


@compiled
def _with_vehicles(offsets: Ints, orders: Ints, vehicle_rows: Ints) -> Ints:
    rows = np.empty(len(orders) + len(vehicle_rows), np.int64)
    for chain, row in enumerate(vehicle_rows):
        for at in range(offsets[chain], offsets[chain + 1]):
            rows[at + chain] = orders[at]
        rows[offsets[chain + 1] + chain] = row
    return rows


@compiled
def _first_of_each(vehicles: Ints, offsets: Ints, orders: Ints) -> Flags:
    """By a 64-bit hash in an open table. A clash, which is all but impossible, loses a column."""
    size = 2 * len(vehicles) + 1
    seen, first = np.zeros(size, np.uint64), np.zeros(len(vehicles), np.bool_)
    for chain, vehicle in enumerate(vehicles):
        key = np.uint64(vehicle + 1)
        for at in range(offsets[chain], offsets[chain + 1] + 1):
            key = (key ^ (key >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
            key += np.uint64(orders[at] + 1 if at < offsets[chain + 1] else 0)
        slot = np.int64(key % np.uint64(size))
        while seen[slot] != 0 and seen[slot] != key:
            slot = (slot + 1) % size
        first[chain], seen[slot] = seen[slot] == 0, key
    return first
