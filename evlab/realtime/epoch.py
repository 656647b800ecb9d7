"""What a user's own policy is given at each epoch."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from evlab.arrays import Floats
from evlab.budget import Budget, Stop
from evlab.engines.kernels import compiled
from evlab.errors import InputError
from evlab.realtime.legs import FLAT, assign, best_staff, serve
from evlab.realtime.loop import Policy
from evlab.realtime.setting import Setting
from evlab.realtime.state import (
    NEVER,
    NOBODY,
    Dispatch,
    Network,
    Orders,
    Resources,
    State,
    empty_dispatch,
)


class Offer(NamedTuple):
    """One way to serve a trip, after the offers accepted so far."""

    trip: str
    vehicle: int
    staff: int | None  # who relocates the vehicle: the cheapest who can
    gain: float  # profit and penalty avoided, less the costs of relocating and rebalancing
    relocation_minutes: float
    soc_end: float  # after the trip


class Epoch:
    """What is known now. A policy accepts offers, each vehicle's in the order of departure.

    What it accepts is carried out until the next epoch, where it plans afresh.

    Attributes:
        time: from when that is.
        trips: those booked, not cancelled and still to depart, in order of departure, by id.
        vehicles, staff: when and where each is next free, before any offer is accepted.
    """

    def __init__(self, state: State, setting: Setting, stations: pd.Index) -> None:
        self._state, self._opening, self._stations = state, setting.opening, stations
        self._free, self._dispatch = state.free.copy(), empty_dispatch(len(state.orders.row))
        known = setting.trips.iloc[state.orders.row]
        self.trips = known.drop(columns="cancelled").set_index("trip")
        self.time = setting.opening + pd.Timedelta(minutes=state.now).round("us")

    @cached_property
    def vehicles(self) -> pd.DataFrame:
        free = self._state.free
        return self._table("vehicle", free.time, free.station).assign(soc=free.soc)

    @cached_property
    def staff(self) -> pd.DataFrame:
        return self._table("staff", self._state.free.staff_time, self._state.free.staff_station)

    def offers(self, trip: str) -> list[Offer]:
        """One for each vehicle that can serve `trip`; none if it is accepted already."""
        return [
            Offer(
                trip,
                int(vehicle) + 1,
                None if staff == NOBODY else int(staff) + 1,
                gain,
                minutes,
                left,
            )
            for vehicle, staff, gain, minutes, left, _ in self._legs(trip).tolist()
        ]

    def accept(self, offer: Offer) -> None:
        """Plan `offer`, which is one of this epoch's `offers`."""
        if offer not in (offers := self.offers(offer.trip)):
            raise InputError(f"The policy accepted {offer}, which no longer stands. Ask anew.")
        vehicle, staff, _, _, left, leave = self._legs(offer.trip)[offers.index(offer)]
        leg = self.trips.index.get_loc(offer.trip), int(vehicle), int(staff), leave, left
        assign(self._state.network, self._state.orders, self._free, self._dispatch, *leg)  # type: ignore[arg-type]

    def _legs(self, trip: str) -> Floats:
        if trip not in self.trips.index:
            raise InputError(f"The policy asked for the trip {trip!r}, not known at {self.time}.")
        order = self.trips.index.get_loc(trip)
        legs = _legs(self._state.network, self._state.orders, self._free, order)  # type: ignore[arg-type]
        return legs if self._dispatch.vehicle[order] == NOBODY else legs[:0]

    def _table(self, name: str, minutes: Floats, stations: np.ndarray) -> pd.DataFrame:
        times = self._opening + pd.to_timedelta(minutes, unit="min").round("us")
        columns = {"free_at": times, "station": self._stations[stations]}
        return pd.DataFrame(columns, pd.RangeIndex(1, len(times) + 1, name=name))


def first_offers(epoch: Epoch) -> None:
    """The simplest policy."""
    for trip in epoch.trips.index:
        for offer in epoch.offers(trip)[:1]:
            epoch.accept(offer)


def own_policy(
    decide: Callable[[Epoch], object], setting: Setting, stations: pd.Index, budget: Budget
) -> Policy:
    """No time limit cuts it short; Ctrl-C does."""

    def policy(state: State) -> Dispatch:
        if budget.interrupted:
            raise Stop("time limit")
        decide(epoch := Epoch(state, setting, stations))
        return epoch._dispatch

    return policy


@compiled
def _legs(network: Network, orders: Orders, free: Resources, order: int) -> Floats:
    legs, count, origin = np.empty((len(free.time), 6)), 0, orders.origin[order]
    for vehicle, station in enumerate(free.station):
        staff, cost, time = NOBODY, 0.0, free.time[vehicle]
        leave, left = serve(network, orders, order, time, station, free.soc[vehicle], time)
        if left > FLAT and free.needs_staff and station != origin:
            staff, cost, leave, left = best_staff(
                network, orders, free, order, vehicle, time, NEVER**2
            )
        gain = orders.gain[order] - network.cost[station, origin] - cost
        legs[count] = (
            float(vehicle),
            float(staff),
            gain,
            network.minutes[station, origin],
            left,
            leave,
        )
        count += left > FLAT
    return legs[:count]
