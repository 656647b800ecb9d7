"""The worked examples of sections 2.1 and 2.2."""

import pandas as pd
import pytest
from pytest import approx
from scipy.integrate import quad

from evlab import fleet
from evlab.fleet.parameters import wear_model
from evlab.plan import Step, to_table
from tests.helpers import MIDNIGHT, make_city

PARAMETERS = fleet.Parameters()


def plan_of(*rows):
    return to_table([Step(*row) for row in rows], MIDNIGHT)


def test_wear_is_the_integral_of_the_density():
    def density(level):  # equation (2) times the battery's size
        return 20_000 * 0.795 / (2 * 0.95**2 * 694) * (1 - level) ** (0.795 - 1)

    assert wear_model(PARAMETERS).cycle(0.2, 0.9) == approx(2 * quad(density, 0.2, 0.9)[0])


def test_strategy_2_wears_less_in_section_2_1():
    """Vehicles at 60% and 70% end at 30% each in strategy 1, and at 20% and 40% in strategy 2."""
    city = make_city([("A", "B", 0, 45), ("A", "C", 0, 60)])

    def wear(first_level, second_level):
        plan = plan_of(
            (1, "trip", "1", "A", "B", 0, 45, first_level, first_level - 0.3),
            (2, "trip", "2", "A", "C", 0, 60, second_level, second_level - 0.4),
        )
        return fleet.audit(city, PARAMETERS, plan)["cost_of_wear"]

    scale = 20_000 / (0.95**2 * 694)
    assert wear(0.6, 0.7) - wear(0.7, 0.6) == approx(
        scale * (2 * 0.7**0.795 - 0.8**0.795 - 0.6**0.795)
    )
    assert wear(0.7, 0.6) < wear(0.6, 0.7)


def section_2_2():
    """A first rental leaves the paper's vehicle at A at 13:30, with 10% of its charge."""
    return make_city([("A", "A", 675, 810), ("B", "C", 900, 930)], {("A", "B"): 30})


def schedule(minutes_at_a, minutes_at_b):
    leave = 0.1 + minutes_at_a / 150
    start, arrival = leave - 0.2 + minutes_at_b / 150, 840 + minutes_at_a
    return plan_of(
        (1, "trip", "1", "A", "A", 675, 810, 1.0, 0.1),
        (1, "charge", None, "A", "A", 810, 810 + minutes_at_a, 0.1, leave),
        (1, "relocation", None, "A", "B", 810 + minutes_at_a, arrival, leave, leave - 0.2),
        (1, "charge", None, "B", "B", arrival, arrival + minutes_at_b, leave - 0.2, start),
        (1, "trip", "2", "B", "C", 900, 930, start, start - 0.2),
    )


def test_the_schedules_of_section_2_2_wear_less_in_turn():
    """The text gives schedule 3 only 15 minutes at B; its 30-minute rental needs 30."""
    plans = [schedule(60, 0), schedule(15, 45), schedule(15, 30)]
    wear = [fleet.audit(section_2_2(), PARAMETERS, plan)["cost_of_wear"] for plan in plans]
    assert wear[0] > wear[1] > wear[2]


@pytest.mark.parametrize("method", ["auto", "milp", "minlp"])
def test_every_method_charges_on_demand_in_section_2_2(method):
    parameters = fleet.Parameters(overnight_wear=False, fleet_size=1, price=2)
    plan = fleet.solve(section_2_2(), parameters, method=method).plan
    columns = ["kind", "origin", "soc_start", "soc_end"]
    pd.testing.assert_frame_equal(plan[columns], schedule(15, 30)[columns], atol=1e-9)


def test_a_plan_without_wear_charges_whenever_idle():
    plan = fleet.solve(section_2_2(), fleet.Parameters(wear=False, fleet_size=1)).plan
    pd.testing.assert_frame_equal(plan, schedule(15, 45), atol=1e-9)
