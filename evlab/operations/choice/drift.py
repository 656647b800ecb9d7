"""How much revenue rests on vehicles that drive off and never come back."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from evlab.arrays import Floats, Ints


def drifting_revenue(origins: Ints, destinations: Ints, revenues: Floats, stations: int) -> float:
    """Return the least revenue that must be given up for the other drives to repeat for ever.

    Drives can repeat if as many of them leave each station as arrive there. So those that are given
    up must carry every vehicle that a station gained or lost, which is a minimum-cost flow.

    Args:
        origins, destinations: The stations' positions, for each trip and relocation.
        revenues: What each of those drives earned, 0 or more.
        stations: How many there are.
    """
    arrivals = np.bincount(destinations, minlength=stations)
    gained = arrivals - np.bincount(origins, minlength=stations)
    if not gained.any():
        return 0.0
    roads, road_of_drive, drives = np.unique(
        origins * stations + destinations, return_inverse=True, return_counts=True
    )
    mean_revenue = np.bincount(road_of_drive, revenues) / drives
    road_origin, road_destination = np.divmod(roads, stations)
    each_station = sparse.eye_array(stations, format="csc")
    answer = linprog(  # type: ignore[call-overload]  # its stubs know no sparse arrays
        mean_revenue,
        A_eq=each_station[:, road_destination] - each_station[:, road_origin],
        b_eq=gained,
        bounds=np.column_stack([np.zeros(len(roads)), drives]),
    )
    return float(answer.fun)
