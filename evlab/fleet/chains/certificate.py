"""Bounds from prices on the rentals. They hold for any prices, however these were found."""

from dataclasses import dataclass, field

import numpy as np

from evlab.arrays import Floats
from evlab.fleet.instance import SLACK, Instance, least_wear


@dataclass(frozen=True, order=True)
class Certificate:
    """A proof that no plan within some fleet limits is worth more than `bound`.

    Take any prices p >= 0 on the rentals and any fee f on a vehicle, and call a chain's value
    less its prices its net value. A plan is worth at most sum(p) + f * vehicles + the sum over
    its chains of (net value - f), and no two of its chains open with the same rental. It also
    follows that a plan with a chain whose net value is f - d is worth at most `bound` - d.

    Under own rules, values are those after the `tolls`, whose refund `bound` includes.
    """

    bound: float
    prices: Floats = field(compare=False)
    fee: float = field(compare=False)
    tolls: Floats = field(default_factory=lambda: np.zeros(0), compare=False)


def safe_certificate(instance: Instance) -> Certificate:
    """Each rental priced at the most that it can add, so that no chain pays for its vehicle."""
    rewards = -instance.relocation_cost.min(axis=0, initial=0) - min(instance.vehicle_cost, 0)
    if len(instance.stops) or len(instance.homes):  # then a rental can bring up to four drives
        rewards -= 3 * instance.relocation_cost.min(initial=0)
    wear = least_wear(instance, instance.return_soc, instance.energy)
    prices = (instance.gain - wear + rewards[instance.origin]).clip(0)
    return Certificate(float(prices.sum()), prices, 0.0)


def certify(
    instance: Instance, prices: Floats, best_by_opening: Floats, fewest: int, most: int
) -> Certificate:
    """The better certificate of these prices and of a blend with the safe ones.

    `best_by_opening` bounds the net value of the chains that open with each rental. A blend
    lowers all of these, and is best when about one for each vehicle stays above zero.
    """
    safe, shares = safe_certificate(instance).prices, [0.0]
    if instance.vehicle_cost > SLACK:
        vehicles = np.clip((safe - prices).sum() / instance.vehicle_cost, 0, len(prices) - 1)
        excess = max(0.0, np.sort(best_by_opening)[::-1][int(vehicles)])
        shares.append(excess / (excess + instance.vehicle_cost))
    return min(
        _with_best_fee(
            (1 - share) * prices + share * safe,
            (1 - share) * best_by_opening - share * instance.vehicle_cost,
            fewest,
            most,
        )
        for share in shares
    )


def _with_best_fee(prices: Floats, best_by_opening: Floats, fewest: int, most: int) -> Certificate:
    ranked = np.sort(best_by_opening)[::-1]
    fee = max(0.0, ranked[most]) if most < len(ranked) else 0.0
    if 0 < fewest <= len(ranked) and ranked[fewest - 1] < 0:
        fee = ranked[fewest - 1]
    bound = prices.sum() + max(fee * fewest, fee * most) + (ranked - fee).clip(0).sum()
    return Certificate(float(bound), prices, float(fee))
