"""The curves against closed forms, and the compiled look-ups against the curves."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from evlab import InputError
from evlab.charging import modelled_curve, tabled_curve
from evlab.realtime.legs import FLAT, charged, charging_minutes, relocate


def test_cc_cv_is_a_line_and_then_an_exponential():
    minutes, soc = modelled_curve("cc-cv", 0.2, 0.8)
    assert (minutes[1], soc[1], soc[-1]) == approx((240, 0.8, 0.99))
    assert soc[1:] == approx(1 - 0.2 * np.exp(-(minutes[1:] - 240) / 60), abs=1e-7)


def test_cp_cv_holds_its_power_until_the_taper():
    minutes, soc = modelled_curve("cp-cv", 0.5, 0.7)
    resistance = (4.2 - (3.3 + 0.9 * 0.7)) / (0.5 / 60)

    def current(_, charge):
        volts = 3.3 + 0.9 * charge[0]
        at_power = max(np.roots([resistance, volts, -4.2 * 0.5 / 60]))
        return [min(at_power, (4.2 - volts) / resistance)]

    forward = solve_ivp(current, (0, minutes[-1]), [0.0], t_eval=minutes, rtol=1e-9, atol=1e-11)
    assert soc == approx(forward.y[0], abs=1e-6)
    assert minutes[-1] < modelled_curve("cc-cv", 0.5, 0.7)[0, -1]


CURVES = [modelled_curve(scheme, 0.6, 0.5) for scheme in ("cc-cv", "cp-cv", "linear")]
CURVES.append(tabled_curve([(5, 0.05), (30, 0.6), (60, 0.8), (150, 0.95)]))


@pytest.mark.parametrize("curve", CURVES)
def test_the_look_ups_follow_the_curve_and_invert_each_other(curve):
    rng = np.random.default_rng(0)
    for soc, minutes in rng.uniform([0.05, 0], [0.95, 120], (200, 2)):
        after = charged(curve, soc, minutes)
        assert after == approx(np.interp(np.interp(soc, *curve[::-1]) + minutes, *curve))
        if after < curve[1, -1]:
            assert charging_minutes(curve, soc, after) == approx(minutes)
            assert charged(curve, after, -minutes) == approx(soc)


@pytest.mark.parametrize("curve", CURVES)
def test_no_split_of_the_spare_time_beats_the_non_dominated_strategy(curve):
    def charge(soc, minutes):
        return np.interp(np.interp(soc, *curve[::-1]) + minutes, *curve)

    rng, found = np.random.default_rng(1), 0
    for soc, energy, spare in rng.uniform([0.1, 0, 10], [0.9, 0.9, 100], (200, 3)):
        waits = np.linspace(0, spare - 10, 2001)
        arrivals = charge(soc, waits) - energy
        finals = charge(arrivals, spare - 10 - waits)[arrivals >= 0.1]
        best = relocate(curve, 0.1, soc, 10.0, energy, spare)[1]
        assert (best == FLAT) == (len(finals) == 0)
        if len(finals):
            assert finals.max() - 1e-9 <= best <= finals.max() + 1e-3
            found += 1
    assert 50 < found < 200


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ([(0, 0)], "two or more"),
        ([(0, 0), (60, 80)], "a share from 0 to 1"),
        ([(0, 0), (60, 0.5), (60, 0.6)], "Both must rise"),
        ([(0, 0), (60, 0.2), (120, 0.8)], "after 60 minutes, from 20.0% to 60.0%"),
    ],
)
def test_a_bad_table_is_refused(points, message):
    with pytest.raises(InputError, match=message):
        tabled_curve(points)
