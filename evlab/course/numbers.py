"""The exercises whose answer is a number."""

from itertools import combinations, permutations
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linprog
from scipy.stats import poisson

import evlab
from evlab import chargers, fleet, staff
from evlab.course.cases import small_city
from evlab.course.marking import Number
from evlab.fleet.linearise import Concave, breakpoints
from evlab.result import Result

TIGHT = ("A", "A", "08:00", "09:00"), ("A", "A", "10:00", "11:30")
THERE_AND_BACK = ("A", "B", "06:00", "09:00"), ("B", "A", "10:00", "13:00")
SHORT, LONG = ("A", "A", "09:00", "09:30", "07:00"), ("A", "A", "09:15", "11:15", "09:05")
PEAKS = (2, 3, 3, 4, 8)  # rentals on the five days of lesson 7


def _fleet(*trips: tuple[str, ...], **values: Any) -> Result:
    return fleet.solve(small_city(*trips), fleet.Parameters(**values))


def _worth_of_a_second_car() -> float:
    one, two = (_fleet(*TIGHT, vehicle_cost=0, fleet_size=n).kpis["profit"] for n in (1, 2))
    return two - one


def _excess_of_tangents() -> float:
    level = np.linspace(0, 0.75, 301)
    lines = np.array([Concave(0.5).tangent(at) for at in (0, 0.75)]) @ [level, np.ones_like(level)]
    return float((lines.min(axis=0) - np.sqrt(1 - level)).max())


def _cars_by_links(big: float) -> float:
    """The variables are three links, and then three levels."""
    rows: list[list[float]] = [[1, 1, 0, 0, 0, 0], [0, 1, 1, 0, 0, 0]]
    for link, (before, after) in enumerate(combinations(range(3), 2)):
        rows.append([0.0] * 6)
        rows[-1][link], rows[-1][3 + before], rows[-1][3 + after] = big, -1, 1
    limits, bounds = [1, 1] + [big - 0.4] * 3, [(0.0, 1.0)] * 3 + [(0.4, 1.0)] * 3
    return 3 + float(linprog([-1, -1, -1, 0, 0, 0], rows, limits, bounds=bounds).fun or 0)


def _cars_by_chains(rentals: int) -> float:
    pairs = list(combinations(range(rentals), 2))
    covers = [[int(rental in pair) for pair in pairs] for rental in range(rentals)]
    return float(linprog(np.ones(len(pairs)), A_eq=covers, b_eq=np.ones(rentals)).fun or 0)


def coarse(**changes: Any) -> chargers.Parameters:
    grid = {"closing": 13, "interval_minutes": 60, "levels": 4, "km_cost": 0}
    return chargers.Parameters().replace(regular_minutes=240, fast_minutes=120, **grid, **changes)


def _network(*trips: tuple[str, ...], **changes: Any) -> Result:
    return chargers.solve(small_city(*trips, spots=1, vehicles=[1, 0]), coarse(**changes))


def _worth_of_a_fast_charger() -> float:
    free, none = (
        _network(*THERE_AND_BACK, charger_cost=0),
        _network(*THERE_AND_BACK, total_chargers=0),
    )
    return free.kpis["profit"] - none.kpis["profit"]


def _narrowest_groups() -> float:
    places = {"A": 0, "B": 2, "C": 3, "D": 5, "E": 9}
    roads = pd.DataFrame(
        {"origin": a, "destination": b, "km": abs(places[a] - places[b]), "minutes": 10}
        for a, b in permutations(places, 2)
    )
    city = evlab.read(small_city(*TIGHT).trips, pd.DataFrame({"station": list(places)}), roads)
    return float(chargers.elbow(city).query("groups == 2")["diameter_km"].item())


def _replay(*trips: tuple[str, ...], penalty: float = 0) -> Result:
    parameters = staff.Parameters(first_soc=1, staff=None, penalty=penalty, electricity_cost=0)
    return staff.solve(small_city(*trips, vehicles=[1, 0]), parameters)


def _regret() -> float:
    result = _replay(SHORT, LONG, penalty=0.15)
    return (result.bound or 0) - result.kpis["profit"]


def _last_hour(cars: int, car_cost: float = 20) -> np.ndarray:
    """The cost for each demand from 0 to 39."""
    return np.asarray(car_cost * cars + 100 * np.maximum(np.arange(40) - cars, 0))


def _expected(values: np.ndarray) -> float:
    return float(poisson.pmf(np.arange(40), 2) @ values)


def _spread_of_a_fourth_car() -> float:
    change = _last_hour(4) - _last_hour(3)
    return float(np.sqrt(_expected(change**2) - _expected(change) ** 2))


def _mean_profit(cars: int) -> float:
    """Of lesson 7's days, on which all rentals are out at once and each pays 30."""
    hour = ("A", "A", "08:00", "09:00")
    values = {"fleet_size": cars, "penalty": 0, "wear": False}
    return float(np.mean([_fleet(*[hour] * peak, **values).kpis["profit"] for peak in PEAKS]))


EXERCISES = {
    "1.1": Number(
        lambda: _fleet(("A", "A", "08:00", "08:30"), fleet_size=1, wear=False).kpis["cost_of_wear"],
        "money",
        0.01,
        "Between which two levels does the battery move?",
        {
            5.19: "That is the bottom fifth of the battery. This car is full.",
            6.39: "Wear is not linear.",
        },
    ),
    "1.2": Number(
        lambda: _fleet(*TIGHT, fleet_size=1).plan["soc_start"].iloc[0],
        "a share of a full battery",
        0.01,
        "How much can it charge between 09:00 and 10:00?",
        {0.4: "That covers the first rental, but an hour's charging then falls short."},
    ),
    "1.3": Number(
        _worth_of_a_second_car, "money a day", 0.01, "Only the first rental's levels change."
    ),
    "2.1": Number(
        _excess_of_tangents,
        "the units of y",
        0.001,
        "Set 1 - s/2 equal to 1.25 - s first.",
        {0.75: "That is the tangents' height. Take off the curve's."},
    ),
    "2.2": Number(
        lambda: len(breakpoints(0.5, 0.1)) - 1,
        "chords",
        0.01,
        "The part from 0.75 to 1 is a small copy of the whole.",
        {
            2: "The chord from 0.75 to 1 is still off by more than 0.1.",
            4: "Count chords, not points.",
        },
    ),
    "3.1": Number(
        lambda: _cars_by_links(10),
        "cars",
        0.001,
        "How far below 1 must the two links now be?",
        {1.02: "The links leave room for a little of x13, too."},
    ),
    "3.2": Number(
        lambda: _cars_by_chains(5),
        "cars",
        0.01,
        "Look for equal prices at which no chain is worth more than 1.",
        {3: "That is the bound rounded up. Give the relaxation's own value."},
    ),
    "4.1": Number(
        _worth_of_a_fast_charger,
        "money a day",
        0.1,
        "Without it, one trip is lost. How does the car get home?",
        {39: "It saves a trip, and also the drive that would replace that trip."},
    ),
    "4.2": Number(
        lambda: (
            _network(("A", "A", "06:00", "07:10")).plan.query("kind == 'trip'")["soc_end"].item()
        ),
        "a share of a full battery",
        0.01,
        "Count whole levels.",
        {0.71: "That is the true charge, which is no level.", 0.75: "That rounds the unsafe way."},
    ),
    "4.3": Number(
        _narrowest_groups,
        "km",
        0.1,
        "Try each place to cut.",
        {5: "Cutting at the largest gap is not the best."},
    ),
    "5.1": Number(
        _regret,
        "money",
        0.1,
        "Work out both profits, each with its penalty.",
        {45: "Hindsight too turns one trip away."},
    ),
    "5.2": Number(
        lambda: _replay(SHORT).kpis["profit"] / _replay(LONG).kpis["profit"],
        "a probability from 0 to 1",
        0.01,
        "One policy earns 9 for sure, and the other 36 or nothing.",
    ),
    "6.1": Number(
        lambda: _expected(_last_hour(1)),
        "money a day",
        0.1,
        "With no car it is 200. What does the first save?",
        {113.5: "The car has to be paid for, too."},
    ),
    "6.2": Number(_spread_of_a_fourth_car, "money", 0.1, "It is 100 times an unfair coin's."),
    "6.3": Number(
        lambda: min(range(9), key=lambda cars: _expected(_last_hour(cars, 45))),
        "cars",
        0.01,
        "Buy a car while it saves more than it costs.",
    ),
    "7.1": Number(
        lambda: _mean_profit(max(PEAKS)),
        "money a day",
        0.1,
        "All eight cars are paid for on every day.",
        {80: "That is the busiest day alone."},
    ),
    "7.2": Number(
        lambda: _mean_profit(4) - _mean_profit(3),
        "money a day",
        0.1,
        "On how many of the five days is it used?",
        {12: "Take off its cost.", 10: "That holds only on days when it is used."},
    ),
}
