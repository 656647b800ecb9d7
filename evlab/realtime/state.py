"""What a policy sees at an epoch, and what it answers. Times are minutes after opening."""

from typing import NamedTuple

import numpy as np

from evlab.arrays import Flags, Floats, Ints
from evlab.charging import Curve

NOBODY = -1
NEVER = 1e9  # minutes; finite, because the kernels assume finite numbers
SLACK = 1e-9  # rounding noise forgiven in minutes and in charge


class Network(NamedTuple):
    """The roads, by origin and destination, and the battery."""

    minutes: Floats
    energy: Floats
    cost: Floats
    walk_minutes: Floats  # of a staff member who travels without a vehicle, by whatever means
    walk_cost: Floats
    curve: Curve
    min_soc: float
    road_floor: float  # the least charge after a relocation: `min_soc`, except in a relaxation
    given_up: Flags  # one flag: nobody waits for an answer any longer, so long kernels may return


class Orders(NamedTuple):
    """In order of departure."""

    row: Ints  # position in the day's trips
    origin: Ints
    destination: Ints
    start: Floats
    end: Floats
    energy: Floats
    gain: Floats  # G + E: the profit of serving it, and the penalty avoided
    penalty: Floats  # E
    booked: Floats

    def take(self, which: Ints | Flags) -> "Orders":
        return Orders(*(field[which] for field in self))  # type: ignore[arg-type]


class Resources(NamedTuple):
    """When and where each vehicle and staff member is next free."""

    time: Floats
    station: Ints
    soc: Floats
    staff_time: Floats
    staff_station: Ints
    needs_staff: bool

    def copy(self) -> "Resources":
        return Resources(*(field.copy() for field in self[:-1]), self[-1])  # type: ignore[arg-type, call-arg]


class State(NamedTuple):
    now: float  # from when the answer is carried out
    network: Network
    orders: Orders  # those known, not cancelled, and still to depart
    free: Resources  # none before `now`


class Dispatch(NamedTuple):
    """By order: who serves it, and when its relocation begins if it needs one."""

    vehicle: Ints  # NOBODY rejects it, for now
    staff: Ints
    leave: Floats  # the vehicle's start towards the order
    walk: Floats  # the staff member's start towards the vehicle


def empty_dispatch(orders: int) -> Dispatch:
    return Dispatch(
        np.full(orders, NOBODY), np.full(orders, NOBODY), np.zeros(orders), np.zeros(orders)
    )
