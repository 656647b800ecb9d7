"""Tiny cities with random options and rules, and their optimum by listing every vehicle's day.

A day has six intervals of four hours, of which the last two are the night.
"""

import math
from collections import Counter
from itertools import product

import numpy as np
import pandas as pd

import evlab
from evlab.chargers import Parameters
from tests.random_rules import RandomRules

MIDNIGHT, HOURS, CLOSING, FULL = pd.Timestamp("2026-01-05"), 4, 4, 3
STATIONS, TYPES, RATES = ["A", "B"], ["regular", "fast"], {"regular": 1, "fast": 3}
KW = 1.0  # of one level in one interval


def tiny(seed):
    rng, days = np.random.default_rng(seed), 1 + seed % 2
    log = []
    for day, _ in product(range(days), range(4)):
        start = MIDNIGHT + pd.Timedelta(days=day, hours=int(HOURS * rng.integers(CLOSING)))
        ends = rng.choice(STATIONS, 2)
        log.append([*ends, start, start + pd.Timedelta(hours=3), rng.choice([0.3, 0.6, 1.0])])
    trips = pd.DataFrame(log, columns=["origin", "destination", "start", "end", "energy"])
    roads = pd.DataFrame({"origin": STATIONS, "destination": STATIONS[::-1], "minutes": [30, 45]})
    options = [
        {"wear": True, "battery_price": rng.uniform(1000, 9000)},
        {"vehicle_cost": rng.uniform(0, 20)},
        {"price_per_kwh": rng.uniform(-0.3, 1, 24).tolist()},
        {"grid_kw": rng.choice([1.5, 2, 3])},
        {"station_grid_kw": {"B": rng.choice([0, 1, 2.5])}},
        {"smart_charging": bool(rng.integers(2))},
    ]
    chosen = {name: each[name] for each in options if rng.random() < 0.45 for name in each}
    parameters = Parameters(
        opening=0,
        closing=HOURS * CLOSING,
        interval_minutes=60 * HOURS,
        levels=FULL,
        regular_minutes=60 * HOURS * FULL,
        fast_minutes=60 * HOURS,
        battery_kwh=0.8 * KW * HOURS * FULL,
        charging_efficiency=0.8,
        charger_cost=rng.uniform(0.5, 6),
        wage=0.5,
        km_cost=0.1,
        staff=rng.integers(1, 3),
        staff_window=2,
        start_soc=0,
        scenarios=days,
        probabilities=(0.25, 0.75) if days == 2 else None,
        **chosen,
    )
    too_many = _is_metered(parameters) and parameters.vehicle_cost is not None  # days to list
    city = evlab.read(
        trips.assign(revenue=rng.uniform(5, 30, len(trips))),
        pd.DataFrame({"station": STATIONS, "spots": [2 - too_many, 1], "vehicles": [1, 1]}),
        roads.assign(km=[3.0, 4.0], energy=rng.choice([0, 0.2], 2)),
    )
    return city, parameters, RandomRules(rng, _features(city, parameters, rng))


def _is_metered(p):
    limited = p.grid_kw is not None or p.station_grid_kw
    return bool(p.wear or p.price_per_kwh or limited or p.smart_charging)


def _features(city, p, rng):
    """By the key under which `_lives` counts it, each feature as a rule would write it."""
    day, time = rng.integers(p.scenarios), rng.integers(CLOSING)
    features = {
        "relocations": lambda d: d.relocations,
        "minutes": lambda d: d.relocation_minutes / 30,
        "vehicles": lambda d: d.vehicles_used,
        "new": lambda d: d.new_chargers,
        ("new", "A"): lambda d: d.new_chargers_at("A", "fast"),
        ("vehicles", "B"): lambda d: d.vehicles_at(["B"]),
        ("between", "A"): lambda d: d.relocations_between("A", "B"),
        ("from", day, time, "B"): lambda d: d.relocations_from("B")[day, time],
        ("to", day, time, "B"): lambda d: d.relocations_to("B")[day, time],
        ("parked", day, time, "A", "fast"): lambda d: d.parked("A", "fast")[day, time],
    }
    for trip in rng.choice(city.trips["trip"], 4):
        features["trip", trip] = lambda d, trip=trip: d.served[trip]
    if _is_metered(p):
        features["power", day, time + 2, "A"] = lambda d: d.power("A")[day, time + 2]
    return features


def optimum(city, p, rules):
    """None if no plan meets the rules."""
    spots, found = city.stations.set_index("station")["spots"].astype(int).to_dict(), []
    counts = list(product(*(range(spots[at] + 1) for at in STATIONS)))
    lives = [
        {home: list(_lives(city, p, day, home)) for home in STATIONS} for day in range(p.scenarios)
    ]
    for fleet in [(1, 1)] if p.vehicle_cost is None else counts:
        homes = [home for home, count in zip(STATIONS, fleet, strict=True) for _ in range(count)]
        days = [_fleets(p, rules, own, homes) for own in lives]
        for new in counts:
            room = {(at, "fast"): count for at, count in zip(STATIONS, new, strict=True)}
            room |= {(at, "regular"): spots[at] - room[at, "fast"] for at in STATIONS}
            assets = {"vehicles": sum(fleet), ("vehicles", "B"): fleet[1]}
            assets |= {"new": sum(new), ("new", "A"): new[0]}
            cost = p.charger_cost[0] * sum(new) + (p.vehicle_cost or 0) * sum(fleet)
            for chosen in product(*(_fitting(day, room).items() for day in days)):
                sides = np.sum([rules.sides(assets), *(each for each, _ in chosen)], axis=0)
                if rules.hold(sides):
                    found.append(sum(gain for _, gain in chosen) - cost - rules.cost_of(assets))
    return max(found, default=None)


def _fitting(fleets, room):
    best = {}
    for (need, sides), gain in fleets.items():
        if all(room[place] >= count for place, count in need):
            best[sides] = max(best.get(sides, -math.inf), gain)
    return best


def _fleets(p, rules, lives, homes):
    """By the spots needed and the rules' left sides, the most that the fleet earns on a day."""
    partial = {((), frozenset(), rules.sides({})): 0.0}
    for home in homes:
        own, grown = {}, {}
        for end, gain, used, counts in lives[home]:
            key = end, frozenset(used.items()), rules.sides(counts)
            own[key] = max(own.get(key, -math.inf), gain - rules.cost_of(counts))
        for ((ends, before, sides), earned), ((end, used, more), gain) in product(
            partial.items(), own.items()
        ):
            total = dict(before)
            for thing, count in used:
                total[thing] = total.get(thing, 0) + count
                if total[thing] > _most(p, thing):
                    break
            else:
                added = tuple(a + b for a, b in zip(sides, more, strict=True))
                key = tuple(sorted([*ends, end])), frozenset(total.items()), added
                grown[key] = max(grown.get(key, -math.inf), earned + gain)
        partial = grown
    best = {}
    for (ends, used, sides), gain in partial.items():
        if list(ends) == homes:
            need = Counter()
            for (kind, *what), count in used:
                if kind == "spot":
                    need[what[0], what[1]] = max(need[what[0], what[1]], count)
            key = frozenset(need.items()), sides
            best[key] = max(best.get(key, -math.inf), gain)
    return best


def _most(p, thing):
    if thing[0] == "power":
        return p.station_grid_kw.get(thing[1], p.grid_kw) / KW
    if thing[0] == "spot":
        return 2 if thing[1] == "A" else 1
    return 1 if thing[0] == "trip" else p.staff


def _lives(city, p, day, home):
    """Every day of one vehicle: its end, its gain, the shared things used, and its features."""
    chance = (p.probabilities or [1])[day]
    smart = _is_metered(p) and p.smart_charging is not False
    minutes, km, energy = (table.stack().to_dict() for table in vars(city.travel).values())
    trips = [trip for trip in city.trips.itertuples() if (trip.start - MIDNIGHT).days == day]

    def charging_cost(time, low, high):
        price = np.mean(p.price_per_kwh[HOURS * time :][:HOURS]) if p.price_per_kwh else 0
        wear = (1 - low / FULL) ** p.wear_b - (1 - high / FULL) ** p.wear_b
        wear *= p.wear * p.battery_price / (p.wear_a * p.cycle_efficiency**2)
        return price * KW * HOURS * (high - low) + wear

    def go(time, at, level, plugged, gain, used, counts):
        if time == 24 // HOURS:
            if level == FULL:
                yield at, chance * gain, Counter(used), counts
            return
        for name in [plugged] if plugged else TYPES:
            most = min(FULL, level + RATES[name])
            for after in range(level if smart else most, most + 1):
                things = [("spot", at, name, time)]
                if p.station_grid_kw.get(at, p.grid_kw) is not None:
                    things += [("power", at, time)] * (after - level)
                seen = {("parked", day, time, at, name): 1}
                seen["power", day, time, at] = KW * (after - level)
                earned = gain - charging_cost(time, level, after)
                yield from go(
                    time + 1, at, after, name, earned, used + things, counts + Counter(seen)
                )
        if time >= CLOSING:
            return
        drives = [
            (trip.destination, trip.energy, trip.revenue, [key := ("trip", trip.trip)], {key: 1})
            for trip in trips
            if (trip.start.hour, trip.origin) == (HOURS * time, at)
        ]
        road = at, to = at, "AB".replace(at, "")
        seen = {"relocations": chance, "minutes": chance * minutes[road] / 30}
        seen |= {("between", at): chance, ("from", day, time, at): 1, ("to", day, time, to): 1}
        windows = [("staff", time - back) for back in range(p.staff_window)]
        drives.append((to, energy[road], -p.wage * HOURS - p.km_cost * km[road], windows, seen))
        for to, share, earned, things, seen in drives:
            if (left := level - math.ceil(FULL * share)) >= 0:
                yield from go(
                    time + 1, to, left, None, gain + earned, used + things, counts + Counter(seen)
                )

    return go(0, home, FULL, None, 0.0, [], Counter())
