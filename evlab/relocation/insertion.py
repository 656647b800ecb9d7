"""The insertion benchmark of section 4.4.1.1."""

import numpy as np

from evlab.arrays import Ints
from evlab.budget import Budget
from evlab.engines.kernels import compiled
from evlab.realtime.chains import END, Chains, as_dispatch, carried_over, chain_value, checked
from evlab.realtime.state import NOBODY, Dispatch, Network, Orders, Resources, State
from evlab.relocation.labels import multi_label
from evlab.relocation.packing import TOLERANCE, Relaxation, best_trajectories
from evlab.relocation.parameters import Parameters

RELOCATE, EXCHANGE, TWO_OPT = range(3)


class Insertion:
    """A policy. It gives each new rental one chance, and never takes up a rejected one again."""

    def __init__(self, parameters: Parameters, budget: Budget) -> None:
        self._parameters, self._budget = parameters, budget
        self._before: tuple[Chains, Orders] | None = None

    def __call__(self, state: State) -> Dispatch:
        if self._before is None:
            pool = multi_label(state, self._parameters.link_labels, self._parameters.soc_weight)
            best = best_trajectories(pool, Relaxation(state), self._budget)
        else:
            best = self._revised(state, *self._before)
        self._before = best, state.orders
        return as_dispatch(state, best)

    def _revised(self, state: State, plan: Chains, before: Orders) -> Chains:
        """Insert the new rentals, drop the cancelled ones, and improve the plan."""
        seen = state if self._parameters.cancel_first else _with_cancelled(state, before)
        new = np.flatnonzero(~np.isin(seen.orders.row, before.row))
        new = new[np.argsort(seen.orders.booked[new], kind="stable")]
        plan = _changed(seen, carried_over(plan, before, seen), new, improve=False)
        return _changed(state, carried_over(plan, seen.orders, state), new[:0], improve=True)


def _with_cancelled(state: State, before: Orders) -> State:
    """As if nothing had been cancelled since the epoch that knew the orders `before`."""
    gone = before.take((before.start >= state.now) & ~np.isin(before.row, state.orders.row))
    both = Orders(*map(np.append, state.orders, gone))  # type: ignore[arg-type]
    return state._replace(orders=both.take(np.lexsort((both.row, both.start))))


def _changed(state: State, plan: Chains, new: Ints, improve: bool) -> Chains:
    owner = np.full(len(state.orders.row), NOBODY)
    owner[plan.orders] = np.repeat(plan.vehicle, np.diff(plan.offsets))
    return checked(state, _change(state.network, state.orders, state.free, owner, new, improve))


@compiled
def _change(
    network: Network, orders: Orders, free: Resources, owner: Ints, new: Ints, improve: bool
) -> Ints:
    """Insert the `new` orders. To `improve`, apply the three operators until none gains."""
    chains = [np.flatnonzero(owner == vehicle) for vehicle in range(len(free.time))]
    scratch = np.empty((2, len(owner) + 1), np.int64)

    def value(vehicle: int, chain: Ints) -> float:
        return chain_value(
            network, orders, chain, free.time[vehicle], free.station[vehicle], free.soc[vehicle]
        )

    values = [value(vehicle, chains[vehicle]) for vehicle in range(len(chains))]
    for at in range(len(new)):
        most, best = TOLERANCE, NOBODY
        for vehicle, chain in enumerate(chains):
            increase = (
                value(vehicle, _merge(chain, END, END, new[at : at + 1], scratch[0]))
                - values[vehicle]
            )
            most, best = (increase, vehicle) if increase > most else (most, best)
        if best != NOBODY:
            chains[best] = _merge(chains[best], END, END, new[at : at + 1], scratch[0]).copy()
            values[best] += most
    changed = np.full(len(chains), improve)
    while changed.any() and not network.given_up[0]:
        recent, changed = changed, np.zeros_like(changed)
        for one, other in np.ndindex(len(chains), len(chains)):
            a, b = chains[one], chains[other]
            moves = (
                (len(a), len(b) + 1, 3)
                if one != other and (recent[one] or recent[other])
                else (0, 0, 0)
            )
            for i, j, operator in np.ndindex(moves):
                if (operator == RELOCATE and j) or (operator == EXCHANGE and j == len(b)):
                    continue
                i_end = len(a) if operator == TWO_OPT else i + 1
                j_end = len(b) if operator == TWO_OPT else j + operator
                new_a, new_b = (
                    _merge(a, i, i_end, b[j:j_end], scratch[0]),
                    _merge(b, j, j_end, a[i:i_end], scratch[1]),
                )
                gains = value(one, new_a), value(other, new_b)
                if gains[0] + gains[1] > values[one] + values[other] + TOLERANCE:
                    chains[one], chains[other] = new_a.copy(), new_b.copy()
                    values[one], values[other] = gains
                    changed[one] = changed[other] = True
                    break
    flat = [0][:0]
    for vehicle, chain in enumerate(chains):
        flat += [vehicle] + list(chain) + [END]  # noqa: RUF005
    return np.array(flat)


@compiled
def _merge(chain: Ints, cut: int, cut_end: int, added: Ints, merged: Ints) -> Ints:
    """`chain` without `chain[cut:cut_end]` and with `added`, in order of departure, in `merged`."""
    size, taken = 0, 0
    for at, order in enumerate(chain):
        while taken < len(added) and added[taken] < order:
            merged[size], size, taken = added[taken], size + 1, taken + 1
        if not cut <= at < cut_end:
            merged[size], size = order, size + 1
    for order in added[taken:]:
        merged[size], size = order, size + 1
    return merged[:size]
