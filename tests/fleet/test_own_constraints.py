import cvxpy as cp
import pytest
from pytest import approx

import evlab
from evlab import fleet
from tests.helpers import make_city, three_rentals

LINEAR = fleet.Parameters(wear=False)


def solve(city, constraints, parameters=LINEAR):
    return fleet.solve(city, parameters, method="milp", constraints=constraints)


@pytest.mark.parametrize("seed", range(3))
def test_no_relocation_equals_relocation_priced_out(seed):
    city = evlab.standin.suzhou(7, seed)
    expected = fleet.solve(city, LINEAR.replace(relocation_cost=1e4)).objective
    assert expected < fleet.solve(city, LINEAR).objective
    for rule in (lambda own: [own.relocations == 0], lambda own: [own.relocation_minutes <= 0]):
        result = solve(city, rule)
        assert (result.status, result.objective) == ("optimal", approx(expected))


def test_trips_are_named_by_id_whatever_their_order():
    trips = [("A", "A", 600, 660), ("A", "A", 0, 500), ("A", "A", 480, 540)]
    result = solve(make_city(trips, trip=["late", "long", "early"]), lambda own: [
        own.served["late"] <= own.served["long"]
    ])  # fmt: skip
    assert list(result.plan["trip"].dropna()) == ["early"]
    assert "your own constraints" in result.notes[-1]


def test_more_vehicles_can_be_demanded():
    assert solve(three_rentals(), lambda own: [own.vehicles_used >= 3]).kpis["fleet_size"] == 3


def test_constraints_that_nothing_meets_are_infeasible():
    result = solve(three_rentals(), lambda own: [own.served["1"] == 1, own.vehicles_used <= 0])
    assert (result.status, result.objective, result.bound) == ("infeasible", None, None)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda own: own.relocations <= 1, "must return a list"),
        (lambda own: [True], "Constraint 1 is no linear"),
        (lambda own: [own.relocations >= 0, cp.square(own.relocations) <= 1], "Constraint 2"),
    ],
)
def test_other_things_than_linear_constraints_are_refused(rule, message):
    with pytest.raises(evlab.InputError, match=message):
        solve(three_rentals(), rule)


def test_constraints_are_never_ignored():
    with pytest.raises(evlab.InputError, match="Give method='milp'"):
        fleet.solve(three_rentals(), constraints=lambda own: [])
    with pytest.raises(evlab.InputError, match="nothing to constrain"):
        solve(three_rentals(), lambda own: [], LINEAR.replace(fleet_size=0))
