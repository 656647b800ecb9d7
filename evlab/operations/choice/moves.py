"""The assets that a search tries next. A `step` is a share of an item's count, and at least one."""

from collections.abc import Iterable
from itertools import permutations, product

from evlab.operations.choice.layout import Item, Layout
from evlab.scenario.assets import Assets

STATIONS_TRIED, PAIRS_TRIED = 4, 3  # the most and the least deserving, in moves at one station
MOST_PAIRED = 10  # counts that a city may have, for every two of them to be changed together


def more_or_fewer(layout: Layout, assets: Assets, step: float) -> list[Assets]:
    """Of one item, or of everything."""
    sizes = {item: _size(assets, item, step) for item in layout.items}
    found = [scaled(layout, assets, 1 + sign * step) for sign in (1, -1)]
    for item, size in sizes.items():
        found += [layout.changed(assets, {item: sign * size}) for sign in (1, -1)]
    return found


def exchanges(layout: Layout, assets: Assets, step: float) -> list[Assets]:
    """One type or shift for another, and more of one kind for as much money's worth of another."""
    changes = []
    for given, taken in permutations(layout.items, 2):
        if not given.total(assets):
            continue
        size, cost = _size(assets, given, step), layout.unit_cost
        if given.kind == taken.kind:
            changes.append({given: -size, taken: size})
            if given.kind != "staff":
                changes.append({given: -given.total(assets), taken: given.total(assets)})
        if given.kind == taken.kind == "staff" or not (cost[given] and cost[taken]):
            continue
        money = min(size * cost[given], _size(assets, taken, step) * cost[taken])
        money = max(money, cost[given], cost[taken])
        bought = int(money / cost[taken] + 1e-9)
        if bought <= max(1, taken.total(assets)):
            sold = -int(-bought * cost[taken] // cost[given])
            changes.append({given: -sold, taken: bought})
    return [layout.changed(assets, each) for each in changes]


def at_single_stations(layout: Layout, assets: Assets) -> list[Assets]:
    """One vehicle or charger more, fewer, or elsewhere, against the rule; or a charger at each."""
    found = []
    for item in layout.items:
        if item.kind == "staff":
            continue
        gainers, losers = layout.gainers(assets, item), layout.losers(assets, item)
        changes = _one_more_or_fewer(gainers[:STATIONS_TRIED], losers[:STATIONS_TRIED])
        pairs = product(losers[:PAIRS_TRIED], gainers[:PAIRS_TRIED])
        changes += [{source: -1, target: 1} for source, target in pairs if source != target]
        found += [layout.at_stations(assets, item, each) for each in changes]
        if item.kind == "chargers":
            found.append(layout.everywhere(assets, item))
    return found


def two_at_once(layout: Layout, assets: Assets) -> list[Assets]:
    """In a tiny city, where one unit weighs much: any two changes of one unit each."""
    if sum(counts.size for counts in assets) > MOST_PAIRED:
        return []
    return [both for one in _one_unit(layout, assets) for both in _one_unit(layout, one)]


def _one_unit(layout: Layout, assets: Assets) -> list[Assets]:
    found = []
    for item in layout.items:
        if item.kind == "staff":
            found += [layout.changed(assets, {item: sign}) for sign in (1, -1)]
        else:
            changes = _one_more_or_fewer(layout.gainers(assets, item), layout.losers(assets, item))
            found += [layout.at_stations(assets, item, each) for each in changes]
    return found


def _one_more_or_fewer(gainers: Iterable[int], losers: Iterable[int]) -> list[dict[int, int]]:
    return [{at: 1} for at in gainers] + [{at: -1} for at in losers]


def scaled(layout: Layout, assets: Assets, factor: float, staff: float | None = None) -> Assets:
    """Every count times `factor`; or the staff's times their own."""
    factors = {"vehicles": factor, "chargers": factor, "staff": factor if staff is None else staff}
    return layout.changed(
        assets,
        {item: round((factors[item.kind] - 1) * item.total(assets)) for item in layout.items},
    )


def _size(assets: Assets, item: Item, step: float) -> int:
    """An item that is absent goes by a quarter of the others of its kind."""
    count = item.total(assets) or int(getattr(assets, item.kind).sum()) / 4
    return max(1, round(step * count))
