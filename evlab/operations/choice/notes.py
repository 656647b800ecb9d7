"""What a recommendation rests on, and why it falls short where it does."""

from collections.abc import Iterator

import numpy as np

from evlab.operations.choice.layout import Layout
from evlab.operations.choice.search import Search, Tried, Wishes
from evlab.operations.notes import QUIET_DAY
from evlab.operations.stage import is_servable
from evlab.result import Result
from evlab.scenario.period import Period

WEEK = 7
NOTABLE_FALL = 0.01  # of the revenue
NOTABLE_CHANGE = 0.25  # in the trips a day
# One of these ends the notes on the choice. Those on the data and the simulation follow.
HAS_BOUND = (
    "The bound holds for any assets and policy on the days tested. It knows every trip in advance "
    "and needs no chargers, so it lies well above what can be reached."
)
NO_BOUND = (
    "There is no hindsight bound. It needs prices that are never negative, at most 30,000 trips on "
    "the days tested, and time to spare."
)


def servable_share(layout: Layout) -> float:
    """Of the trips seen, those within the range of some type of vehicle."""
    own = layout.stage.requests_of(0, layout.stage.period.days)
    wanted = layout.stage.world.requests["is_cancelled"][own] == 0
    return float(is_servable(layout.stage, own)[wanted].mean()) if wanted.any() else 1.0


def on_the_days(seen: Period, tested: Period, fitted: Tried) -> Iterator[str]:
    if seen == tested:
        yield (
            "The log is too short to keep a quarter of its days unseen. The profit is that of the "
            "days on which the assets were chosen, so it is no forecast, and likely too high."
        )
        return
    yield (
        f"The assets were chosen on {seen.first} to {seen.last}, where they earn "
        f"{fitted.first_profit:,.0f} a day. They then run on from there. The profit and the ledger "
        f"are those of {tested.first} to {tested.last}, which the choice never saw."
    )
    if tested.days < WEEK:
        yield (
            f"The log is too short for a sound forecast. Days unseen: {tested.days}, which leaves "
            "out some days of the week. Four weeks of trips would cover them all."
        )


def on_the_least_time(seconds: float) -> str:
    return (
        f"Even a first guess takes about {seconds:,.0f} s to simulate and audit on these days, "
        "which is over the time limit. Raise it, or choose fewer days with --from and --to."
    )


def on_the_demand(layout: Layout, tested: Result) -> Iterator[str]:
    trips_by_day, _ = np.histogram(layout.requests["start"], layout.stage.period.midnights())
    usual = np.median(trips_by_day[trips_by_day > 0]) if trips_by_day.any() else 0.0
    if quiet := int((trips_by_day < QUIET_DAY * usual).sum()):
        yield (
            f"Days seen with under a tenth of the usual trips: {quiet}. They bear all fixed costs, "
            "so less is bought. If the log is incomplete there, choose the days with --from and "
            "--to."
        )
    seen = len(layout.requests) / layout.stage.period.days
    unseen = tested.kpis["trips"]
    if abs(unseen - seen) > NOTABLE_CHANGE * seen:
        yield (
            f"The days tested are unlike the others: they have {unseen:,.0f} trips a day, against "
            f"{seen:,.0f}. If they are not typical, choose others with --test-from and --to."
        )


def on_the_wishes(layout: Layout, wishes: Wishes, fitted: Tried, tested: Result) -> Iterator[str]:
    seen = fitted.share
    unseen = tested.kpis["served"] / (tested.kpis["trips"] or 1)
    if seen >= wishes.min_share > unseen:
        yield (
            f"The assets serve {seen:.1%} on the days seen but {unseen:.1%} on the others, below "
            f"the {wishes.min_share:.1%} asked for. Ask for more to have a margin."
        )
    if seen >= wishes.min_share:
        return
    if (possible := servable_share(layout)) < wishes.min_share:
        why = f"only {possible:.1%} of the trips are within any vehicle's range"
    else:
        lost = fitted.outcome["lost"]
        cause = max(lost, key=lost.__getitem__)
        why = f"the most frequent cause of a loss is '{cause}'"
        if wishes.budget < float("inf"):
            why += f", and the budget is {wishes.budget:,.0f} a day"
    yield (
        f"No assets were found that serve {wishes.min_share:.1%}: {why}. The figures are those of "
        f"the closest, which serve {seen:.1%} on the days seen."
    )


def on_the_search(layout: Layout, search: Search, stop: str, tested: Result) -> Iterator[str]:
    best = search.best
    if best is None:
        yield "The time ended before any assets were tried, so these are only a first guess."
        return
    if stop != "solved":
        yield f"The search was cut short after {len(search.tried):,} choices; there may be better."
    if not best.assets.vehicles.any():
        yield _why_nothing_pays(layout, search)
    elif best.profit < 0:
        yield "These assets lose money. They are the best found that keep to what was asked."
    elif tested.kpis["profit"] < 0:
        yield "These assets pay on the days seen, but lose money on the days tested."
    if best.fall and best.fall > NOTABLE_FALL * best.outcome["revenue"]:
        yield (
            "The days seen begin with full batteries, and with vehicles where they are wanted. "
            f"Week after week, expect about {best.fall:,.0f} a day less than on those days. The "
            "choice allows for that."
        )


def _why_nothing_pays(layout: Layout, search: Search) -> str:
    fleets = [each for each in search.tried.values() if each and each.assets.vehicles.any()]
    if not fleets:
        return "Nothing is bought: the budget or the spots leave room for no vehicle."
    judged = [each for each in fleets if each.fall is not None]
    best = max(judged or fleets, key=lambda each: (each.assets.chargers.any(), each.profit))
    revenue = best.outcome["revenue"] - (best.fall or 0.0)
    text = (
        "Nothing that was tried pays, so nothing is bought. The best choice with vehicles has "
        f"{best.assets.vehicles.sum():,}, and would take {max(0.0, revenue):,.2f} a day at a cost "
        f"of {max(0.0, revenue) - best.profit:,.2f}, of which {layout.cost(best.assets):,.2f} is "
        "for vehicles, chargers and staff."
    )
    if any(each.first_profit > 0 for each in judged):
        text += (
            " Some choices pay at first, but not once their vehicles have drifted to where few "
            "trips start, or have run empty."
        )
    return text
