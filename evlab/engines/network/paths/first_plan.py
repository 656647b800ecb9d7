"""A plan at once: every vehicle stays home, then each in turn takes its best round trip."""

import numpy as np

from evlab.arrays import Floats, Ints
from evlab.engines.linear import TOLERANCE
from evlab.engines.network.arcs import without_moves
from evlab.engines.network.network import Design, Network, Paths
from evlab.engines.network.paths.assets import design_of
from evlab.engines.network.paths.columns import tally
from evlab.engines.network.paths.pricing import STUCK, empty_values, priced_day, sweep
from evlab.engines.network.paths.residual import ceilings_in
from evlab.engines.network.paths.tracing import trace
from evlab.engines.network.rows import Rows


class FirstPlan:
    def __init__(self, network: Network, rows: Rows, assets: Ints) -> None:
        self._network, self._rows, self._assets = network, rows, assets
        self._values = empty_values(network)
        upgrades, vehicles = assets[rows.quantities.upgrades], assets[rows.quantities.vehicles]
        chargers = network.chargers + upgrades
        chargers[:, 0] -= upgrades.sum(axis=1)
        kinds = [
            np.repeat(np.arange(len(by_type)), by_type)[:count]
            for by_type, count in zip(chargers, vehicles, strict=True)
        ]
        self._paths = without_moves(network, vehicles)
        self._paths.moves[:] = np.tile(np.concatenate(kinds), len(network.probability))[:, None]
        room = rows.upper - assets @ rows.assets - self._usage(slice(None))
        self._room = np.where(rows.packing, room, np.inf)
        self.vehicles = len(self._paths.home)

    def reroute(self, vehicle: int) -> None:
        """Give one vehicle the best path that the others leave it."""
        own, paths, rows = slice(vehicle, vehicle + 1), self._paths, self._rows
        self._room += self._usage(own)
        free_of_charge, ceilings = np.zeros(len(rows.profit)), ceilings_in(rows, self._room)
        day = priced_day(self._network, rows, free_of_charge, ceilings, paths.scenario[vehicle])
        sweep(day, self._values)
        before = paths.moves[own].copy()
        if self._values.free[0, paths.home[vehicle], self._network.full] > STUCK:
            paths.moves[own] = trace(day, self._values, paths.home[own], 0.0)
        if (self._usage(own) > self._room.clip(0) + TOLERANCE).any():  # it uses a last place twice
            paths.moves[own] = before
        self._room -= self._usage(own)

    def design(self) -> Design | None:
        paths = Paths(*(field.copy() for field in self._paths))
        return design_of(self._network, self._rows, self._assets, paths)

    def _usage(self, which: slice) -> Floats:
        return tally(self._network, self._rows, self._paths.take(which)).usage(self._rows)
