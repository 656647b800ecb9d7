"""The quantities of a plan that rows and costs can speak of, numbered in named blocks."""

from typing import NamedTuple

import numpy as np

from evlab.arrays import Floats, Ints
from evlab.engines.linear import number_blocks
from evlab.engines.network.network import Network


class Quantities(NamedTuple):
    """The first two are the *assets*, which all scenarios share. Paths add up to the others."""

    upgrades: Ints  # by station and charger type
    vehicles: Ints  # by station
    start: Ints  # vehicles at opening, by scenario and station
    end: Ints  # and at closing
    served: Ints  # by request
    relocations: Ints  # by scenario and start
    relocations_from: Ints  # by scenario, start and origin
    relocations_to: Ints  # by scenario, start and destination
    relocations_between: Ints  # by scenario, origin and destination
    parked: Ints  # by scenario, interval, station and charger type
    charged: Ints  # levels gained, by scenario, interval and station; counted only with a meter
    size: int

    @property
    def assets(self) -> int:
        return self.upgrades.size + self.vehicles.size


def number_quantities(
    scenarios: int, closing: int, stations: int, types: int, requests: int
) -> Quantities:
    blocks, size = number_blocks(
        upgrades=(stations, types),
        vehicles=(stations,),
        start=(scenarios, stations),
        end=(scenarios, stations),
        served=(requests,),
        relocations=(scenarios, closing),
        relocations_from=(scenarios, closing, stations),
        relocations_to=(scenarios, closing, stations),
        relocations_between=(scenarios, stations, stations),
        parked=(scenarios, closing + 1, stations, types),
        charged=(scenarios, closing, stations),
    )
    return Quantities(**blocks, size=size)


def quantities_of(network: Network) -> Quantities:
    stations, types = network.chargers.shape
    days = len(network.probability)
    return number_quantities(days, network.closing, stations, types, network.requests)


def unit_profits(network: Network, quantities: Quantities) -> Floats:
    """What one of each adds to the expected profit. Only roads and wear are paid arc by arc."""
    profit, trips, chance = np.zeros(quantities.size), network.trips, network.probability
    profit[quantities.upgrades] = -network.charger_cost
    profit[quantities.vehicles] = -(network.vehicle_cost or 0.0)
    profit[quantities.served[trips.row]] = chance[trips.scenario] * trips.revenue
    if network.meter is not None:
        profit[quantities.charged] = -np.outer(chance, network.meter.level_price)[..., None]
    return profit if network.own is None else profit - network.own.cost


def asset_limits(network: Network) -> tuple[Ints, Ints]:
    """The least and the most of each asset."""
    fewest = most = network.vehicles
    if network.vehicle_cost is not None:
        fewest, most = np.zeros_like(network.vehicles), network.chargers.sum(axis=1)
    return np.append(network.least, fewest), np.append(network.most, most)
