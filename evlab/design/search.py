"""The two searches over designs. Their work is counted in simulated days."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from evlab.arrays import Flags, Floats, Ints
from evlab.budget import Budget, Stop
from evlab.design.instance import Design, Instance, draw_demand, pool_days
from evlab.design.simulation import operating_costs, planning_cost

AUTO_SHARE = 5  # auto gets one in so many of the genetic algorithm's simulated days
RACE = (0.1, 0.3, 1.0)  # the shares of the common days after which a trial may be given up
PATIENCE = 60  # moves in vain, for each location, that end a descent
STATION_SHARES, TRIPS_A_VEHICLE = (0, 0.25, 0.5, 0.75, 1), np.geomspace(1, 40, 10)  # of the starts


class Simulator:
    """Costs of designs on a pool of random days. `best` is the search's answer so far."""

    def __init__(self, instance: Instance, budget: Budget, rng: np.random.Generator) -> None:
        self.instance, self.budget, self.rng, self.simulated = instance, budget, rng, 0
        self.best = Design(np.zeros(len(instance.most), bool), _fleets(instance)[3])

    def draw(self, days: int, limit: int) -> None:
        """The pool. The budget's own work limit comes before this `limit`."""
        self.days, self._limit = days, self.budget.work_limit or limit
        self._demand = draw_demand(self.instance, days, self.rng)

    def affords(self, days: int) -> bool:
        return self.simulated + days <= self._limit and self.budget.seconds_left > 0

    def costs(self, design: Design, days: Ints) -> Floats:
        self.budget.check()
        self.simulated += len(days)
        operating = operating_costs(self.instance, design, self._demand, days)
        total: Floats = planning_cost(self.instance, design) + operating.sum(axis=1)
        return total


def search(
    method: str, instance: Instance, budget: Budget, rng: np.random.Generator
) -> tuple[Design, int]:
    """The best design within the budget, and the days that were simulated."""
    simulator = Simulator(instance, budget, rng)
    with suppress(Stop):
        budget.wait_for(partial(SEARCHES[method], simulator))
    return simulator.best, simulator.simulated


def genetic(simulator: Simulator) -> None:
    """Section 4.2. Keeps the last generation's best."""
    instance, rng = simulator.instance, simulator.rng
    settings = instance.parameters
    size, generation = settings.population, settings.population * settings.days
    pool = settings.days if settings.common_days else pool_days(settings)
    simulator.draw(pool, generation * settings.generations)
    genes = len(instance.most) + bits(instance.most).sum()
    chromosomes = rng.random((size, genes)) < 0.5
    while True:
        samples = (rng.choice(simulator.days, settings.days, replace=False) for _ in range(size))
        costs = np.array(
            [
                simulator.costs(decode(each, instance.most), days).mean()
                for each, days in zip(chromosomes, samples, strict=True)
            ]
        )
        elite = chromosomes[costs.argmin()]
        simulator.best = decode(elite, instance.most)
        simulator.budget.show(costs.min(), np.inf)
        if not simulator.affords(generation):
            return
        chromosomes = breed(chromosomes, costs, settings.crossover, settings.mutation, rng)
        chromosomes[0] = elite


def bits(most: Ints) -> Ints:
    """Equation (37)."""
    return np.array([int(each).bit_length() for each in most])


def decode(chromosome: Flags, most: Ints) -> Design:
    """The stations' genes come first, and then each fleet's, highest bit first (38)."""
    widths = bits(most)
    place = np.repeat(np.arange(len(most)), widths)
    power = widths.cumsum()[place] - np.arange(len(place)) - 1
    number = np.bincount(place, chromosome[len(most) :] * 2.0**power, len(most))
    vehicles = np.floor(number / np.maximum(2.0**widths - 1, 1) * most + 0.5)
    return Design(chromosome[: len(most)].copy(), vehicles.astype(np.int64))


def breed(
    chromosomes: Flags, costs: Floats, crossover: float, mutation: float, rng: np.random.Generator
) -> Flags:
    """Roulette on the fitness (39), two-point crossover, and mutation."""
    (size, genes), fitness = chromosomes.shape, costs.max() - costs
    children: Flags = chromosomes[
        rng.choice(size, size, p=fitness / fitness.sum() if fitness.any() else None)
    ]
    for first in 2 * np.flatnonzero(rng.random(size // 2) < crossover):
        begin, end = np.sort(rng.integers(genes + 1, size=2))
        children[[first, first + 1], begin:end] = children[[first + 1, first], begin:end]
    mutants = np.flatnonzero(rng.random(size) < mutation)
    children[mutants, rng.integers(genes, size=len(mutants))] ^= True
    return children


def local_search(simulator: Simulator) -> None:
    """Method `auto`. All designs meet the same days, so a few of them expose most bad moves."""
    settings, least = simulator.instance.parameters, np.inf
    genetic_days = settings.population * settings.days * settings.generations
    simulator.draw(settings.days, genetic_days // AUTO_SHARE)
    starts = _starts(simulator)
    simulator.best = starts[0]
    for start in starts:
        for design, cost in _descend(simulator, start):
            if cost < least:
                simulator.best, least = design, cost
            simulator.budget.show(least, np.inf)


SEARCHES = {"auto": local_search, "genetic": genetic}


def _fleets(instance: Instance) -> Ints:
    """From large to small, each in proportion to the departures."""
    wanted = np.rint(instance.daily.sum(axis=1) / TRIPS_A_VEHICLE[:, None])
    fleets: Ints = np.minimum(wanted, instance.most).astype(np.int64)
    return fleets


def _starts(simulator: Simulator) -> list[Design]:
    """Stations pay best in company, so there is a start for each of several numbers of them.

    They are at the most visited locations, and the vehicles in proportion to the departures. The
    cheapest start comes first.
    """
    daily, most = simulator.instance.daily, simulator.instance.most
    rank, days = np.argsort(np.argsort(-daily.sum(axis=0))), np.arange(min(4, simulator.days))
    fleets = _fleets(simulator.instance)

    def cost(design: Design) -> float:
        affordable = simulator.affords(len(days) + simulator.days)
        return float(simulator.costs(design, days).mean()) if affordable else np.inf

    starts = []
    for share in STATION_SHARES:
        designs = [Design(rank < share * len(most), fleet) for fleet in fleets]
        starts.append(min(((cost(each), each) for each in designs), key=lambda pair: pair[0]))
    return [design for _, design in sorted(starts, key=lambda pair: pair[0])]


def _descend(simulator: Simulator, best: Design) -> Iterator[tuple[Design, float]]:
    """Yields each random move that is cheaper over all days, until none has been for a while."""
    days, most = np.arange(simulator.days), simulator.instance.most
    if not simulator.affords(len(days)):
        return
    costs, failures, tried = simulator.costs(best, days), 0, set()
    yield best, float(costs.mean())
    stages = np.unique(np.ceil(np.multiply(RACE, len(days))).astype(int))
    while failures < PATIENCE * len(most) and simulator.affords(len(days)):
        trial, own, failures = _neighbour(best, most, simulator.rng), np.zeros(0), failures + 1
        if (key := trial.built.tobytes() + trial.vehicles.tobytes()) in tried:
            continue
        tried.add(key)
        for until in stages:
            own = np.append(own, simulator.costs(trial, days[len(own) : until]))
            worse = own - costs[:until]
            if worse.mean() >= (until < len(days)) * 0.5 * worse.std() / np.sqrt(until):
                break
        else:
            best, costs, failures = trial, own, 0
            yield best, float(costs.mean())


def _neighbour(design: Design, most: Ints, rng: np.random.Generator) -> Design:
    built, vehicles, draw = design.built.copy(), design.vehicles.copy(), rng.random()
    one, other = rng.integers(len(most), size=2)
    step = rng.geometric(0.6)
    if draw < 0.35:
        vehicles[one] += rng.choice([-step, step])
    elif draw < 0.6:
        vehicles[one] += step
        vehicles[other] -= step
    else:  # a location that loses its station needs more batteries, and one that gains it fewer
        for place in {one, other} if draw < 0.8 and built[one] != built[other] else {one}:
            built[place] ^= True
            change = (
                rng.integers(vehicles[place] // 2 + 2)
                if built[place]
                else -rng.integers(vehicles[place] + 3)
            )
            vehicles[place] -= change
    return Design(built, vehicles.clip(0, most))
