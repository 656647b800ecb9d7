"""Column generation: the linear relaxation over chains, within limits on the fleet size."""

from collections.abc import Callable, Iterator
from itertools import compress, count, islice

import numpy as np

from evlab.arrays import Floats, Ints
from evlab.fleet.chains import pricing
from evlab.fleet.chains.certificate import certify, safe_certificate
from evlab.fleet.chains.fragments import Fragments, best_by_opening, continuations, split
from evlab.fleet.chains.grid import build_grid, exact_cells
from evlab.fleet.chains.master import Master
from evlab.fleet.charging import apart, make_drivable, rental_values
from evlab.fleet.instance import Chain

FIRST_CELLS = 256
FINE_CELLS = 2048  # from here on, a round looks for fewer chains
MOST_EXACT_CELLS = 1200
MOST_TABLE_ENTRIES = 10_000_000  # rentals times cells; pricing keeps five such tables
SMOOTHING = 0.7  # weight of the past in the prices, once column generation proves slow
TAKEN = 1e20  # a price that no chain pays


class Relaxation:
    """A master, a grid to price on, and the best certificate so far."""

    def __init__(self, master: Master, cells: int = FIRST_CELLS) -> None:
        self.master, self.instance = master, master.instance
        self._most_cells = MOST_TABLE_ENTRIES // len(self.instance.row)
        exact = exact_cells(self.instance, min(MOST_EXACT_CELLS, self._most_cells))
        self._exact, self._depth = exact is not None, 0.25
        self._use_grid(exact or cells)
        self.certificate = safe_certificate(self.instance)
        self.ceiling = np.inf  # a bound proved by other means

    @property
    def bound(self) -> float:
        return min(self.ceiling, self.certificate.bound)

    @property
    def estimate(self) -> float:
        """The master's value: what the bound would fall to if no better column existed."""
        return self.master.objectives()[1]

    def within(self, fewest: int, most: int) -> "Relaxation":
        """The relaxation for narrower fleet limits, started from this one."""
        everything = np.ones(len(self.instance.row), bool)
        narrower = Relaxation(self.master.narrowed(everything, fewest, most), self._grid.top)
        narrower.certificate, narrower.ceiling = self.certificate, self.ceiling
        return narrower

    def greedy_plan(self, pause: Callable[[], None] = lambda: None) -> list[Chain]:
        """A first plan: the best chains among the rentals still unserved, a few times over."""
        plan, prices = list[Chain](), np.zeros(len(self.instance.row))
        for attempt in range(4):
            pause()
            pricing.sweep(self._grid, prices, self._outlook)
            if attempt == 0:
                self._certify(prices.copy(), self._outlook.first)
            chains = self._follow_outlook(prices, 0.0, uses=1)
            for chain in compress(apart(*chains), self._net_values(*chains, prices) > 0):
                plan.append(chain)
                prices[chain] = TAKEN
        return plan[: self.master.most]

    def converge(self, tolerance: float, patience: int, finest: int = 0) -> Iterator[None]:
        """Generate columns, yielding after each round, until the bound meets the master's value.

        Args:
            tolerance: how near is enough, as a share of all gains.
            patience: give up after this many rounds with little progress.
            finest: where the grid's rounding is what holds the bound up, price exactly or
                refine the grid to at most this many cells. With 0, do neither.
        """
        master, prices, to_beat, waited = self.master, self.master.prices, np.inf, 0
        for round_number in count():
            master.improve()
            past = SMOOTHING if round_number > 20 and round_number % 4 else 0.0
            prices = past * prices + (1 - past) * master.prices
            trustworthy = self._price(prices, master.fee)
            if finest and not trustworthy and not self._price_exactly(prices, master.fee):
                if 2 * self._grid.top <= min(finest, self._most_cells):
                    self._use_grid(2 * self._grid.top)
                else:
                    waited += patience // 3
            yield
            primal, dual = master.objectives()
            slack = abs(self.certificate.bound - dual) + abs(primal - dual)
            to_beat, waited = (0.96 * slack, 0) if slack < to_beat else (to_beat, waited + 1)
            if slack <= tolerance * np.abs(self.instance.gain).sum() or waited >= patience:
                return

    def fragments_within(
        self, margin: float, steps: int, pause: Callable[[], None]
    ) -> Fragments | None:
        """The fragments of every plan within `margin` of the certificate's bound.

        None if `steps` do not suffice. `pause` is called every so often.
        """
        prices = self.certificate.prices
        pricing.sweep(self._grid, prices, self._outlook)
        return self._all_fragments(prices, self.certificate.fee - margin, steps, pause)

    def _all_fragments(
        self, prices: Floats, floor: float, steps: int, pause: Callable[[], None] = lambda: None
    ) -> Fragments | None:
        found: Fragments = {}
        batch = min(steps // 4, 1_000_000 // self._grid.top + 100)
        batches = pricing.all_fragments(self._grid, prices, self._outlook, floor, batch)
        for opening, rentals, offsets in islice(batches, steps // batch + 1):
            found |= (split if opening else continuations)(self.instance, rentals, offsets)
            pause()
        return found if next(batches, None) is None else None

    def _use_grid(self, cells: int) -> None:
        self._grid = build_grid(self.instance, cells, self._exact)
        self._outlook = pricing.empty_outlook(self._grid)

    def _price(self, prices: Floats, fee: float) -> bool:
        """One round on the grid. False if most of what it promised turns out to be rounding."""
        pricing.sweep(self._grid, prices, self._outlook)
        self._certify(prices, self._outlook.first)
        chains = self._follow_outlook(prices, fee, uses=3 if self._grid.top < FINE_CELLS else 1)
        self.master.add_chains(*chains)
        found = self._net_values(*chains, prices).max(initial=fee) - fee
        return self._exact or bool(2 * found >= self._outlook.first.max() - fee)

    def _price_exactly(self, prices: Floats, fee: float) -> bool:
        """Value in truth the chains that look best on the grid. False if they are too many.

        The search goes deeper after each success, and less deep after each failure.
        """
        floor = fee + self._depth * (self._outlook.first.max() - fee)
        fragments = self._all_fragments(prices, floor, 5 * len(prices) + 1000)
        complete = fragments is not None
        if fragments is not None:
            unseen = np.minimum(self._outlook.first, floor)
            self._certify(prices, np.maximum(unseen, best_by_opening(fragments, prices)))
            self.master.add(fragments)
        self._depth = self._depth / 4 if complete else min(0.25, max(0.02, 2 * self._depth))
        return complete

    def _follow_outlook(self, prices: Floats, floor: float, uses: int) -> tuple[Ints, Ints]:
        chains = pricing.greedy_chains(self._grid, prices, self._outlook, floor, uses)
        return make_drivable(self.instance, *chains)

    def _certify(self, prices: Floats, best_by_opening: Floats) -> None:
        limits = self.master.fewest, self.master.most
        self.certificate = min(
            self.certificate, certify(self.instance, prices, best_by_opening, *limits)
        )

    def _net_values(self, rentals: Ints, offsets: Ints, prices: Floats) -> Floats:
        values, _ = rental_values(self.instance, rentals, offsets)
        return np.add.reduceat(values - prices[rentals], offsets[:-1])
