"""One day of a city and the parameters, as the arrays that all three methods work on."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from evlab.arrays import Flags, Floats, Ints
from evlab.battery import Wear, energy_used, range_km, wear_model
from evlab.data.city import City
from evlab.data.trips import trip_energy, trip_penalty, trip_revenue
from evlab.errors import InputError, unknown_name
from evlab.fleet.parameters import Parameters
from evlab.fleet.visits import Chain

SLACK = 1e-9  # rounding noise forgiven in minutes and in charge
UNREACHABLE = 1e9  # minutes; finite, because the kernels assume finite numbers
BONUS = 4  # for a rental that must be served, in what a vehicle of its own could cost


class Instance(NamedTuple):
    """The servable rentals in order of departure. Charge is a share of a full battery.

    Methods maximise the total *value* of their chains of rentals: gains less the cost of
    relocations, vehicles and wear. Profit is that total plus `base_profit`.
    """

    row: Ints  # position in city.trips
    station: Ints  # by the stations' numbers here: the position in the city
    origin: Ints
    destination: Ints
    start: Floats  # minutes after the day's first departure
    end: Floats
    energy: Floats  # l_i
    gain: Floats  # TP_i + PC_i: revenue earned and penalty avoided
    relocation_minutes: Floats  # t_ij, by station
    relocation_energy: Floats  # l_ij, by station
    relocation_cost: Floats  # RC_ij, by station
    needless: Flags  # by station: the relocations that some best plan does without
    vehicle_cost: float  # 0 for a fixed fleet, whose cost is in base_profit
    max_vehicles: int
    base_profit: float  # of serving nobody
    charge_rate: float  # CR
    min_soc: float
    return_soc: float  # least charge at the end of a rental: (14) and (22)
    wear_scale: float  # C; 0 without wear
    wear_exponent: float
    starts_full: bool  # and that first charge bears no wear
    charges: Flags  # by station
    stops: Ints  # the stations where a vehicle may stop to charge; none if it need not
    homes: Ints  # none if vehicles begin and end anywhere
    bonus: float  # in each gain, and taken off base_profit; above 0 if all must be served

    def subset(self, keep: Flags) -> "Instance":
        """The same instance with only some of its rentals."""
        by_rental = ("row", "origin", "destination", "start", "end", "energy", "gain")
        return self._replace(**{name: getattr(self, name)[keep] for name in by_rental})

    @property
    def typical_gain(self) -> float:
        """A scale for the money that choices move, which is never 0."""
        if not self.bonus:
            return float(np.abs(self.gain).mean()) or 1.0
        costs = self.relocation_cost[self.relocation_minutes < UNREACHABLE]
        return float(np.abs(costs).mean() + self.wear_scale * self.energy.mean()) or 1.0

    def without_money(self) -> "Instance":
        """The same instance, in which every plan earns nothing; or if all rentals must be served,
        loses 1 for each that is not.
        """
        bonus = float(self.bonus > 0)
        return self._replace(
            gain=np.full_like(self.gain, bonus),
            relocation_cost=np.zeros_like(self.relocation_cost),
            needless=np.zeros_like(self.needless),
            vehicle_cost=0.0,
            base_profit=-bonus * len(self.row),
            wear_scale=0.0,
            starts_full=False,
            bonus=bonus,
        )

    def serving_all(self) -> "Instance":
        """The bonus only steers the search. A plan counts once it serves all, whatever its size."""
        costs = np.abs(self.relocation_cost[self.relocation_minutes < UNREACHABLE])
        dearest = abs(self.vehicle_cost) + 2 * costs.max(initial=0) + self.wear_scale
        bonus = BONUS * float(dearest - self.gain.min(initial=0)) or 1.0
        profit = self.base_profit - bonus * len(self.row)
        return self._replace(gain=self.gain + bonus, base_profit=profit, bonus=bonus)


class Solution(NamedTuple):
    """What a method returns."""

    chains: list[Chain] | None  # None if no plan was found
    bound: float  # on the profit; infinite if there is none
    stop: str
    linearised_profit: float | None = None  # the objective of [EVFS-II], from the method milp


def build_instance(city: City, parameters: Parameters) -> Instance:
    trips = city.trips
    start, end = (
        (trips[column] - trips["start"].min()).dt.total_seconds().to_numpy() / 60
        for column in ("start", "end")
    )
    revenue, penalty = (
        trip_revenue(trips, parameters.price),
        trip_penalty(trips, parameters.penalty),
    )
    rows = np.argsort(start, kind="stable")
    rows = rows[servable(city, parameters)[rows]]

    hubs, homes = (_known(city, name, parameters) for name in ("charging", "home"))
    ends = [trips["origin"].iloc[rows], trips["destination"].iloc[rows], hubs, homes]
    codes, stations = pd.factorize(pd.concat(ends))
    stops = stations.get_indexer(hubs).astype(np.int64)
    station = city.travel.minutes.index.get_indexer(stations).astype(np.int64)
    used = np.ix_(station, station)
    travel: Floats = city.travel.minutes.to_numpy()[used].clip(max=UNREACHABLE)
    travel_energy = energy_used(
        city.travel.energy.to_numpy()[used],
        city.travel.km.to_numpy()[used],
        travel,
        range_km(parameters),
        parameters.range_minutes,
    )
    travel[travel_energy > 1 - parameters.min_soc + SLACK] = UNREACHABLE
    travel_cost = parameters.relocation_cost * travel
    if city.relocation_costs is not None:
        given = city.relocation_costs.to_numpy()[used]
        travel_cost = np.where(np.isnan(given), travel_cost, given)
        np.fill_diagonal(travel_cost, 0.0)

    fixed = parameters.fleet_size
    wear = wear_model(parameters)
    instance = Instance(
        row=rows,
        station=station,
        origin=codes[: len(rows)].astype(np.int64),
        destination=codes[len(rows) : 2 * len(rows)].astype(np.int64),
        start=start[rows],
        end=end[rows],
        energy=_trip_energy(trips, parameters)[rows],
        gain=(revenue + penalty)[rows],
        relocation_minutes=np.ascontiguousarray(travel),
        relocation_energy=np.ascontiguousarray(np.minimum(travel_energy, 1 - parameters.min_soc)),
        relocation_cost=np.ascontiguousarray(travel_cost),
        needless=np.zeros(travel.shape, bool),
        vehicle_cost=parameters.vehicle_cost if fixed is None else 0.0,
        max_vehicles=len(rows) if fixed is None else min(fixed, len(rows)),
        base_profit=-float(penalty.sum() + parameters.vehicle_cost * (fixed or 0)),
        charge_rate=1 / parameters.charge_minutes,
        min_soc=parameters.min_soc,
        return_soc=max(parameters.min_soc, parameters.comfort_soc),
        wear_scale=wear.scale if parameters.wear else 0.0,
        wear_exponent=wear.exponent,
        starts_full=parameters.wear and not parameters.overnight_wear,
        charges=np.isin(np.arange(len(station)), stops) | (parameters.charging_stations is None),
        stops=stops,
        homes=stations.get_indexer(homes).astype(np.int64),
        bonus=0.0,
    )
    return instance._replace(needless=dearer_than_a_vehicle(instance))


def _known(city: City, kind: str, parameters: Parameters) -> pd.Series:
    names, stations = getattr(parameters, f"{kind}_stations") or (), city.travel.minutes.index
    for name in names:
        if name not in stations:
            error = unknown_name(f"station in {kind}_stations", name, stations)
            raise InputError(f"{error} One that no trip uses must be in the table of stations.")
    return pd.Series(list(dict.fromkeys(names)), dtype=str)


def dearer_than_a_vehicle(instance: Instance) -> Flags:
    """The relocations that a further vehicle replaces at a gain, if the fleet is free to grow."""
    wear = least_wear(instance, instance.min_soc, instance.relocation_energy)
    is_free = instance.vehicle_cost > 0 and instance.max_vehicles >= len(instance.row)
    is_free &= not len(instance.homes)  # from which it would have to be driven
    return is_free & (instance.relocation_cost + wear > instance.vehicle_cost)


def least_wear(instance: Instance, floor: float, energy: Floats) -> Floats:
    """The wear of using `energy` down to `floor`; none where a free first charge may cover it."""
    wear = Wear(0.0 if instance.starts_full else instance.wear_scale, instance.wear_exponent)
    return wear.cycle(np.array(floor), np.minimum(floor + energy, 1.0))


def servable(city: City, parameters: Parameters) -> Flags:
    """Which trips a full battery covers."""
    usable = 1 - max(parameters.min_soc, parameters.comfort_soc)
    return _trip_energy(city.trips, parameters) <= usable + SLACK


def _trip_energy(trips: pd.DataFrame, parameters: Parameters) -> Floats:
    return trip_energy(trips, range_km(parameters), parameters.range_minutes)
