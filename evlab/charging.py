"""Charging curves: from a battery model's differential equation, or from a table."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Annotated, Literal, Protocol

import numpy as np
from scipy.integrate import solve_ivp

from evlab.arrays import Floats
from evlab.errors import InputError
from evlab.parameters import Structured

Curve = Floats  # two rows, minutes and state of charge, both rising; straight between the points
Scheme = Literal["cc-cv", "cp-cv", "linear"]
ChargingTable = Annotated[tuple[tuple[float, float], ...] | None, Structured]

EMPTY_VOLTS, FULL_VOLTS = 3.3, 4.2  # a cell's open-circuit voltage, linear in between
CUT_OFF = 0.05  # charging ends when the current has fallen to this share of the rated one
POINTS = 16  # for each phase that is not straight
LEAST_MINUTES, MOST_MINUTES = 1e-3, 1e15


class Charged(Protocol):
    """The parameters of a study that charges along a curve."""

    charging: Scheme
    taper_soc: float
    charging_table: ChargingTable

    def _share_an_hour(self) -> float:
        """The rate of charging, just before the taper."""


def curve(parameters: Charged) -> Curve:
    if parameters.charging_table is not None:
        return tabled_curve(parameters.charging_table)
    return modelled_curve(parameters.charging, parameters._share_an_hour(), parameters.taper_soc)


@lru_cache(maxsize=64)
def modelled_curve(scheme: str, rate: float, taper_soc: float) -> Curve:
    """Charging at `rate` (share an hour) up to `taper_soc`, then at constant voltage.

    The cell is its open-circuit voltage U(s) behind a resistance R, so ds/dt = i and the terminal
    voltage is U + R i. That may not exceed the full voltage, which it reaches at `taper_soc`.
    Before then, `cc-cv` holds i, and `cp-cv` holds the power (U + R i) i. `linear` never tapers.
    """
    current = rate / 60
    if scheme == "linear":
        return np.array([[0.0, 1 / current], [0.0, 1.0]])
    resistance = (FULL_VOLTS - _open_circuit(taper_soc)) / current

    def constant_power(soc: float) -> float:
        volts, power = _open_circuit(soc), FULL_VOLTS * current
        return (math.sqrt(volts**2 + 4 * resistance * power) - volts) / (2 * resistance)

    def minutes_a_share(soc: float, _minutes: Floats) -> float:
        allowed = current if scheme == "cc-cv" else constant_power(soc)
        return 1 / min(allowed, (FULL_VOLTS - _open_circuit(soc)) / resistance)

    before = np.linspace(0, taper_soc, 1 if scheme == "cc-cv" else POINTS, endpoint=False)
    socs = np.append(before, 1 - (1 - taper_soc) * np.geomspace(1, CUT_OFF, POINTS + 1))
    solved = solve_ivp(minutes_a_share, (0, socs[-1]), [0.0], t_eval=socs, rtol=1e-10, atol=1e-9)
    return np.array([solved.y[0], socs])


def _open_circuit(soc: float) -> float:
    return EMPTY_VOLTS + (FULL_VOLTS - EMPTY_VOLTS) * soc


def tabled_curve(points: Sequence[tuple[float, float]]) -> Curve:
    """From (minutes, state of charge) pairs. Charging must not speed up as the battery fills."""
    curve = np.ascontiguousarray(np.array(points, float).T)
    if len(points) < 2 or (np.diff(curve) <= 0).any() or not 0 <= curve[1, 0] < curve[1, -1] <= 1:
        raise InputError(
            "A charging table needs two or more (minutes, state of charge) pairs. Both must rise, "
            "and the charge is a share from 0 to 1."
        )
    curve[0] -= curve[0, 0]
    for minutes, share in np.diff(curve).T.tolist():
        check_pace("the charging table", minutes / share)
    rates = 60 * np.diff(curve[1]) / np.diff(curve[0])
    for at in np.flatnonzero(rates[1:] > rates[:-1] * (1 + 1e-9)):
        raise InputError(
            f"The charging table speeds up after {curve[0, at + 1]:g} minutes, from "
            f"{rates[at]:.1%} to {rates[at + 1]:.1%} an hour. The planning rules need a rate that "
            "never rises; leave that point out."
        )
    return curve


def check_pace(source: str, minutes: float) -> None:
    """`minutes` for a whole battery. Beyond these limits, a plan's times cannot show the charge."""
    if not LEAST_MINUTES <= minutes <= MOST_MINUTES:
        raise InputError(
            f"At the rate of {source}, a battery fills in {minutes:.3g} minutes. That must be from "
            f"{LEAST_MINUTES:g} to {MOST_MINUTES:g}."
        )


def minutes_to_fill(curve: Curve, soc: Floats) -> Floats:
    minutes: Floats = curve[0, -1] - np.interp(soc, curve[1], curve[0])
    return minutes
