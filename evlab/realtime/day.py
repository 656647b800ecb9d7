"""A whole day as arrays. Only the replay and the hindsight bound see it; a policy never does."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from evlab.arrays import Floats
from evlab.battery import energy_used, range_km
from evlab.charging import curve
from evlab.data.city import City
from evlab.data.trips import trip_energy, trip_penalty, trip_revenue
from evlab.realtime.parameters import Costs, DayParameters
from evlab.realtime.setting import Setting
from evlab.realtime.state import NEVER, Network, Orders, Resources


class Day(NamedTuple):
    network: Network
    orders: Orders
    cancelled: Floats  # by order; NEVER if it is not
    opening: Resources

    @property
    def penalties(self) -> float:
        """For serving nobody."""
        return float(self.orders.penalty[self.cancelled == NEVER].sum())


def build_day(city: City, parameters: DayParameters, costs: Costs, setting: Setting) -> Day:
    trips, stations = setting.trips, pd.Index(city.stations["station"])
    start, end, booked, cancelled = (
        ((trips[name] - setting.opening).dt.total_seconds() / 60).fillna(NEVER).to_numpy()
        for name in ("start", "end", "booked", "cancelled")
    )
    energy = trip_energy(trips, range_km(parameters), parameters.range_minutes)
    penalty = trip_penalty(trips, parameters.penalty)
    gain = trip_revenue(trips, parameters.price) - costs.battery * energy + penalty
    ends = (stations.get_indexer(pd.Index(trips[name])) for name in ("origin", "destination"))
    orders = Orders(np.arange(len(trips)), *ends, start, end, energy, gain, penalty, booked)  # type: ignore[call-arg]
    order = np.argsort(start, kind="stable")
    opening = Resources(
        time=np.zeros(len(setting.station)),
        station=setting.station,
        soc=setting.soc,
        staff_time=np.zeros(len(setting.staff_station)),
        staff_station=setting.staff_station,
        needs_staff=costs.staff is not None,
    )
    return Day(
        _network(city, parameters, costs),
        orders.take(order),
        np.asarray(cancelled[order], np.float64),
        opening,
    )


def _network(city: City, parameters: DayParameters, costs: Costs) -> Network:
    travel, ranges = city.travel, (range_km(parameters), parameters.range_minutes)
    minutes = travel.minutes.to_numpy().clip(max=NEVER)
    if costs.relocation is None:
        minutes = NEVER * (1 - np.eye(len(minutes)))
    energy = energy_used(travel.energy.to_numpy(), travel.km.to_numpy(), minutes, *ranges).clip(
        max=2
    )
    walk = np.where(minutes < NEVER, costs.rebalancing_factor * minutes, NEVER)
    cost = (costs.relocation or 0.0) * minutes + costs.battery * energy
    return Network(
        minutes=np.ascontiguousarray(minutes),
        energy=np.ascontiguousarray(energy),
        cost=np.ascontiguousarray(cost),
        walk_minutes=np.ascontiguousarray(walk),
        walk_cost=np.ascontiguousarray(costs.rebalancing * walk),
        curve=curve(parameters),
        min_soc=parameters.min_soc,
        road_floor=parameters.min_soc,
        given_up=np.zeros(1, bool),
    )
