"""Algorithms 1 and 2 of the paper: lines within a tolerance above the terms of (24)."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from evlab.arrays import Floats

LAST_LEVEL = 1 - 1e-12  # the curves are vertical at a full battery


def breakpoints(
    exponent: float, tolerance: float, low: float = 0.0, high: float = 1.0
) -> list[float]:
    """Algorithm 1: levels whose chords lie within `tolerance` of g(G) = -(1 - G)^b."""
    slope = ((1 - low) ** exponent - (1 - high) ** exponent) / (high - low)
    farthest = 1 - (slope / exponent) ** (1 / (exponent - 1))  # where g is parallel to the chord
    error = slope * (farthest - low) - (1 - low) ** exponent + (1 - farthest) ** exponent
    if error <= tolerance or not low < farthest < high:
        return [low, high]
    below = breakpoints(exponent, tolerance, low, farthest)
    return below[:-1] + breakpoints(exponent, tolerance, farthest, high)


@dataclass(frozen=True)
class Concave:
    """h(R) = (1 - R)^b - (1 - R + l)^b for an `energy` l, or else y(Q) = (1 - Q)^b."""

    exponent: float
    energy: float | None = None

    def __call__(self, level: float) -> float:
        after = 0.0 if self.energy is None else (1 - level + self.energy) ** self.exponent
        return float((1 - level) ** self.exponent - after)

    def tangent(self, level: float) -> tuple[float, float]:
        """Its slope and intercept."""
        after = 0.0 if self.energy is None else (1 - level + self.energy) ** (self.exponent - 1)
        slope = self.exponent * (after - (1 - level) ** (self.exponent - 1))
        return slope, self(level) - slope * level


def tangents(curve: Concave, tolerance: float) -> Floats:
    """Algorithm 2: rows of (slope, intercept) whose minimum is within `tolerance` of `curve`."""

    def excess_when_full(level: float) -> float:
        return sum(curve.tangent(level)) - curve(1.0) - tolerance

    def between(low: float, high: float) -> list[float]:
        (slope, intercept), (steeper, higher) = curve.tangent(low), curve.tangent(high)
        if slope <= steeper:  # the curve is straight here, to the last digit
            return []
        crossing = (higher - intercept) / (slope - steeper)
        if not low < crossing < high or slope * crossing + intercept - curve(crossing) <= tolerance:
            return []
        return [*between(low, crossing), crossing, *between(crossing, high)]

    first = min(curve.energy or 0.0, LAST_LEVEL)
    if excess_when_full(first) <= 0 or first == LAST_LEVEL:
        return np.array([curve.tangent(first)])
    steep = excess_when_full(LAST_LEVEL) >= 0
    last = LAST_LEVEL if steep else brentq(excess_when_full, first, LAST_LEVEL, xtol=1e-15)
    return np.array([curve.tangent(level) for level in (first, *between(first, last), last)])
