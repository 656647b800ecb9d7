"""The quantities of a plan that own rules can speak of, numbered in the city's own order."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from evlab.arrays import Floats, Ints
from evlab.fleet.instance import Instance
from evlab.fleet.visits import HOME, LAST_STOP, NONE, RENTAL, STOP, end_to_end, station_in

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
        """A line for each run of visits, of which the first only says what the others follow."""
        everything, offsets = end_to_end(runs)
        served = np.delete(np.arange(len(everything)), offsets[:-1])
        line = np.repeat(np.arange(len(runs)), np.diff(offsets) - 1)
        before, visits = everything[served - 1], everything[served]
        rentals, opens, home = visits & RENTAL, before == DEPOT, station_in(visits, HOME)
        here = np.where(opens, home, instance.destination[np.where(opens, 0, before & RENTAL)])
        housed = np.flatnonzero(home != NONE)
        last = everything[offsets[line[housed] + 1] - 1]
        ways = [
            (line, here, station_in(visits, STOP), instance.origin[rentals]),
            (
                line[housed],
                instance.destination[last & RENTAL],
                station_in(last, LAST_STOP),
                home[housed],
            ),
        ]
        cells = [(line, instance.row[rentals]), (line[opens], np.full(opens.sum(), self.vehicles))]
        for own, start, stop, end in ways:
            for source, target in ((start, np.where(stop == NONE, end, stop)), (stop, end)):
                driven = source != NONE
                ends = instance.station[source[driven]], instance.station[target[driven]]
                cells.append((own[driven], self.road(*ends)))
        lines, quantities = np.hstack(cells)
        return csr_array((np.ones(len(lines)), (lines, quantities)), shape=(len(runs), self.size))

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
