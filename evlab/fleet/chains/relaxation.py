"""Column generation: the linear relaxation over chains, within limits on the fleet size."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import compress, count

import numpy as np

from evlab import background
from evlab.arrays import Floats, Ints
from evlab.fleet.chains.certificate import certify, safe_certificate
from evlab.fleet.chains.fragments import Fragments, best_by_opening, without_detours
from evlab.fleet.chains.grid import exact_cells
from evlab.fleet.chains.master import Master
from evlab.fleet.chains.pricer import Pricer
from evlab.fleet.charging import rental_values
from evlab.fleet.visits import RENTAL, Chain, apart

FIRST_CELLS = 256
FINE_CELLS = 2048  # from here on, a round looks for fewer chains
MOST_EXACT_CELLS = 1200
MOST_TABLE_ENTRIES = 12_000_000  # departures times cells; pricing keeps up to six such tables
SMOOTHING = 0.7  # weight of the past in the prices, once column generation proves slow
TAKEN = 1e20  # a price that no chain pays
MANY_LINKS = 15_000  # from which most rounds price on a thinned grid
FULL_EVERY = 5  # rounds, in that case


class Relaxation:
    """A master, a grid to price on, and the best certificate so far.

    Pricing sees the instance and the grid after the present tolls of the own rules.
    """

    def __init__(self, master: Master, cells: int = FIRST_CELLS, thins: bool = False) -> None:
        self.master, self.instance, self.thins = master, master.instance, thins
        departures = len(self.instance.row) * (1 + len(self.instance.stops))
        self._most_cells = max(1, MOST_TABLE_ENTRIES // departures)
        exact = exact_cells(self.instance, min(MOST_EXACT_CELLS, self._most_cells))
        self._exact, self._depth = exact is not None, 0.25
        self._tolls = np.zeros(master.rules.rows)
        cells = min(cells, self._most_cells)
        unit = exact_cells(self.instance, cells, roads_too=False) or 1
        self._use_grid(exact or unit * round(cells / unit))
        self.certificate = replace(safe_certificate(self.instance), tolls=self._tolls)
        self.ceiling = np.inf  # a bound proved by other means

    @property
    def cells(self) -> int:
        return self._pricer.grid.top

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
        master = self.master.narrowed(everything, self.master.rules, fewest, most)
        narrower = Relaxation(master, self.cells, self.thins)
        narrower.certificate, narrower.ceiling = self.certificate, self.ceiling
        return narrower

    def greedy_plan(self) -> list[Chain]:
        """A first plan: the best chains among the rentals still unserved, a few times over."""
        plan, prices = list[Chain](), np.zeros(len(self.instance.row))
        for attempt in range(4):
            first, chains = self._pricer.price(prices, 0.0, uses=1)
            if attempt == 0:
                self._certify(prices.copy(), first)
            for chain in compress(apart(*chains), self._net_values(*chains, prices) > 0):
                if prices[rentals := np.array(chain) & RENTAL].max() < TAKEN:
                    plan.append(chain)
                    prices[rentals] = TAKEN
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
        tolls, highest = master.tolls, -np.inf
        for round_number in count():
            is_thin = self._thinned is not None and round_number % FULL_EVERY > 0
            if not is_thin:
                master.improve()
            past = SMOOTHING if round_number > 20 and round_number % 4 else 0.0
            prices = past * prices + (1 - past) * master.prices
            self._use_tolls(tolls := past * tolls + (1 - past) * master.tolls)
            if is_thin:
                self._price_thinly(prices)
                yield
                continue
            trustworthy = self._price(prices, master.fee)
            if finest and not trustworthy and not self._price_exactly(prices, master.fee):
                if 2 * self.cells <= min(finest, self._most_cells):
                    self._use_grid(2 * self.cells)
                elif not self.instance.bonus:
                    waited += patience // 3
            yield
            primal, dual = master.objectives()
            slack = abs(self.certificate.bound - dual) + abs(primal - dual)
            waited += 1 if self._thinned is None else FULL_EVERY
            if slack < to_beat or (self.thins and primal > highest + 0.002 * slack):
                to_beat, highest, waited = min(to_beat, 0.96 * slack), max(highest, primal), 0
            if slack <= tolerance * self.instance.typical_gain * len(prices) or waited >= patience:
                return

    def fragments_within(
        self, margin: float, steps: int, pause: Callable[[], None]
    ) -> Fragments | None:
        """The fragments of every plan within `margin` of the certificate's bound.

        None if `steps` do not suffice. `pause` is called every so often.
        """
        proved = self.certificate
        self._use_tolls(proved.tolls)
        return self._pricer.fragments(proved.prices, proved.fee - margin, steps, pause)

    def _use_grid(self, cells: int) -> None:
        self._thinned: Pricer | None = None
        self._pricer = Pricer(self.instance, cells, self._exact, self.master.pause)
        self._uses = 3 if cells < FINE_CELLS and len(self.instance.homes) < 2 else 1
        self._use_tolls(self._tolls)

    def _use_tolls(self, tolls: Floats) -> None:
        self._tolls, self._priced = tolls, self.master.rules.priced(self.instance, tolls)
        for pricer in filter(None, [self._pricer, self._thinned]):
            pricer.reprice(self._priced)

    def _price(self, prices: Floats, fee: float) -> bool:
        """One round on the grid. False if most of what it promised turns out to be rounding."""
        thins = self.thins and len(self._pricer.grid.feeders) > MANY_LINKS
        self._first, chains = self._pricer.price(prices, fee, self._uses, rates_links=thins)
        self._certify(prices, self._first)
        self.master.add_chains(*chains)
        if thins:
            self._thinned = self._pricer.thinned()
        found = self._net_values(*chains, prices).max(initial=fee) - fee
        return not self._pricer.grid.rounding or bool(2 * found >= self._first.max() - fee)

    def _price_thinly(self, prices: Floats) -> None:
        """The master is improved meanwhile, on another core, and then gets the chains."""
        assert self._thinned is not None
        pricing = background.start(
            partial(self._thinned.price, prices, self.master.fee, self._uses)
        )
        self.master.improve()
        self.master.add_chains(*pricing.result()[1])

    def _price_exactly(self, prices: Floats, fee: float) -> bool:
        """Value in truth the chains that look best on the grid. False if they are too many.

        The search goes deeper after each success, and less deep after each failure.
        """
        floor = fee + self._depth * (self._first.max() - fee)
        fragments = self._pricer.fragments(prices, floor, 5 * len(prices) + 1000, lambda: None)
        complete = fragments is not None
        if fragments is not None:
            unseen = np.minimum(self._first, floor)
            seen = best_by_opening(self._after_tolls(fragments), prices)
            self._certify(prices, np.maximum(unseen, seen))
            self.master.add(fragments if self.master.rules.rows else without_detours(fragments))
        self._depth = self._depth / 4 if complete else min(0.25, max(0.02, 2 * self._depth))
        return complete

    def _certify(self, prices: Floats, best_by_opening: Floats) -> None:
        master, tolls = self.master, self._tolls
        proved = certify(self._priced, prices, best_by_opening, master.fewest, master.most)
        proved = replace(proved, bound=proved.bound + master.rules.refund(tolls), tolls=tolls)
        self.certificate = min(self.certificate, proved)

    def _after_tolls(self, fragments: Fragments) -> Fragments:
        if not self._tolls.any():
            return fragments
        paid = self.master.rules.entries(self.instance, list(fragments)) @ self._tolls
        return dict(zip(fragments, (list(fragments.values()) - paid).tolist(), strict=True))

    def _net_values(self, visits: Ints, offsets: Ints, prices: Floats) -> Floats:
        values, _ = rental_values(self._priced, visits, offsets)
        return np.add.reduceat(values - prices[visits & RENTAL], offsets[:-1])
