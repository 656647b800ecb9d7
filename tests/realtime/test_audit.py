"""The audit catches each way of spoiling an executed day."""

from dataclasses import replace

import pandas as pd
import pytest

import evlab
from evlab import AuditError, staff

CITY = evlab.standin.staff_day(6, 30, 20, 3)
PARAMETERS = staff.Parameters(vehicles=6, staff=3, hindsight=False)
MINUTE = pd.Timedelta(minutes=1)


@pytest.fixture(scope="module")
def result():
    return staff.solve(CITY, PARAMETERS, method="concurrent")


def first(rows, kind):
    return rows.index == rows.index[rows["kind"] == kind][0]


def spoil(rows, kind, /, **changes):
    at = first(rows, kind)
    return rows.assign(
        **{name: rows[name].mask(at, how(rows[name])) for name, how in changes.items()}
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda r: {"staff": r.staff[~first(r.staff, "rebalancing")]}, "but is free at"),
        (lambda r: {"staff": r.staff[~first(r.staff, "relocation")]}, "no staff member makes"),
        (
            lambda r: {"staff": spoil(r.staff, "rebalancing", end=lambda t: t - MINUTE)},
            "travels in",
        ),
        (
            lambda r: {
                "staff": spoil(
                    r.staff, "rebalancing", start=lambda t: t + MINUTE, end=lambda t: t + MINUTE
                )
            },
            "but is free at",
        ),
        (
            lambda r: {"staff": spoil(r.staff, "rebalancing", kind=lambda _: "relocation")},
            "no vehicle has",
        ),
        (lambda r: {"staff": None}, "lacks the staff"),
        (
            lambda r: {"plan": spoil(r.plan, "relocation", staff=lambda _: None)},
            "no staff member makes",
        ),
        (lambda r: {"parameters": PARAMETERS.replace(staff=2)}, "unknown staff member"),
        (lambda r: {"parameters": PARAMETERS.replace(vehicles=5)}, "not one of the 5 vehicles"),
        (lambda r: {"parameters": PARAMETERS.replace(first_soc=0.5)}, "at opening"),
        (lambda r: {"parameters": PARAMETERS.replace(opening=9)}, "at opening"),
        (lambda r: {"parameters": PARAMETERS.replace(taper_soc=0.7)}, "of a battery in time for"),
        (lambda r: {"parameters": PARAMETERS.replace(min_soc=0.4)}, "outside 0.4 to 1"),
        (
            lambda r: {
                "city": replace(CITY, trips=CITY.trips.assign(cancelled=CITY.trips["start"]))
            },
            "serves the cancelled trip",
        ),
        (lambda r: {"profit": r.objective + 0.1}, "claimed"),
    ],
)
def test_a_spoiled_day_fails(result, change, message):
    given = {"city": CITY, "parameters": PARAMETERS, "plan": result.plan, "staff": result.staff}
    assert staff.audit(**given, profit=result.objective)["relocations"] > 5
    with pytest.raises(AuditError, match=message):
        staff.audit(**given | change(result))
