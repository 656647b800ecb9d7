"""The thesis's method: reactive column generation between the epochs (section 4.3.3)."""

import numpy as np

from evlab.arrays import Flags, Floats, Ints
from evlab.budget import Budget
from evlab.engines.kernels import compiled
from evlab.realtime.chains import (
    END,
    IMPOSSIBLE,
    Chains,
    as_dispatch,
    carried_over,
    chain_value,
    checked,
)
from evlab.realtime.state import Dispatch, Network, Orders, Resources, State
from evlab.relocation.labels import multi_label
from evlab.relocation.packing import TOLERANCE, Relaxation, best_trajectories
from evlab.relocation.parameters import Parameters

REPLACE, INSERT, DELETE = range(3)


class Reactive:
    """A policy. The thesis iterates until the next epoch; this makes a fixed number of iterations,
    and each takes in the bookings of its equal share of that time.
    """

    def __init__(self, parameters: Parameters, budget: Budget) -> None:
        self._parameters, self._budget = parameters, budget
        self._before: tuple[Chains, Orders] | None = None

    def __call__(self, state: State) -> Dispatch:
        parameters, relaxation = self._parameters, Relaxation(state)
        if self._before is None:
            pool = multi_label(state, parameters.link_labels, parameters.soc_weight)
        else:
            pool = carried_over(*self._before, state)
            last = state.now - parameters.delay_minutes
            times = np.linspace(last - parameters.epoch_minutes, last, parameters.iterations + 1)
            times[-1], known = np.inf, np.isin(state.orders.row, self._before[1].row)
            for until in times[1:]:
                self._budget.check()
                relaxation.sift(pool)
                arrived = ~known & (state.orders.booked < until)
                pool = pool.join(self._generate(state, relaxation, known, arrived))
                known |= arrived
        self._before = pool, state.orders
        return as_dispatch(state, best_trajectories(pool, relaxation, self._budget))

    def _generate(
        self, state: State, relaxation: Relaxation, known: Flags, arrived: Flags
    ) -> Chains:
        """The sets C and M. A vehicle's empty trajectory is basic where its row has slack."""
        parameters, (_, network, orders, free) = self._parameters, state
        basis = relaxation.columns.take(relaxation.share > TOLERANCE)
        load = np.bincount(relaxation.columns.vehicle, relaxation.share, len(free.time))
        idle = np.flatnonzero(load < 1 - TOLERANCE)
        empty = Chains(idle, np.zeros(len(idle)), np.zeros(len(idle) + 1, np.int64), idle[:0])
        basis, least = basis.join(empty), parameters.least_reduced_cost + TOLERANCE
        limits = least, parameters.new_columns
        found = checked(
            state, _search(network, orders, free, basis, relaxation.duals, known, *limits)
        )
        hosts, new = basis.join(found), np.flatnonzero(arrived)
        inserted = _insert(network, orders, free, hosts, new, parameters.least_increase)
        return found.take(relaxation.reduced(found) > TOLERANCE).join(checked(state, inserted))


@compiled
def _edit(chain: Ints, without: int, added: int, edited: Ints) -> Ints:
    """`chain` without one order and with another, in `edited`. END stands for none."""
    size = 0
    for order in chain:
        if END != added < order:
            edited[size], size, added = added, size + 1, END
        if order != without:
            edited[size], size = order, size + 1
    if added != END:
        edited[size], size = added, size + 1
    return edited[:size]


@compiled
def _search(
    network: Network, orders: Orders, free: Resources, basis: Chains,
    duals: Floats, known: Flags, least: float, most: int,
) -> Ints:  # fmt: skip
    """Algorithm 4.3: the trajectories met whose reduced cost exceeds `least`."""
    flat, improving, nothing = [0][:0], 0, np.full(1, END)
    scratch = np.empty(len(known) + 1, np.int64)
    for at, vehicle in enumerate(basis.vehicle):
        start = free.time[vehicle], free.station[vehicle], free.soc[vehicle]
        chain = basis.orders[basis.offsets[at] : basis.offsets[at + 1]]
        replaced, phase = list(chain)[::-1], REPLACE
        while phase <= DELETE:
            if phase == REPLACE and not replaced:
                phase = INSERT
            outside = known.copy()
            outside[chain] = False
            leaving = (
                np.full(1, replaced.pop())
                if phase == REPLACE
                else chain
                if phase == DELETE
                else nothing
            )
            best, best_chain = IMPOSSIBLE, chain
            for without in leaving:
                for added in nothing if phase == DELETE else np.flatnonzero(outside):
                    edited = _edit(chain, without, int(added), scratch)
                    reduced = chain_value(network, orders, edited, *start)
                    if reduced == IMPOSSIBLE or not len(edited):
                        continue
                    reduced -= duals[len(known) + vehicle] + duals[edited].sum()
                    improving += reduced > TOLERANCE
                    if reduced > least:
                        _note(flat, vehicle, edited)
                    if reduced > best:
                        best, best_chain = reduced, edited.copy()
            chain, phase = best_chain, phase + (phase != REPLACE and best == IMPOSSIBLE)
        if improving >= most or network.given_up[0]:
            break
    return np.array(flat)


@compiled
def _insert(
    network: Network,
    orders: Orders,
    free: Resources,
    hosts: Chains,
    new: Ints,
    least_increase: float,
) -> Ints:
    """Algorithm 4.4."""
    flat, scratch = [0][:0], np.empty(len(orders.row) + 1, np.int64)
    for at, vehicle in enumerate(hosts.vehicle):
        start = free.time[vehicle], free.station[vehicle], free.soc[vehicle]
        for order in new:
            edited = _edit(
                hosts.orders[hosts.offsets[at] : hosts.offsets[at + 1]], END, order, scratch
            )
            value = chain_value(network, orders, edited, *start)
            if value > IMPOSSIBLE and value - hosts.value[at] >= least_increase:
                _note(flat, vehicle, edited)
    return np.array(flat)


@compiled
def _note(flat: list[int], vehicle: int, chain: Ints) -> None:
    flat.append(vehicle)
    for order in chain:
        flat.append(order)
    flat.append(END)
