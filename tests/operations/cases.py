"""Small scenarios: one that can be worked on paper, and random ones with every feature."""

import numpy as np
import pandas as pd

import evlab

MONDAY = pd.Timestamp("2026-01-05")
PLAIN = {
    "service": {"price_per_minute": 1, "walk_metres": 0, "reserve": 0},
    "vehicles": {
        "car": {"battery_kwh": 40, "kwh_per_km": 0.2, "cost_per_day": 20, "battery_price": 0}
    },
    "chargers": {"slow": {"kw": 10, "efficiency": 1, "cost_per_day": 3}},
    "electricity": {"price_per_kwh": 0.5},
    "staff": {
        "wage_per_hour": 10,
        "shifts": ["06:00-14:00"],
        "speed_kmh": 10,
        "handling_minutes": 5,
    },
}


def scenario_of(trips, changes=None, day=MONDAY, timezone=None, columns=None, **stations):
    """Trips are (origin, destination, start hour, end hour, km). A, B and C lie 5 km apart."""
    table = pd.DataFrame(trips, columns=["origin", "destination", "start", "end", "km"])
    table = table.assign(**columns or {})
    for name in table.columns.intersection(["start", "end", "booked", "cancelled"]):
        table[name] = day + pd.to_timedelta(table[name], unit="h")
    roads = pd.DataFrame([(a, b, 12.0, 5.0) for a in "ABC" for b in "ABC" if a != b])
    roads.columns = ["origin", "destination", "minutes", "km"]
    listed = pd.DataFrame({"station": list("ABC"), **stations})
    city = evlab.read(table, listed, roads, timezone=timezone)
    return evlab.Scenario.of(city, **PLAIN).replace(changes or {})


def assets_of(vehicles="A", chargers="", staff=0, shift="06:00-14:00"):
    rows = [("vehicles", "car", at, 1) for at in vehicles]
    rows += [("chargers", "slow", at, 1) for at in chargers] + [("staff", shift, None, staff)]
    return pd.DataFrame(rows, columns=["kind", "type", "station", "count"])


def random_case(seed, days=4, stations=5, trips=160):
    rng = np.random.default_rng(seed)
    names, first = (
        [f"S{at}" for at in range(stations)],
        pd.Timestamp(rng.choice(["2026-03-27", "2026-10-23"])),
    )
    step = rng.choice([1, 15])
    minutes = np.sort(rng.integers(days * 1440, size=trips)) // step * step
    start = first.tz_localize("Europe/Oslo") + pd.to_timedelta(minutes, unit="min")
    log = pd.DataFrame(
        {
            "origin": rng.choice(names, trips, p=rng.dirichlet(np.ones(stations))),
            "destination": rng.choice(names, trips),
            "start": start,
            "end": start + pd.to_timedelta(rng.choice([15, 30, 45, 200], trips), unit="min"),
            "km": np.where(rng.random(trips) < 0.7, rng.uniform(1, 90, trips), np.nan),
            "energy": np.where(rng.random(trips) < 0.1, rng.uniform(0, 1, trips), np.nan),
            "booked": (start - pd.Timedelta(hours=2)).where(booked := rng.random(trips) < 0.4),
            "cancelled": (start - pd.Timedelta(hours=1)).where(booked & (rng.random(trips) < 0.2)),
        }
    )
    spots = rng.integers(2, 5, stations)
    places = pd.DataFrame(
        {"station": names, "lat": 60 + rng.uniform(0, 0.02, stations), "lon": 5.0}
    )
    places = places.assign(spots=spots, grid_kw=rng.choice([np.nan, np.nan, 5, 30], stations))
    shifts = ["06:00-14:00", "22:00-05:00", "00:00-24:00"]
    scenario = evlab.Scenario.of(
        evlab.read(log, places, timezone="Europe/Oslo"),
        service={"walk_metres": rng.choice([0, 600]), "reserve": rng.choice([0, 0.15])},
        vehicles={
            "small": {"battery_kwh": 20, "ac_kw": 3.7, "dc_kw": 0},
            "large": {"battery_kwh": 50, "kwh_per_km": 0.25, "dc_kw": [[0, 30], [0.4, 90], [1, 8]]},
        },
        chargers={"regular": {"kw": 11}, "fast": {"kw": 60, "current": "dc", "efficiency": 0.94}},
        electricity={
            "price_per_kwh": rng.uniform(-0.1, 0.5, 24).tolist(),
            "peak_price_per_kw_day": rng.choice([0, 0.3]),
        },
        staff={"shifts": shifts, "handling_minutes": rng.choice([0, 5])},
    )
    rows = [("vehicles", kind, at, rng.integers(2)) for kind in ("small", "large") for at in names]
    rows += [
        ("chargers", kind, at, rng.integers(2)) for kind in ("regular", "fast") for at in names
    ]
    rows += [("staff", shift, None, rng.integers(2)) for shift in shifts]
    rows.append(("vehicles", "large", names[spots.argmax()], int(spots.max() > 2)))
    return scenario, pd.DataFrame(rows, columns=["kind", "type", "station", "count"])
