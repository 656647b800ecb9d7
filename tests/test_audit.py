"""Plans broken on purpose. The sound plan's rows are:

0 trip A-B, 1 charge, 2 relocation B-C, 3 charge, 4 trip C-A, 5 charge, 6 trip A-B.
"""

import pandas as pd
import pytest
from pytest import approx

from evlab import AuditError, fleet
from tests.helpers import make_city, three_rentals

CITY, PARAMETERS, MINUTE = three_rentals(), fleet.Parameters(), pd.Timedelta(minutes=1)


@pytest.fixture(scope="module")
def result():
    return fleet.solve(CITY, PARAMETERS)


def test_the_sound_plan_passes(result):
    assert fleet.audit(CITY, PARAMETERS, result.plan, result.objective)["profit"] == approx(
        result.objective
    )


@pytest.mark.parametrize(
    ("row", "column", "change", "message"),
    [
        (2, "destination", lambda _: "A", "row 3.*the vehicle is at 'A'"),
        (2, "destination", lambda _: "Z", "unknown station"),
        (2, "start", lambda time: time + MINUTE, "relocates in 14.00 minutes, not 15.00"),
        (2, "soc_end", lambda level: level + 0.05, "the drive takes 0.1000"),
        (1, "start", lambda time: time - 60 * MINUTE, "busy until"),
        (3, "start", lambda time: time + MINUTE, "charges 0.6000 of a battery in time for 0.5933"),
        (3, "destination", lambda _: "A", "moves while charging"),
        (0, "start", lambda time: time - MINUTE, "in its times"),
        (0, "origin", lambda _: "C", "in its stations"),
        (0, "trip", lambda _: "9", "unknown trip '9'"),
        (0, "soc_start", lambda _: 0.3, "the drive takes 0.4000"),
        (0, "soc_start", lambda _: 1.2, "outside 0 to 1"),
        (6, "soc_end", lambda _: -0.1, "outside 0 to 1"),
        (6, "soc_end", lambda _: float("nan"), "blank field"),
        (5, "kind", lambda _: "teleport", "unknown kind"),
    ],
)
def test_a_changed_cell_is_caught(result, row, column, change, message):
    plan = result.plan.copy()
    plan.loc[row, column] = change(plan.loc[row, column])
    with pytest.raises(AuditError, match=message):
        fleet.audit(CITY, PARAMETERS, plan)


@pytest.mark.parametrize(
    ("row", "message"), [(2, "the vehicle is at 'B'"), (5, "not the 0.0000 it has")]
)
def test_a_missing_row_is_caught(result, row, message):
    with pytest.raises(AuditError, match=message):
        fleet.audit(CITY, PARAMETERS, result.plan.drop(row))


def test_a_trip_served_twice_is_caught(result):
    plan = pd.concat([result.plan, result.plan.head(1).assign(vehicle=2)])
    with pytest.raises(AuditError, match="a second time"):
        fleet.audit(CITY, PARAMETERS, plan)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"min_soc": 0.1}, "outside 0.1 to 1"),
        ({"comfort_soc": 0.1}, "below the 0.1 promised"),
        ({"charge_minutes": 151}, "in time for"),
        ({"fleet_size": 0}, "uses 1 vehicles of a fleet of 0"),
    ],
)
def test_stricter_rules_are_enforced(result, change, message):
    with pytest.raises(AuditError, match=message):
        fleet.audit(CITY, PARAMETERS.replace(**change), result.plan)


def test_a_wrong_profit_is_caught(result):
    with pytest.raises(AuditError, match="claimed"):
        fleet.audit(CITY, PARAMETERS, result.plan, result.objective + 0.01)


def test_a_relocation_with_no_road_is_caught(result):
    city = make_city([("A", "B", 480, 540), ("C", "A", 660, 750), ("A", "B", 840, 870)])
    with pytest.raises(AuditError, match="not inf"):
        fleet.audit(city, PARAMETERS, result.plan)
