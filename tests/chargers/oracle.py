"""Tiny random cities, and their optimum by listing every day that a vehicle could have."""

import math
from collections import Counter
from itertools import product

import numpy as np
import pandas as pd

import evlab
from evlab.chargers import Parameters

OPENING = pd.Timestamp("2026-01-05 08:00")
STEP = 60  # minutes


def tiny(seed, stations=None, intervals=None, trips=None, vehicles=2):
    """Covers one or two scenarios, two or three charger types, and most options."""
    rng = np.random.default_rng(seed)
    stations, intervals = stations or rng.integers(2, 4), intervals or rng.integers(4, 7)
    names, days, fast_types = [f"S{at}" for at in range(stations)], 1 + seed % 2, 1 + seed // 2 % 2
    log = []
    for day in range(days):
        for _ in range(trips or rng.integers(3, 8)):
            start = rng.integers(STEP * (intervals - 1)) // (STEP if rng.random() < 0.7 else 1)
            start *= STEP if start < intervals else 1
            times = [start, start + rng.choice([40, 60, 60, 100])]
            log.append(
                [*rng.choice(names, 2)]
                + [OPENING + pd.Timedelta(days=day, minutes=int(time)) for time in times]
                + [rng.choice([0.2, 0.5, 0.75, 1.0]), rng.uniform(5, 30)]
            )
    roads = [
        (a, b, rng.choice([0, 30, 60, 60, 90]), rng.uniform(1, 9), rng.choice([0, 0.1, 0.4]))
        for a, b in product(names, names)
        if a == b or rng.random() < 0.85
    ]
    held = np.bincount(rng.integers(stations, size=vehicles), minlength=stations)
    spots = held + rng.integers(2, size=stations)
    city = evlab.read(
        pd.DataFrame(log, columns=["origin", "destination", "start", "end", "energy", "revenue"]),
        pd.DataFrame({"station": names, "spots": spots, "vehicles": held}),
        pd.DataFrame(roads, columns=["origin", "destination", "minutes", "km", "energy"]),
    )
    home = names[held.argmax()]
    one = (0,) * (fast_types - 1) + (1,)
    options = [
        {"installed": {home: one}},
        {"fixed_chargers": {home: one}},
        {"total_chargers": int(rng.integers(3))},
        {"combustion": True},
        {"charging_tables": {"fast": (3, 3, 4, 4, 4)}},
        {"charging_tables": {"regular": (0, 1, 3, 4, 4)}},  # a flat battery needs a fast night
        {},
        {},
    ]
    return city, Parameters(
        opening=8,
        closing=8 + intervals,
        interval_minutes=STEP,
        levels=4,
        regular_minutes=240,
        fast_minutes=(120, 60)[-fast_types:],
        charger_cost=rng.uniform(0.5, 4, fast_types).round(2).cumsum().tolist(),
        wage=2,
        km_cost=0.1,
        staff=rng.integers(3),
        staff_window=rng.integers(1, 4),
        start_soc=rng.choice([0, 0.4, 0.7]),
        scenarios=days,
        probabilities=(0.3, 0.7) if days == 2 else None,
        **options[rng.integers(len(options))],
    )


def optimum(city, p):
    names = ["regular", "fast", "fast2"][: 1 + len(p.fast_minutes)]
    stations = city.stations.set_index("station").astype(int)
    homes = [name for name, count in stations["vehicles"].items() for _ in range(count)]
    choices = [_best_by_need(city, p, day, homes, names) for _, day in _days(city)]
    best, cells = -math.inf, list(product(stations.index, names[1:]))
    for new in product(*(range(stations["spots"][station] + 1) for station, _ in cells)):
        room, wanted = Counter(), []
        for (station, name), count in zip(cells, new, strict=True):
            at, none = names.index(name) - 1, [0] * len(names)
            room[station, name] = count + p.installed.get(station, none)[at]
            wanted.append((p.fixed_chargers or {}).get(station, none)[at])
        for station, spots in stations["spots"].items():
            room[station, "regular"] = spots - sum(room[station, name] for name in names[1:])
        if min(room.values()) < 0 or p.total_chargers not in (None, sum(new)):
            continue
        if (p.fixed_chargers is not None or p.combustion) and list(new) != wanted:
            continue
        prices = [p.station_charger_cost.get(name, p.charger_cost) for name in stations.index]
        profit = -sum(np.ravel(prices) * new)
        for weight, by_need in zip(p.probabilities or [1], choices, strict=True):
            fitting = (gain for need, gain in by_need.items() if all(room[c] >= n for c, n in need))
            profit += weight * max(fitting)
        best = max(best, profit)
    return best


def _days(city):
    return city.trips.groupby(city.trips["start"].dt.date)


def _best_by_need(city, p, day, homes, names):
    """For each peak use of the chargers, the most that the fleet can earn on this day."""
    best = {}
    for fleet in product(*(list(_lives(city, p, day, home, names)) for home in homes)):
        if sorted(end for end, _, _ in fleet) != sorted(homes):
            continue
        used = Counter(thing for _, _, things in fleet for thing in things)
        need = Counter()
        for (kind, *what), count in used.items():
            if kind == "spot":
                need[what[0], what[1]] = max(need[what[0], what[1]], count)
            elif count > (1 if kind == "trip" else p.staff):
                break
        else:
            key = frozenset(need.items())
            best[key] = max(best.get(key, -math.inf), sum(gain for _, gain, _ in fleet))
    return best


def _lives(city, p, day, home, names):
    """Every possible day of one vehicle: where it ends, what it earns and what it uses."""
    closing, opening = int(p.closing - p.opening), day["start"].min().normalize().replace(hour=8)
    minutes, km, energy = (table.stack().to_dict() for table in vars(city.travel).values())
    requests = [
        (trip, (trip.start - opening).seconds // 3600, -(-(trip.end - opening).seconds // 3600))
        for trip in day.itertuples()
    ]

    def charge(name, level):
        if name in p.charging_tables:
            return p.charging_tables[name][level]
        to_fill = [p.regular_minutes, *p.fast_minutes][names.index(name)]
        return min(4, level + int(4 * STEP / to_fill))

    def go(time, station, level, plugged, gain, used):
        for name in [plugged] if plugged else names:
            spot = [*used, ("spot", station, name, time)]
            if time < closing:
                yield from go(time + 1, station, charge(name, level), name, gain, spot)
                continue
            morning = level
            for _ in range(24 - closing):
                morning = charge(name, morning)
            if morning == 4:
                yield station, gain, spot
        drives = [
            (end, trip.destination, trip.energy, trip.revenue, [("trip", trip.trip)])
            for trip, start, end in requests
            if (start, trip.origin) == (time, station)
        ]
        for pair, length in minutes.items():
            if pair[0] == station != pair[1] and length < math.inf and p.staff:
                hours = max(1, math.ceil(length / STEP))
                windows = [("staff", time - back) for back in range(p.staff_window)]
                cost = p.wage * hours + p.km_cost * km[pair]
                cost *= p.relocation_factors[8 + time] if p.relocation_factors else 1
                drives.append((time + hours, pair[1], energy[pair], -cost, windows))
        for end, to, share, earned, things in drives:
            left = level - (0 if p.combustion else math.ceil(4 * share))
            if end <= closing and left >= 0 and level / 4 >= p.start_soc:
                yield from go(end, to, left, None, gain + earned, used + things)

    return go(0, home, 4, None, 0.0, [])
