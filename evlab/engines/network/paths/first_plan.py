"""A plan at once: every vehicle stays home, then each in turn takes its best round trip."""

import numpy as np

from evlab.arrays import Floats, Ints
from evlab.engines.network.arcs import without_moves
from evlab.engines.network.network import Design, Network, Paths
from evlab.engines.network.paths.columns import as_columns
from evlab.engines.network.paths.pricing import CLOSED, empty_values, priced_day, sweep, trace
from evlab.engines.network.paths.rows import Rows


class FirstPlan:
    def __init__(self, network: Network, rows: Rows) -> None:
        self._network, self._rows, self._values = network, rows, empty_values(network)
        self._upgrades, self._fleet = any_upgrades(network, kind=1), without_moves(network)
        chargers = network.chargers + self._upgrades
        chargers[:, 0] -= self._upgrades.sum(axis=1)
        kinds = [
            np.repeat(np.arange(len(by_type)), by_type)[:vehicles]
            for by_type, vehicles in zip(chargers, network.vehicles, strict=True)
        ]
        self._fleet.moves[:] = np.tile(np.concatenate(kinds), len(network.probability))[:, None]
        self._room = (
            rows.upper - self._upgrades.ravel() @ rows.upgrade_columns - self._usage(slice(None))
        )
        self.vehicles = len(self._fleet.home)

    def reroute(self, vehicle: int) -> None:
        """Give one vehicle the best path that the others leave it."""
        own, fleet = slice(vehicle, vehicle + 1), self._fleet
        self._room += self._usage(own)
        prices = np.where(self._room < 0.5, CLOSED, 0.0)
        day = priced_day(self._network, self._rows, prices, fleet.scenario[vehicle])
        sweep(day, self._values)
        before, fleet.moves[own] = (
            fleet.moves[own].copy(),
            trace(day, self._values, fleet.home[own], 0.0),
        )
        if (
            self._usage(own) > np.maximum(self._room, 0)
        ).any():  # it needs the last of the staff twice
            fleet.moves[own] = before
        self._room -= self._usage(own)

    def design(self) -> Design:
        fleet = Paths(*(field.copy() for field in self._fleet))
        earned = as_columns(self._network, self._rows, fleet).profit.sum()
        cost = (self._upgrades * self._network.charger_cost).sum()
        return Design(self._upgrades, fleet, float(earned - cost))

    def _usage(self, paths: slice) -> Floats:
        columns = as_columns(self._network, self._rows, self._fleet.take(paths))
        return columns.usage(len(self._rows.upper))


def any_upgrades(network: Network, kind: int) -> Ints:
    """Those that are fixed; or as many of one `kind` as the total asks for, at busy stations."""
    upgrades, regular = network.least.copy(), network.chargers[:, 0]
    arrivals = np.bincount(network.trips.destination, minlength=len(regular))
    station = np.repeat(np.arange(len(regular)), regular)
    rank = np.arange(len(station)) - np.searchsorted(station, station)
    chosen = station[np.lexsort((-arrivals[station], rank))[: max(network.total, 0)]]
    np.add.at(upgrades[:, kind], chosen, 1)
    return upgrades


def cheapest_upgrades(network: Network) -> Ints:
    """Those that are fixed; or as many as the total asks for, where they cost least."""
    upgrades, regular = network.least.copy(), network.chargers[:, 0]
    kind, cost = network.charger_cost[:, 1:].argmin(axis=1) + 1, network.charger_cost[:, 1:]
    station = np.repeat(np.arange(len(regular)), regular)
    chosen = station[np.argsort(cost.min(axis=1)[station], kind="stable")[: max(network.total, 0)]]
    np.add.at(upgrades, (chosen, kind[chosen]), 1)
    return upgrades
