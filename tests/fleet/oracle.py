"""Brute force for the fleet study, and random instances small enough for it."""

from collections import Counter
from functools import cache
from itertools import combinations, pairwise

import numpy as np

from evlab.fleet import Parameters
from tests.helpers import make_city
from tests.random_rules import RandomRules

RANGE = 30  # minutes; with whole minutes, a battery then has 31 levels that matter


def random_case(seed, count=6, whole=True):
    """Trips, travel and parameters. Travel is asymmetric, with gaps and no triangle inequality."""
    rng = np.random.default_rng(seed)

    def draw(low, high):
        return int(rng.integers(low, high)) if whole else round(rng.uniform(low, high), 3)

    stations, longest = "ABCD", rng.choice([6, 15, RANGE + 2])
    travel = {
        (a, b): draw(0, 9) for a in stations for b in stations if a != b and rng.random() < 0.85
    }
    starts = sorted(draw(0, count * longest * rng.choice([0.6, 1.2])) for _ in range(count))
    trips = [(*rng.choice(list(stations), 2), start, start + draw(1, longest)) for start in starts]
    parameters = Parameters(
        range_minutes=RANGE,
        charge_minutes=RANGE / rng.choice([1, 2]) if whole else rng.uniform(10, 90),
        vehicle_cost=rng.choice([0, 8, 20, 45]),
        price=rng.choice([0.8, 2.5, 6]),
        relocation_cost=rng.choice([0, 0.3, 1.5]),
        min_soc=rng.choice([0, 0, 0.1]),
        comfort_soc=rng.choice([0, 0, 0.2]),
        fleet_size=[None, None, None, 1, 2][rng.integers(5)],
        wear=bool(rng.random() < 0.85),
        overnight_wear=bool(rng.random() < 0.5),
        wear_b=rng.choice([0.795, 0.5]),
    )
    return trips, travel, parameters


def random_city(seed, count=6, whole=True):
    trips, travel, parameters = random_case(seed, count, whole)
    return make_city(trips, travel), parameters


def chain_cost(chain, travel, p):
    """The least cost of relocation and wear over every whole-minute way to charge."""
    scale = p.wear * p.battery_price / (2 * p.cycle_efficiency**2 * p.wear_a)
    least, promised = (round(RANGE * share) for share in (p.min_soc, max(p.min_soc, p.comfort_soc)))
    rate = round(RANGE / p.charge_minutes)

    def wear(low, high):  # equation (3), there and back
        return 2 * scale * ((1 - low / RANGE) ** p.wear_b - (1 - high / RANGE) ** p.wear_b)

    def drive(level, minutes):
        return wear(level - minutes, level) if p.overnight_wear else 0

    def charge(level, amount):
        return 0 if p.overnight_wear else wear(level, level + amount)

    @cache
    def from_start(k, level):
        _, here, start, end = chain[k]
        left = level - (end - start)
        if left < promised:
            return np.inf
        if k + 1 == len(chain):
            return drive(level, end - start)
        there, _, departure, _ = chain[k + 1]
        minutes = 0 if here == there else travel[here, there]
        options = [np.inf]
        for first in range(max(0, least + minutes - left), RANGE - left + 1):
            arrives = left + first - minutes
            spare = min(rate * (departure - end - minutes) - first, RANGE - arrives)
            cost = charge(left, first) + drive(left + first, minutes) + p.relocation_cost * minutes
            options += [
                cost + charge(arrives, more) + from_start(k + 1, arrives + more)
                for more in range(spare + 1)
            ]
        return drive(level, end - start) + min(options)

    for (_, here, _, end), (there, _, start, _) in pairwise(chain):
        if end + (0 if here == there else travel.get((here, there), np.inf)) > start:
            return np.inf
    return min(from_start(0, level) for level in range(RANGE + 1))


def subsets(count):
    return [each for size in range(1, count + 1) for each in combinations(range(count), size)]


def best_packing(values, count, vehicles):
    """The best total of at most `vehicles` disjoint chains out of {chain: value}."""

    @cache
    def best(left, vehicles):
        if not left or not vehicles:
            return 0.0
        options = [
            value + best(left - set(chain), vehicles - 1)
            for chain, value in opened_by[min(left)]
            if left.issuperset(chain)
        ]
        return max([best(left - {min(left)}, vehicles), *options])

    opened_by = [
        [each for each in values.items() if each[0][0] == at and each[1] > 0] for at in range(count)
    ]
    return best(frozenset(range(count)), vehicles)


def best_profit(trips, travel, p):
    minutes = np.array([end - start for _, _, start, end in trips])
    values = {
        chain: (p.price + p.penalty) * minutes[list(chain)].sum()
        - chain_cost([trips[at] for at in chain], travel, p)
        - (p.vehicle_cost if p.fleet_size is None else 0)
        for chain in subsets(len(trips))
    }
    fixed = p.penalty * minutes.sum() + p.vehicle_cost * (p.fleet_size or 0)
    return best_packing(values, len(trips), p.fleet_size or len(trips)) - fixed


def random_rules(seed, count):
    rng = np.random.default_rng(seed)
    features = {
        "vehicles": lambda d: d.vehicles_used,
        "relocations": lambda d: d.relocations,
        "minutes": lambda d: d.relocation_minutes / 4,
        "from A": lambda d: d.relocations_between("A"),
        "to B or C": lambda d: d.relocations_between(destinations=["B", "C"]),
    }
    for at in rng.choice(count, 4).tolist():
        features[at] = lambda d, at=at: d.served[str(at + 1)]
    return RandomRules(rng, features)


def best_profit_under(rules, trips, travel, p):
    """By every way to share the trips out; None if none meets the rules."""
    minutes, chains = [end - start for _, _, start, end in trips], {}
    for chain in subsets(len(trips)):
        own = [trips[at] for at in chain]
        if (cost := chain_cost(own, travel, p)) < np.inf:
            counts = Counter([*chain, "vehicles"])
            for (_, here, _, _), (there, _, _, _) in pairwise(own):
                if here != there:
                    counts.update({"relocations": 1, "minutes": travel[here, there] / 4})
                    counts.update({"from A": here == "A", "to B or C": there in "BC"})
            chains[chain] = (p.price + p.penalty) * sum(minutes[at] for at in chain) - cost, counts

    def plans(left):
        if not left:
            yield 0.0, Counter()
            return
        yield from plans(left - {min(left)})
        for chain, (value, counts) in chains.items():
            if chain[0] == min(left) and left.issuperset(chain):
                yield from (
                    (value + more, counts + others) for more, others in plans(left - set(chain))
                )

    profits = [
        value - rules.cost_of(counts) - p.vehicle_cost * (p.fleet_size or counts["vehicles"])
        for value, counts in plans(frozenset(range(len(trips))))
        if rules.hold(rules.sides(counts)) and counts["vehicles"] <= (p.fleet_size or len(trips))
    ]
    return max(profits) - p.penalty * sum(minutes) if profits else None
