"""What operators ask next: one more of something, a smaller or larger system, a changed world."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from evlab.operations.choice.layout import Layout
from evlab.operations.choice.trials import Outcome
from evlab.operations.ledger import margin_of
from evlab.operations.simulation import TOTALS, play
from evlab.operations.stage import build_stage
from evlab.result import Result
from evlab.scenario.assets import Assets
from evlab.scenario.period import Period
from evlab.scenario.scenario import Scenario

OFF = ((0.8, "20% lower"), (1.2, "20% higher"))
MORE = 0.1  # of an item, is added to find what one brings: chance would drown a single one
COPY_MINUTES = 60  # by which a further trip differs from the one that it copies, at most
RECOMMENDED, ONE_MORE, SIZE, FORECAST = "recommended", "one more", "size", "forecast"


class Alternative(NamedTuple):
    question: str
    change: str
    assets: Assets
    demand: float = 1.0
    added: int = 1


def alternatives_to(assets: Assets, layout: Layout, sizes: list[Assets]) -> Iterator[Alternative]:
    settings = layout.stage.scenario.settings
    names = [
        *(f"vehicle {name}" for name in settings.vehicles),
        *(f"charger {name}" for name in settings.chargers),
        *(f"person {shift}" for shift in settings.staff.shifts),
    ]
    for factor, word in OFF:
        yield Alternative(FORECAST, f"demand {word}", assets, demand=factor)
    for item, name in zip(layout.items, names, strict=True):
        more = layout.changed(assets, {item: max(1, round(MORE * item.total(assets)))})
        if added := item.total(more) - item.total(assets):
            yield Alternative(ONE_MORE, name, more, added=added)
    by_fleet = {int(each.vehicles.sum()): each for each in sizes}
    for vehicles, each in by_fleet.items():
        if vehicles != assets.vehicles.sum():
            yield Alternative(SIZE, f"fleet of {vehicles:,}", each)


def played(
    scenario: Scenario, period: Period, days_before: int, alternative: Alternative, seed: int
) -> Outcome:
    """Return what the alternative earns, simulated and audited like the recommendation."""
    scenario = _with_demand(scenario, alternative.demand, np.random.default_rng(seed))
    stage = build_stage(scenario, period)
    return outcome_of(play(stage, alternative.assets, "auto", days_before=days_before))


def outcome_of(result: Result) -> Outcome:
    assert result.ledger is not None
    return {"kpis": result.kpis, "daily": result.ledger["profit"].tolist()}


def table_of(recommended: Result, others: list[tuple[Alternative, Outcome]]) -> pd.DataFrame:
    """`gain` is over the recommendation, with an interval from the differences day by day.

    Of further vehicles, chargers or people, it is that for each of those `added`.
    """
    own = outcome_of(recommended)
    rows = [_row(RECOMMENDED, "none", own, own)]
    rows += [
        _row(FORECAST, f"price of power {word}", _repriced(recommended, factor), own)
        for factor, word in OFF
    ]
    rows += [_row(each.question, each.change, outcome, own, each.added) for each, outcome in others]
    return pd.DataFrame(rows)


def _row(question: str, change: str, outcome: Outcome, own: Outcome, added: int = 1) -> Outcome:
    kpis = outcome["kpis"]
    gain = (kpis["profit"] - own["kpis"]["profit"]) / added
    margin = margin_of(np.subtract(outcome["daily"], own["daily"])) / added
    return {
        "question": question,
        "change": change,
        **{name: kpis[name] for name in TOTALS},
        "served_share": kpis["served"] / (kpis["trips"] or 1),
        "profit": kpis["profit"],
        "added": added if question == ONE_MORE else 0,
        "gain": gain,
        "gain_low": gain - margin,
        "gain_high": gain + margin,
    }


def _repriced(result: Result, factor: float) -> Outcome:
    """The same plan. Playing it anew would hide so small a change in chance."""
    assert result.ledger is not None
    dearer = (factor - 1) * result.ledger["cost_of_electricity"]
    return {
        "kpis": result.kpis | {"profit": result.kpis["profit"] - dearer.mean()},
        "daily": (result.ledger["profit"] - dearer).tolist(),
    }


def _with_demand(scenario: Scenario, factor: float, rng: np.random.Generator) -> Scenario:
    """Without some trips drawn at random, or with copies of them at nearby times."""
    trips = scenario.city.trips
    drawn = trips.sample(frac=abs(factor - 1), random_state=rng)
    if factor <= 1:
        trips = trips.drop(drawn.index)
    else:
        shift = pd.to_timedelta(rng.integers(-COPY_MINUTES, COPY_MINUTES + 1, len(drawn)), "min")
        times = drawn.columns.intersection(["start", "end", "booked", "cancelled"])
        moved = {name: drawn[name] + shift.to_numpy() for name in times}
        longest = "+" * int(trips["trip"].str.len().max())  # so that no id is taken twice
        trips = pd.concat([trips, drawn.assign(trip=drawn["trip"] + longest, **moved)])
    return replace(scenario, city=replace(scenario.city, trips=trips.reset_index(drop=True)))
