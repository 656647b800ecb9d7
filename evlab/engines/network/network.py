"""The network as arrays: what both methods take, and what they return."""

from typing import NamedTuple

import numpy as np

from evlab.arrays import Flags, Floats, Ints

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


class Network(NamedTuple):
    """Time runs over the points 0 to `closing`. The interval after point t is called t too, so
    the interval `closing` is the night. Charger type 0 is the regular one.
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

    @property
    def full(self) -> int:
        """K"""
        return int(self.charged.shape[1]) - 1


class Paths(NamedTuple):
    """Paths through the network, one a row.

    `moves` says what the vehicle begins at each point in time. With P charger types and J
    stations, p is an interval on type p, P + l a relocation to l, and P + J + i the trip i.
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
    """A complete answer: the upgrades f_jp, and a path for each vehicle in each scenario."""

    upgrades: Ints
    paths: Paths
    profit: float


class Solution(NamedTuple):
    """What a method returns."""

    design: Design | None  # None if none was found
    bound: float  # on the profit in this network's network; infinite if there is none
    stop: str
