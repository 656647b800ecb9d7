"""The network as arrays: what both methods take, and what they return."""

from typing import NamedTuple

import numpy as np

from evlab.arrays import Flags, Floats, Ints
from evlab.engines.linear import Linear

DRIVING = -1


class Trips(NamedTuple):
    """The servable trips, in order of scenario and start."""

    row: Ints  # position among all scenarios' trips
    scenario: Ints
    origin: Ints
    destination: Ints
    start: Ints
    end: Ints
    levels: Ints  # CT_i
    revenue: Floats  # TR_i


class Roads(NamedTuple):
    """A relocation from each station to each other. One that cannot be driven outlasts the day."""

    intervals: Ints  # D_jl, at least 1
    levels: Ints  # CT_jl
    cost: Floats  # RC_jl + D_jl PC


class Meter(NamedTuple):
    """What charging costs, and how much of it a station allows."""

    wear: Floats  # of a cycle between an empty battery and each level
    level_price: Floats  # of the electricity for one level, by interval
    most_levels: Floats  # that a station's vehicles gain together in one interval; may be infinite
    last_arrival: int  # the point in time after which no vehicle moves
    throttled: bool  # whether a stay may charge less than it could


class Network(NamedTuple):
    """Time runs over the points 0 to `closing`. The interval after point t is called t too, so
    the interval `closing` is the night. Charger type 0 is the regular one.

    With a `meter`, `closing` is the next opening, and the night's own intervals come before it.
    """

    closing: int  # |T|
    probability: Floats  # P_s
    trips: Trips
    roads: Roads
    cost_factor: Floats  # on the roads' costs, by the point in time at which a relocation starts
    relocations: Flags  # by scenario, start, origin and destination: the arcs that exist
    staff: int  # MaxPer
    staff_window: int  # AR + 1
    vehicles: Ints  # by station, at opening and at closing: (31), (34)
    chargers: Ints  # IC_jp
    charger_cost: Floats  # DC_jp; 0 for the regular type
    least: Ints  # limits on the upgrades f_jp; 0 for the regular type
    most: Ints
    total: int  # of the upgrades; -1 if it is free
    charged: Ints  # by type and level: the level one interval later
    start_level: int  # compulsory
    night_level: Ints  # by type: the least level that is full again by opening (35)
    requests: int  # trips in all scenarios, servable or not
    vehicle_cost: float | None = None  # with one, the vehicles at each station are a decision
    meter: Meter | None = None
    own: Linear | None = None  # further rules and costs, on the network's `Quantities`

    @property
    def full(self) -> int:
        """K"""
        return int(self.charged.shape[1]) - 1

    @property
    def throttled(self) -> bool:
        return self.meter is not None and self.meter.throttled

    @property
    def wear(self) -> Floats:
        return np.zeros(self.full + 1) if self.meter is None else self.meter.wear

    def without_money(self) -> "Network":
        """The same network and rules, in which every plan earns nothing."""
        meter = self.meter and self.meter._replace(
            wear=0 * self.meter.wear, level_price=0 * self.meter.level_price
        )
        return self._replace(
            trips=self.trips._replace(revenue=0 * self.trips.revenue),
            roads=self.roads._replace(cost=0 * self.roads.cost),
            charger_cost=0 * self.charger_cost,
            vehicle_cost=None if self.vehicle_cost is None else 0.0,
            meter=meter,
            own=self.own and self.own.without_cost(),
        )


class Paths(NamedTuple):
    """Paths through the network, one a row.

    `moves` says what the vehicle begins at each point in time, as `moves.decode` reads it.
    It is `DRIVING` where a drive goes on.
    """

    scenario: Ints
    home: Ints
    moves: Ints

    def take(self, which: Ints | Flags | slice) -> "Paths":
        return Paths(*(field[which] for field in self))

    def join(self, *others: "Paths") -> "Paths":
        return Paths(*(np.concatenate(parts) for parts in zip(self, *others, strict=True)))


class Design(NamedTuple):
    """A complete answer: the assets, and a path for each vehicle in each scenario."""

    upgrades: Ints  # f_jp
    vehicles: Ints  # by station
    paths: Paths
    profit: float


class Solution(NamedTuple):
    """What a method returns."""

    design: Design | None  # None if none was found
    bound: float  # on the profit; inf if there is none, and -inf if no plan exists
    stop: str
