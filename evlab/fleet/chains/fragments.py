"""Fragments of chains.

Where on-demand charging leaves a battery drained at the end of a rental, what follows no longer
depends on what came before. Chains are cut there. Any fragment may follow any that ends with
the right rental, so few fragments stand for very many chains, and stay short when chains are long.
"""

import numpy as np

from evlab.arrays import Floats, Ints
from evlab.fleet.charging import UNDRIVABLE, rental_values
from evlab.fleet.instance import Instance
from evlab.fleet.quantities import DEPOT
from evlab.fleet.visits import RENTAL

Fragment = tuple[int, ...]  # the rental that it follows, or DEPOT, and then its own visits
Fragments = dict[Fragment, float]  # with their values


def split(instance: Instance, rentals: Ints, offsets: Ints) -> Fragments:
    """The fragments of the drivable ones among chains laid end to end."""
    if not len(rentals):
        return {}
    values, drained = rental_values(instance, rentals, offsets)
    opens = np.zeros(len(rentals), bool)
    opens[offsets[:-1]] = True
    starts = np.flatnonzero(opens | np.roll(drained, 1))
    follows = np.where(opens[starts], DEPOT, rentals[starts - 1] & RENTAL)
    spans = np.column_stack([follows, starts, np.append(starts[1:], len(rentals))]).tolist()
    listed, totals = rentals.tolist(), np.add.reduceat(values, starts).tolist()
    return {
        (before, *listed[start:end]): value
        for (before, start, end), value in zip(spans, totals, strict=True)
        if value > UNDRIVABLE
    }


def continuations(instance: Instance, rentals: Ints, offsets: Ints) -> Fragments:
    """As `split`, for chains whose first rental only says where a drained vehicle comes from."""
    fragments = split(instance._replace(starts_full=False), rentals, offsets)
    return {fragment: value for fragment, value in fragments.items() if fragment[0] != DEPOT}


def above(chains: Fragments, prices: Floats, floor: float) -> Fragments:
    """Of fragments that are whole chains, those whose value less prices is above `floor`."""
    price = prices.tolist()
    return {
        chain: value
        for chain, value in chains.items()
        if value - sum(price[visit & RENTAL] for visit in chain[1:]) > floor - 1e-6
    }


def without_detours(fragments: Fragments) -> Fragments:
    """Of those that differ only in their stops and home, the one that is worth most."""
    ranked = sorted(fragments, key=fragments.__getitem__)
    best = {tuple(visit & RENTAL for visit in each): each for each in ranked}
    return {each: fragments[each] for each in best.values()}


def best_by_opening(fragments: Fragments, prices: Floats) -> Floats:
    """For each rental, the best value less prices of a chain of `fragments` that it opens."""
    price, onward = prices.tolist(), [0.0] * len(prices)
    best = np.full(len(prices), UNDRIVABLE)
    for fragment in sorted(fragments, reverse=True):
        before, rentals = fragment[0], [visit & RENTAL for visit in fragment[1:]]
        net = fragments[fragment] - sum(price[each] for each in rentals) + onward[rentals[-1]]
        if before == DEPOT:
            best[rentals[0]] = max(best[rentals[0]], net)
        else:
            onward[before] = max(onward[before], net)
    return best
