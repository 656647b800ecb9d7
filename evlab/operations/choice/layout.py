"""Where one more vehicle or charger goes, and which one goes first."""

from typing import NamedTuple

import numpy as np

from evlab.arrays import Floats, Ints
from evlab.operations.run import fixed_costs
from evlab.operations.stage import Stage, opening_of
from evlab.scenario.assets import KINDS, MOST, Assets, no_assets
from evlab.scenario.curves import accepted_kw

HEAD_START = {"vehicles": 0.5, "chargers": 0.3}  # less spreads them over more stations


class Item(NamedTuple):
    """One type of vehicle or charger, or the staff of one shift."""

    kind: str
    column: int

    def counts(self, assets: Assets) -> Ints:
        """By station; for staff, a single count. Changing them changes the assets."""
        table: Ints = np.atleast_2d(getattr(assets, self.kind))
        return table[:, self.column]

    def total(self, assets: Assets) -> int:
        return int(self.counts(assets).sum())


class Layout:
    """Shares each item among the stations like seats among parties, by the trips of the period.

    Nothing that is `kept` is taken away, and no station gets more than its spots.
    """

    def __init__(self, stage: Stage, kept: Assets) -> None:
        self.stage, self.kept = stage, kept
        self.items = [
            Item(kind, column)
            for kind, counts in zip(KINDS, kept, strict=True)
            for column in range(counts.shape[-1])
        ]
        opening = opening_of(stage.scenario, kept)
        requests = stage.world.requests[stage.requests_of(0, stage.period.days)]
        self.requests = requests[requests["is_cancelled"] == 0]
        departures, arrivals = (
            np.bincount(self.requests[end], minlength=len(opening.spots))
            for end in ("origin", "destination")
        )
        self._spots = opening.spots
        self._votes = {
            "vehicles": departures.astype(float),
            "chargers": np.where(opening.grid_kw > 0, arrivals + 0.1 * departures, 0.0),
        }
        self.unit_cost = {item: self._cost_of_one(item) for item in self.items}

    def cost(self, assets: Assets) -> float:
        """A day, of the vehicles, chargers and staff."""
        return sum(self.unit_cost[item] * item.total(assets) for item in self.items)

    def changed(self, assets: Assets, changes: dict[Item, int]) -> Assets:
        """With so many more or fewer of each item, as far as that is possible."""
        assets = Assets(*(counts.copy() for counts in assets))
        for item, change in sorted(changes.items(), key=lambda pair: pair[1]):
            room = MOST[item.kind] - int(getattr(assets, item.kind).sum())
            places = self.gainers if change > 0 else self.losers
            for _ in range(min(change, room) if change > 0 else -change):
                item.counts(assets)[places(assets, item)[:1]] += np.sign(change)
        return assets

    def at_stations(self, assets: Assets, item: Item, changes: dict[int, int]) -> Assets:
        assets = Assets(*(counts.copy() for counts in assets))
        item.counts(assets)[list(changes)] += np.array(list(changes.values()), int)
        return assets

    def everywhere(self, assets: Assets, charger: Item) -> Assets:
        """With one at each station that has none, where a vehicle could be stranded."""
        bare = [at for at in self.gainers(assets, charger) if not assets.chargers[at].any()]
        return self.at_stations(assets, charger, dict.fromkeys(bare, 1))

    def gainers(self, assets: Assets, item: Item) -> Ints:
        """The stations that have room for one more, the most deserving first."""
        if item.kind == "staff":
            return np.zeros(1, np.int64)
        claims = self._claims(assets, item, 0)
        has_room = getattr(assets, item.kind).sum(axis=1) < self._spots
        order = np.argsort(-claims, kind="stable")
        places: Ints = order[(has_room & (claims > 0))[order]]
        return places

    def losers(self, assets: Assets, item: Item) -> Ints:
        """Those that can give one up, the least deserving first."""
        can_lose = item.counts(assets) > item.counts(self.kept)
        if item.kind == "staff":
            return np.flatnonzero(can_lose)
        order = np.argsort(-self._claims(assets, item, -1), kind="stable")[::-1]
        places: Ints = order[can_lose[order]]
        return places

    def first_guesses(self, budget: float) -> list[Assets]:
        """Return, for each type, half as many vehicles again as are out at a mean day's peak.

        The first guess hires nobody, so it is the quickest to simulate.
        """
        settings, guesses = self.stage.scenario.settings, []
        size = min(1.5 * self._usual_peak(), 0.6 * self._spots.sum(dtype=float))
        for column, vehicle in enumerate(settings.vehicles.values()):
            usable = [
                Item("chargers", at)
                for at, charger in enumerate(settings.chargers.values())
                if accepted_kw(vehicle, charger)[1].any()
            ]
            wanted = {Item("vehicles", column): size}
            bases = [self.kept]
            if usable:
                charger = min(usable, key=self.unit_cost.__getitem__)
                wanted[charger] = size / 2
                bases.append(self.everywhere(self.kept, charger))
            for people in (0, size // 25, size // 5):
                crew = {item: people for item in self.items if item.kind == "staff"}
                guesses += [self._affordable(base, wanted | crew, budget) for base in bases]
        return guesses

    def _affordable(self, base: Assets, wanted: dict[Item, float], budget: float) -> Assets:
        for share in 0.8 ** np.arange(60):
            lacking = {
                item: max(0, int(np.ceil(share * count - 0.01)) - item.total(base))
                for item, count in wanted.items()
            }
            bought = sum(self.unit_cost[item] * count for item, count in lacking.items())
            if self.cost(base) + bought <= budget:
                return self.changed(base, lacking)
        return self.kept

    def _usual_peak(self) -> float:
        starts = self.requests["start"]
        ended = np.searchsorted(np.sort(self.requests["end"]), starts, "right")
        peaks = np.zeros(self.stage.period.days)
        day = np.searchsorted(self.stage.period.midnights(), starts, "right") - 1
        np.maximum.at(peaks, day, np.arange(1, len(starts) + 1) - ended)
        return float(peaks.mean())

    def _claims(self, assets: Assets, item: Item, more: int) -> Floats:
        held = (getattr(assets, item.kind).sum(axis=1) + more).clip(0)
        claims: Floats = self._votes[item.kind] / (held + HEAD_START[item.kind])
        return claims

    def _cost_of_one(self, item: Item) -> float:
        one = no_assets(self.stage.scenario)
        item.counts(one)[0] = 1
        return float(fixed_costs(self.stage, one).mean())
