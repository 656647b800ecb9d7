"""One grid with its tables, and what pricing finds on it from every home."""

from collections.abc import Callable, Iterator
from functools import partial, reduce
from itertools import islice
from typing import NamedTuple

import numpy as np

from evlab import background
from evlab.arrays import Flags, Floats, Ints
from evlab.fleet.chains import pricing, walks
from evlab.fleet.chains.departures import Departures, departures_of, stations_of_places
from evlab.fleet.chains.fragments import Fragments, continuations, split
from evlab.fleet.chains.grid import Grid, build_grid, repriced
from evlab.fleet.charging import make_drivable
from evlab.fleet.instance import Instance
from evlab.fleet.visits import NONE

LINKS_KEPT, STOPS_KEPT = 6, 3  # for each rental on a thinned grid: twice, and before it
LANES = 2  # threads that share out the homes
MOST_KEPT_ENTRIES = 8_000_000  # departures times cells, up to which each home keeps its own tables
NEARLY_EMPTY = 1 / 16  # of the battery


class Priced(NamedTuple):
    first: Floats
    visits: Ints
    lengths: Ints
    merits: Floats


def _joined(one: Priced, other: Priced) -> Priced:
    """Return what two homes give together. Each home's own merits would fill the memory."""
    return Priced(
        first=np.maximum(one.first, other.first),
        visits=np.concatenate([one.visits, other.visits]),
        lengths=np.concatenate([one.lengths, other.lengths]),
        merits=np.maximum(one.merits, other.merits),
    )


class Pricer:
    """`merits` rates each link from a rental to a place at the last prices, in two ways.

    `pause` is called before the work for each home, and may raise to end it.
    """

    def __init__(
        self,
        instance: Instance,
        cells: int,
        exact: bool,
        pause: Callable[[], None],
        departures: Departures | None = None,
        links: Flags | None = None,
    ) -> None:
        pause()
        self.instance = instance
        self._pause = pause
        self.grid = self._plain_grid = build_grid(instance, cells, exact, departures, links)
        self._homes = instance.homes.tolist() or [NONE]
        is_small = len(self._homes) * len(self.grid.tick) * cells <= MOST_KEPT_ENTRIES
        self._outlooks = [
            pricing.empty_outlook(self.grid, len(instance.homes) > 0)
            for _ in self._homes[: None if is_small else LANES]
        ]
        self._swept: dict[int, tuple[int, Floats, Grid]] = {}  # what each outlook holds
        self._merits: Floats | None = None
        self._slack = 0.02 * instance.typical_gain

    def reprice(self, priced: Instance) -> None:
        self.grid = repriced(self._plain_grid, self.instance, priced)

    def price(
        self, prices: Floats, floor: float, uses: int, rates_links: bool = False
    ) -> tuple[Floats, tuple[Ints, Ints]]:
        """By rental, the most that a chain which it opens earns on the grid. And drivable chains,
        end to end, that looked better than `floor`, and take a rental `uses` times from a home.
        """

        def from_home(at: int) -> Priced:
            grid, outlook = self.grid, self._outlook_from(at, prices)
            openings = np.argsort(-outlook.opening)[: np.count_nonzero(outlook.opening > floor)]
            walk = walks.new_walk(grid, prices, self._homes[at], uses)
            chains = walks.greedy_chains(grid, outlook, walk, openings, self._slack)
            visits, offsets = make_drivable(self.instance, *chains)
            merits = self._link_merits(outlook) if rates_links else np.zeros(0)
            return Priced(outlook.first.copy(), visits, np.diff(offsets), merits)

        def lane(first: int) -> Priced:
            return reduce(_joined, map(from_home, range(first, len(self._homes), LANES)))

        others = [
            background.start(partial(lane, at)) for at in range(1, LANES) if at < len(self._homes)
        ]
        own = lane(0)
        found = reduce(_joined, [other.result() for other in others], own)
        if rates_links:
            self._merits = found.merits
        offsets = np.unique(np.append(0, found.lengths.cumsum()))
        return found.first, (found.visits, offsets)

    def thinned(self) -> "Pricer":
        """With only the best links, and the nearest stops. It is quick, and proves nothing."""
        assert self._merits is not None
        least = np.sort(self._merits)[..., -LINKS_KEPT:][..., :1]
        instance, departures = self.instance, departures_of(self.instance)
        lead = instance.start[departures.rental] - departures.time
        order = np.lexsort((lead, departures.rental))
        rank = np.arange(len(order)) - np.searchsorted(
            departures.rental[order], departures.rental[order]
        )
        near = departures.take(np.sort(order[rank <= STOPS_KEPT]))
        links = np.logical_or(*(self._merits >= least))
        return Pricer(instance, self.grid.top, False, self._pause, near, links)

    def fragments(
        self, prices: Floats, floor: float, steps: int, pause: Callable[[], None]
    ) -> Fragments | None:
        """Those of every chain worth more than `floor`; None if `steps` do not suffice."""
        found: Fragments = {}
        batch = min(steps // 4, 1_000_000 // self.grid.top + 100)
        batches = self._batches(prices, floor, batch)
        for opening, *chains in islice(batches, steps // batch + len(self._homes)):
            found |= (split if opening else continuations)(self.instance, *chains)
            pause()
        return found if next(batches, None) is None else None

    def _batches(
        self, prices: Floats, floor: float, batch: int
    ) -> Iterator[tuple[bool, Ints, Ints]]:
        for at, home in enumerate(self._homes):
            outlook = self._outlook_from(at, prices)
            yield from walks.all_fragments(self.grid, prices, outlook, home, floor, batch)

    def _outlook_from(self, at: int, prices: Floats) -> pricing.Outlook:
        self._pause()
        slot = at % len(self._outlooks)
        home, held, grid = self._swept.get(slot, (NONE, prices, None))
        if home != at or grid is not self.grid or not np.array_equal(held, prices):
            pricing.sweep(self.grid, prices, self._outlooks[slot], self._homes[at])
            self._swept[slot] = at, prices.copy(), self.grid
        return self._outlooks[slot]

    def _link_merits(self, outlook: pricing.Outlook) -> Floats:
        """For a vehicle with any charge it likes, and for a nearly empty one. The best is 0."""
        grid, reached = self.grid, self.grid.first_reached
        stations = stations_of_places(self.instance)
        road = grid.destination[:, None], stations
        drive = grid.relocation_use[road].clip(max=grid.top)
        idle = (grid.tick[reached] - grid.arrival_tick) * grid.charges[stations]
        level = (int(NEARLY_EMPTY * grid.top) + idle - drive).clip(0, grid.top)
        merits = np.array([outlook.later[reached, 0], outlook.from_empty[reached, level]])
        merits -= grid.relocation_cost[road] + grid.wear[drive]
        merits[:, reached == NONE] = pricing.NO_PATH
        return np.asarray(merits - merits.max(axis=2, keepdims=True))
