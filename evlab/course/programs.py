"""The exercises whose answer is a function. Each trial yields its fault, or None."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from cvxpy.constraints import Constraint
from scipy.sparse import csr_array
from scipy.sparse.csgraph import bellman_ford
from scipy.stats import ttest_ind, ttest_rel

from evlab import fleet, staff
from evlab.chargers.views import network_arcs
from evlab.course.cases import small_city
from evlab.course.marking import Code, is_number
from evlab.course.numbers import THERE_AND_BACK, coarse
from evlab.data import standin
from evlab.plan import RELOCATION, TRIP

Answer = Callable[..., Any]
Faults = Iterator[str | None]


def _opening_charge(answer: Answer) -> Faults:
    for rentals in (
        [(0, 45)],
        [(0, 60), (120, 210)],
        [(0, 30), (300, 420)],
        [(0, 30), (40, 70), (90, 150)],
        [(0, 20), (20, 50), (200, 260), (270, 330)],
    ):
        clock = [[f"{8 + at // 60:02}:{at % 60:02}" for at in each] for each in rentals]
        city = small_city(*(("A", "A", *each) for each in clock))
        plan = fleet.solve(city, fleet.Parameters(fleet_size=1, serve_all=True)).plan
        given, truth = float(answer(rentals)), plan["soc_start"].iloc[0]
        hint = "That is more than it needs. It can charge between the rentals."
        if given < truth:
            hint = "The car would run dry. What it must bring back from a rental is never below 0."
        yield None if abs(given - truth) <= 0.001 else f"For {rentals} you give {given:.3f}. {hint}"


def _at_most_one(answer: Answer) -> Faults:
    city, parameters = standin.suzhou(8), fleet.Parameters(penalty=0, vehicle_cost=5)
    ids = city.trips["trip"].tolist()
    for bookings in (ids[:2], ids[2:5], ids[1::2], ids[5:6]):
        result = fleet.solve(city, parameters, constraints=partial(_with_last, answer, bookings))
        if result.objective is None:
            yield f"With the bookings {bookings} your constraints allow no plan."
        elif (served := result.plan["trip"].isin(bookings).sum()) > 1:
            yield f"The plan serves {served} of the bookings {bookings}. Limit their sum."
        is_other = ~city.trips["trip"].isin(bookings)
        days = (city.trips[is_other | (city.trips["trip"] == kept)] for kept in bookings)
        best = max(fleet.solve(replace(city, trips=day), parameters).kpis["profit"] for day in days)
        too_strict = f"With {bookings} you forbid too much. Any one of them may be served."
        yield None if result.kpis["profit"] > best - 0.001 else too_strict


def _with_last(answer: Answer, last: Any, first: Any) -> Any:
    return answer(first, last)


def _best_chain(answer: Answer) -> Faults:
    cases = [([0.5] * 3, [0.4] * 3), ([0.9, 0.6, 0.6], [0.7, 0.5, 0.45]), ([0.3] * 4, [0.2] * 4)]
    for seed in range(4):
        prices, energies = np.random.default_rng(seed).uniform(0.1, 0.6, (2, 7)).round(3).tolist()
        cases.append((prices, energies))
    for prices, energies in cases:
        chain, count = list(answer(list(prices), list(energies))), len(prices)
        chains = (
            list(each) for size in range(count + 1) for each in combinations(range(count), size)
        )
        drivable = (each for each in chains if sum(energies[at] for at in each) <= 1)
        best = max(sum(prices[at] for at in each) for each in drivable)
        case = f"For the prices {prices} and energies {energies} you give {chain}."
        if len(set(chain)) < len(chain) or not set(chain) <= set(range(count)):
            yield f"{case} List each rental once, by its position from 0."
        elif sum(energies[at] for at in chain) > 1 + 1e-9:
            yield f"{case} That takes more than a battery."
        elif sum(prices[at] for at in chain) < best - 1e-9:
            yield f"{case} Another is worth {best:.3f}. Try chains of every length."
        else:
            yield None


def _best_day(answer: Answer) -> Faults:
    greedy_trap = ("A", "A", "06:00", "07:00"), ("A", "B", "06:00", "09:00")
    fetch = ("B", "B", "08:00", "10:00"), ("A", "B", "11:00", "12:00")
    for trips in (THERE_AND_BACK[:1], THERE_AND_BACK, greedy_trap, fetch):
        table = network_arcs(small_city(*trips, spots=1, vehicles=[1, 0]), coarse())
        rates = table["kind"].map({TRIP: 13.0, RELOCATION: -11.5}).fillna(0)
        gains = (rates * (table["end"] - table["start"])).tolist()
        tails = list(table[["start", "origin", "level_start"]].itertuples(False, None))
        heads = list(table[["end", "destination", "level_end"]].itertuples(False, None))
        arcs, first = list(zip(tails, heads, gains, strict=True)), (6, "A", 4)
        given, truth = float(answer(arcs[::-1], first)), _longest_path(arcs, first)
        hint = "Too much: an arc can be taken only from the node where the last one ended."
        if given < truth:
            hint = "A better path exists. The arcs come in no order, so go through them by time."
        yield None if abs(given - truth) <= 0.01 else f"With {trips} you give {given:g}. {hint}"


def _longest_path(arcs: list[Any], first: Any) -> float:
    number = {node: at for at, node in enumerate({node for arc in arcs for node in arc[:2]})}
    table = pd.DataFrame([(number[tail], number[head], gain) for tail, head, gain in arcs])
    best = table.groupby([0, 1], as_index=False).max().to_numpy()
    ends = best[:, 0].astype(np.int32), best[:, 1].astype(np.int32)
    costs = csr_array((1e-9 - best[:, 2], ends), shape=(len(number),) * 2)
    return float(-bellman_ford(costs, indices=[number[first]]).min())


def _keep_a_reserve(answer: Answer) -> Faults:
    """The rival is the thesis's scheduler, on cars whose lowest allowed charge is the reserve."""
    parameters = staff.Parameters(vehicles=4, staff=None, hindsight=False)
    for seed in range(3):
        city = standin.staff_day(5, 30, 20, 0, seed)
        result = staff.solve(city, parameters, method=answer)
        rival = staff.solve(city, parameters.replace(min_soc=0.4), method="concurrent")
        lowest = result.plan.loc[result.plan["kind"] == TRIP, "soc_end"].min()
        if lowest < 0.4 - 1e-6:
            yield f"A trip ends at a charge of {lowest:.2f}. Look at each offer's soc_end."
        elif result.kpis["served"] < 0.8 * rival.kpis["served"]:
            yield (
                f"You serve {result.kpis['served']} trips, where {rival.kpis['served']} can be. "
                "Call epoch.accept(offer) for each trip that has an offer with enough charge. "
                "What a policy returns is not used."
            )
        else:
            yield None


def _paired_interval(answer: Answer) -> Faults:
    for seed, (days, luck) in enumerate([(400, 50), (900, 200), (300, 5)]):
        rng = np.random.default_rng(seed)
        one, other = rng.normal(100, luck, days) + rng.normal([[4], [0]], 10, (2, days))
        given = np.array(answer(one.copy(), other.copy()), float)
        truth, unpaired = (
            np.array(test(one, other).confidence_interval()) for test in (ttest_rel, ttest_ind)
        )
        is_near = partial(np.allclose, given, atol=0.02 * np.ptp(truth))
        hint = "It is the mean difference, less and plus 1.96 standard errors."
        if is_near(-truth[::-1]):
            hint = "Take one minus other."
        elif is_near(unpaired, rtol=0.02):
            hint = "That treats the days as unrelated. Take each day's difference first."
        yield None if is_near(truth) else f"You give {given.round(2).tolist()}. {hint}"


def _best_fleet(answer: Answer) -> Faults:
    for peaks, cost in [
        ([2, 3, 3, 4, 8], 20),
        ([2, 3, 3, 4, 8], 5),
        ([1, 1, 1, 9], 10),
        ([5, 9, 7, 8, 2, 2, 9], 8),
        ([4, 6], 35),
    ]:
        cars = np.arange(max(peaks) + 1)
        profits = 30 * np.minimum.outer(cars, peaks).mean(axis=1) - cost * cars
        given = answer(list(peaks), cost)
        hint = (
            "Your last car is used too seldom to pay."
            if given > profits.argmax()
            else ("One more would be used often enough to pay.")
        )
        is_best = given in cars[profits >= profits.max() - 1e-9]
        yield None if is_best else f"For {peaks} at a cost of {cost} you give {given}. {hint}"


def _is_finite(value: Any) -> bool:
    return is_number(value) and math.isfinite(value)


def _is_whole(value: Any) -> bool:
    return _is_finite(value) and value % 1 == 0


def _are_constraints(value: Any) -> bool:
    if not isinstance(value, list | tuple):
        return False
    return all(isinstance(each, Constraint) for each in value)


def _are_positions(value: Any) -> bool:
    return np.iterable(value) and all(isinstance(each, Integral) for each in value)


def _is_interval(value: Any) -> bool:
    if not isinstance(value, list | tuple | np.ndarray | pd.Series) or not np.iterable(value):
        return False
    ends = list(value)
    return len(ends) == 2 and all(map(_is_finite, ends)) and bool(ends[0] <= ends[1])


EXERCISES = {
    "1.4": Code(_opening_charge, ("rentals",), "one number, a share of a full battery", _is_finite),
    "2.3": Code(
        _at_most_one,
        ("decisions", "bookings"),
        "a list of cvxpy constraints, like [decisions.relocations <= 5]",
        _are_constraints,
    ),
    "3.3": Code(
        _best_chain, ("prices", "energies"), "a list of positions, like [0, 2]", _are_positions
    ),
    "4.4": Code(_best_day, ("arcs", "first"), "one number, the money gained", _is_finite),
    "5.3": Code(_keep_a_reserve, ("epoch",)),
    "6.4": Code(_paired_interval, ("one", "other"), "two numbers, (low, high)", _is_interval),
    "7.3": Code(_best_fleet, ("peaks", "cost"), "a whole number of cars", _is_whole),
}
