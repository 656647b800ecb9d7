"""The departures that a vehicle can wait for, and which it reaches from the end of each rental.

A rental departs from its origin. It also departs, earlier, from each station where a vehicle may
stop to charge: the drive from there then counts as part of it.
"""

from typing import NamedTuple

import numpy as np

from evlab.arrays import Flags, Floats, Ints
from evlab.fleet.instance import SLACK, UNREACHABLE, Instance
from evlab.fleet.visits import NONE


class Departures(NamedTuple):
    """In order of time. Those at one *place* form a queue.

    The places are the stations, and then each stop once more, for the departures whose origin can
    charge too.
    """

    rental: Ints
    station: Ints
    place: Ints
    time: Floats

    def take(self, which: Flags | Ints) -> "Departures":
        return Departures(
            self.rental[which], self.station[which], self.place[which], self.time[which]
        )


def departures_of(instance: Instance) -> Departures:
    stops, origin = instance.stops, instance.origin
    roads = np.ix_(stops, origin)
    usable = (instance.relocation_minutes[roads] < UNREACHABLE) & ~instance.needless[roads]
    at, later = np.nonzero(usable & (stops[:, None] != origin))
    second_place = np.where(instance.charges[origin[later]], len(instance.station) + at, stops[at])
    rental, station = np.append(np.arange(len(origin)), later), np.append(origin, stops[at])
    time = instance.start[rental] - instance.relocation_minutes[station, origin[rental]]
    departures = Departures(rental, station, np.append(origin, second_place), time)
    return departures.take(np.argsort(time, kind="stable"))


def stations_of_places(instance: Instance) -> Ints:
    return np.append(np.arange(len(instance.station)), instance.stops)


def connections(instance: Instance, departures: Departures) -> tuple[Ints, Floats]:
    """For each rental and place: the first departure reached (or `NONE`) and the arrival time."""
    stations, here = stations_of_places(instance), instance.destination[:, None]
    travel = instance.relocation_minutes[here, stations]
    arrival = instance.end[:, None] + travel
    first = np.full(arrival.shape, NONE)
    for place in np.unique(departures.place):
        queue = np.flatnonzero(departures.place == place)
        at = np.searchsorted(departures.time[queue], arrival[:, place] - SLACK)
        first[:, place] = np.append(queue, NONE)[at]
    # From a charger, a vehicle goes to a station without one by its own station's queue; and to a
    # station with one, never by that queue.
    is_second = np.arange(len(stations)) >= len(instance.station)
    doubled = instance.charges[here] & ~instance.charges[stations] | is_second & (here == stations)
    first[(travel >= UNREACHABLE) | instance.needless[here, stations] | doubled] = NONE
    return first, arrival


def queues(departures: Departures) -> tuple[Ints, Ints]:
    """For each departure, the next and the previous one from its place, or `NONE`."""
    order = np.argsort(departures.place, kind="stable")
    same = departures.place[order[1:]] == departures.place[order[:-1]]
    following, preceding = np.full((2, len(order)), NONE)
    following[order[:-1][same]] = order[1:][same]
    preceding[order[1:][same]] = order[:-1][same]
    return following, preceding
