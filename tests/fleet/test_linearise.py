import numpy as np
import pytest

from evlab.fleet.linearise import Concave, breakpoints, tangents

TOLERANCES = [0.5, 0.1, 0.01, 0.001, 1e-5]


@pytest.mark.parametrize("tolerance", TOLERANCES)
@pytest.mark.parametrize("exponent", [0.5, 0.795])
def test_chords_lie_just_above_the_convex_term(exponent, tolerance):
    points, levels = np.array(breakpoints(exponent, tolerance)), np.linspace(0, 1, 20_001)
    error = np.interp(levels, points, -((1 - points) ** exponent)) + (1 - levels) ** exponent
    assert error.min() >= -1e-12
    assert error.max() <= tolerance
    assert len(points) == 2 or error.max() > tolerance / 8


@pytest.mark.parametrize("tolerance", TOLERANCES)
@pytest.mark.parametrize("energy", [None, 0.0, 0.02, 0.6, 1.0])
def test_tangents_lie_just_above_the_concave_terms(energy, tolerance):
    levels = np.linspace(energy or 0, 1, 20_001)
    curve = (1 - levels) ** 0.795 - (0 if energy is None else (1 - levels + energy) ** 0.795)
    slope, intercept = tangents(Concave(0.795, energy), tolerance).T
    error = (np.outer(levels, slope) + intercept).min(axis=1) - curve
    assert error.min() >= -1e-12
    assert error.max() <= tolerance * (1 + 1e-6)
