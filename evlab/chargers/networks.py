"""Which relocation arcs exist: all, or the selective networks of section 4.1."""

import numpy as np

from evlab.arrays import Flags, Ints
from evlab.engines.network.network import Network


def restrict(instance: Network, network: str, window: int) -> Network:
    """Keep the relocations of `network`. A window holds `window` points in time.

    A relocation *brings* a vehicle if it arrives in the window that ends with a trip's start
    there, and *clears* a spot if it leaves in the window that ends with a trip's arrival there.
    `relres1` keeps those that do either. `relres2` keeps those that bring a vehicle and also
    clear a spot (type 1), leave in the window that begins with a trip's arrival (type 2), or
    leave before any trip has arrived (type 3).
    """
    if network == "full":
        return instance
    trips, closing = instance.trips, instance.closing
    window = min(window, closing + 1)
    starts = _events(instance, trips.start, trips.origin)
    ends = _events(instance, trips.end, trips.destination)
    brings_at = _within(starts, 0, window - 1)
    clears = _within(ends, 0, window - 1)
    may_leave = clears | _within(ends, 1 - window, 0) | ~_within(ends, -closing, 0)
    stations = np.arange(len(instance.vehicles))
    relocations = instance.relocations.copy()
    for time in range(closing):  # the arrivals of a whole day at once could take gigabytes
        arrival = np.minimum(time + instance.roads.intervals, closing)
        brings = brings_at.reshape(len(brings_at), -1).take(arrival * len(stations) + stations, 1)
        if network == "relres1":
            relocations[:, time] &= brings | clears[:, time, :, None]
        else:
            relocations[:, time] &= brings & may_leave[:, time, :, None]
    return instance._replace(relocations=relocations)


def _events(instance: Network, time: Ints, station: Ints) -> Ints:
    """How many trips have this end at each scenario, point in time and station."""
    shape = len(instance.probability), instance.closing + 1, len(instance.vehicles)
    counts = np.zeros(shape, np.int64)
    np.add.at(counts, (instance.trips.scenario, time, station), 1)
    return counts


def _within(events: Ints, first: int, last: int) -> Flags:
    """Whether an event falls from `first` to `last` points after each point in time."""
    times = np.arange(events.shape[1])
    before = np.pad(events.cumsum(axis=1), [(0, 0), (1, 0), (0, 0)])
    since, until = (times + first).clip(0), (times + last + 1).clip(max=len(times))
    found: Flags = before[:, until] > before[:, since]
    return found
