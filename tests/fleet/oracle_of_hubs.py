"""Brute force with few chargers and with homes: every route, and every whole-minute charge."""

from collections import Counter
from functools import cache
from itertools import pairwise, product

import numpy as np

from tests.fleet.oracle import RANGE, subsets


def with_hubs(parameters, seed):
    rng = np.random.default_rng([seed, 1])

    def some(count):
        return rng.choice(list("ABCD"), count, replace=False).tolist()

    return parameters.replace(
        charging_stations=some(rng.choice([0, 1, 1, 2, 2, 3])) if rng.random() < 0.9 else None,
        home_stations=some(rng.integers(1, 3)) if rng.random() < 0.5 else None,
        serve_all=bool(rng.random() < 0.3),
    )


def ways(here, there, travel, p):
    """Each as its list of stations."""
    stops = [[each] for each in p.charging_stations or () if each not in (here, there)]
    paths = [[here, *stop, there] if stop or here != there else [here] for stop in [[], *stops]]
    return [path for path in paths if all(road in travel for road in pairwise(path))]


def least_wear(chain, paths, travel, p):
    """A path comes before each trip, and one after the last."""
    scale = p.wear * p.battery_price / (p.cycle_efficiency**2 * p.wear_a)
    least, promised = (round(RANGE * share) for share in (p.min_soc, max(p.min_soc, p.comfort_soc)))
    rate = round(RANGE / p.charge_minutes)

    def cycle(low, high):
        return scale * ((1 - low / RANGE) ** p.wear_b - (1 - high / RANGE) ** p.wear_b)

    def spare(k):
        if k in (0, len(chain)):
            return 3 * RANGE
        return rate * (chain[k][2] - chain[k - 1][3] - sum(map(travel.get, pairwise(paths[k]))))

    @cache
    def standing(k, at, level, left):
        """At one station of a path, with time `left` to charge so many levels."""
        if left < 0:
            return np.inf
        options, path = [np.inf], paths[k]
        if level < RANGE and (p.charging_stations is None or path[at] in p.charging_stations):
            worn = 0 if p.overnight_wear else cycle(level, level + 1)
            options.append(worn + standing(k, at, level + 1, left - (0 < k < len(chain))))
        if at + 1 < len(path):
            use, floor = travel[path[at], path[at + 1]], least
        elif k < len(chain):
            use, floor = chain[k][3] - chain[k][2], promised
        else:
            return 0.0
        if level - use >= floor:
            place = (
                (k, at + 1, level - use, left)
                if at + 1 < len(path)
                else (k + 1, 0, level - use, spare(k + 1))
            )
            options.append(p.overnight_wear * cycle(level - use, level) + standing(*place))
        return min(options)

    return min(standing(0, 0, level, spare(0)) for level in range(least, RANGE + 1))


def routes(chain, travel, p):
    """The cost and the roads of each way to drive it."""
    if any(before[3] > after[2] for before, after in pairwise(chain)):
        return
    between = [ways(before[1], after[0], travel, p) for before, after in pairwise(chain)]
    for home in p.home_stations or [None]:
        out = ways(home, chain[0][0], travel, p) if home else [[chain[0][0]]]
        back = ways(chain[-1][1], home, travel, p) if home else [[chain[-1][1]]]
        for paths in product(out, *between, back):
            roads = [road for path in paths for road in pairwise(path)]
            if (wear := least_wear(chain, paths, travel, p)) < np.inf:
                yield wear + p.relocation_cost * sum(map(travel.get, roads)), roads


def best_profit_with_hubs(trips, travel, p, rules=None):
    """None if no plan is allowed. Of plans with the same sides of the rules, the best is kept."""
    minutes, chains = [end - start for _, _, start, end in trips], {}
    for chain in subsets(len(trips)):
        for cost, roads in routes([trips[at] for at in chain], travel, p):
            counts = Counter([*chain, "vehicles"])
            for here, there in roads:
                counts.update({"relocations": 1, "minutes": travel[here, there] / 4})
                counts.update({"from A": here == "A", "to B or C": there in "BC"})
            value = (p.price + p.penalty) * sum(minutes[at] for at in chain) - cost
            value -= rules.cost_of(counts) if rules else 0
            key = chain, (1, *(rules.sides(counts) if rules else ()))
            chains[key] = max(value, chains.get(key, -np.inf))

    @cache
    def plans(left):
        if not left:
            return {(0,) * (1 + len(rules.rows if rules else ())): 0.0}
        found = {} if p.serve_all else dict(plans(left - {min(left)}))
        for (chain, sides), value in chains.items():
            if chain[0] == min(left) and left.issuperset(chain):
                for others, more in plans(left - set(chain)).items():
                    both = tuple(np.add(sides, others).tolist())
                    found[both] = max(value + more, found.get(both, -np.inf))
        return found

    profits = [
        value - p.vehicle_cost * (p.fleet_size or vehicles)
        for (vehicles, *sides), value in plans(frozenset(range(len(trips)))).items()
        if vehicles <= (p.fleet_size or len(trips)) and (not rules or rules.hold(sides))
    ]
    return max(profits) - p.penalty * sum(minutes) if profits else None
