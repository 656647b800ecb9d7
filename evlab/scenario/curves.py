"""What a type of vehicle draws from a type of charger, as its battery fills."""

from itertools import pairwise

import numpy as np

from evlab.arrays import Floats
from evlab.scenario.tables import ChargerType, VehicleType

STEP_LOSS = 0.02  # the most by which the power varies within a step,
NARROWEST_STEP = 0.002  # unless it is this narrow


def accepted_kw(vehicle: VehicleType, charger: ChargerType) -> Floats:
    """Two rows: states of charge from 0 to 1, and kW. A curve is level beyond its own ends."""
    given = vehicle.dc_kw if charger.current == "dc" else vehicle.ac_kw
    socs, kw = np.array(given if isinstance(given, tuple) else [(0.0, given)]).T
    points = np.union1d(socs, [0.0, 1.0])
    return np.array([points, np.interp(points, socs, kw)])


def power_steps(vehicle: VehicleType, charger: ChargerType) -> Floats:
    """Two rows: the charge at which each step ends, and its kW, which is the least in the step."""
    socs, accepted = accepted_kw(vehicle, charger)
    fine = np.union1d(socs, np.linspace(0, 1, round(1 / NARROWEST_STEP) + 1))
    drawn = np.minimum(np.interp(fine, socs, accepted), charger.kw)
    steps: list[tuple[float, float, float]] = []  # the end, and the least and most power
    for end, ends in zip(fine[1:].tolist(), pairwise(drawn.tolist()), strict=True):
        joined = (*ends, *steps[-1][1:]) if steps else ends
        if steps and min(joined) >= (1 - STEP_LOSS) * max(joined):
            steps[-1] = end, min(joined), max(joined)
        else:
            steps.append((end, min(ends), max(ends)))
    return np.array(steps).T[:2]


def minutes_to_charge(vehicle: VehicleType, charger: ChargerType) -> Floats:
    """Two rows: minutes, and the charge by then, from empty to where no more is accepted."""
    ends, kw = power_steps(vehicle, charger)
    count = np.append(kw, 0).argmin()
    socs = np.append(0.0, ends[:count])
    minutes = 60 * np.diff(socs) * vehicle.battery_kwh / (kw[:count] * charger.efficiency)
    return np.array([np.append(0.0, minutes.cumsum()), socs])
