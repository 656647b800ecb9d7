"""The quantities of a plan that own rules can speak of, numbered in the city's own order."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from evlab.arrays import Floats, Ints
from evlab.fleet.instance import Instance

DEPOT = -1  # what the first rental of a chain follows


class Quantities(NamedTuple):
    """Whether each trip is served; the vehicles used; and the moves between each two stations."""

    trips: int
    stations: int

    @property
    def vehicles(self) -> int:
        return self.trips

    @property
    def size(self) -> int:
        return self.trips + 1 + self.stations**2

    def road(self, origin: Ints, destination: Ints) -> Ints:
        return self.trips + 1 + origin * self.stations + destination

    def arrival(self, instance: Instance, before: Ints, after: Ints) -> Ints:
        """What brings a vehicle to the rental `after`: a further vehicle, or a road."""
        ends = (
            instance.station[instance.destination[before]],
            instance.station[instance.origin[after]],
        )
        return np.where(before == DEPOT, self.vehicles, self.road(*ends))

    def of_runs(self, instance: Instance, runs: Sequence[Sequence[int]]) -> csr_array:
        """A line for each run of rentals, of which the first only says what the others follow."""
        lengths = np.array([len(run) for run in runs], np.int64)
        rentals = np.array([rental for run in runs for rental in run], np.int64)
        served = np.delete(np.arange(len(rentals)), lengths.cumsum() - lengths)
        before, after = rentals[served - 1], rentals[served]
        quantities = np.column_stack([instance.row[after], self.arrival(instance, before, after)])
        offsets = np.append(0, 2 * (lengths - 1).cumsum())
        entries = np.ones(quantities.size), quantities.ravel(), offsets
        return csr_array(entries, shape=(len(runs), self.size))

    def of_chains(self, instance: Instance, chains: Sequence[Sequence[int]]) -> csr_array:
        return self.of_runs(instance, [(DEPOT, *chain) for chain in chains])

    def charged_for(self, instance: Instance, costs: Floats) -> Instance:
        """The instance in which each quantity costs so much more."""
        return instance._replace(
            gain=instance.gain - costs[instance.row],
            vehicle_cost=instance.vehicle_cost + float(costs[self.vehicles]),
            relocation_cost=instance.relocation_cost + costs[self.roads_of(instance)],
        )

    def roads_of(self, instance: Instance) -> Ints:
        return self.road(instance.station[:, None], instance.station)
