import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

import evlab
from evlab import fleet
from tests.fleet.oracle import best_profit_under, random_case, random_rules
from tests.helpers import make_city, three_rentals

LINEAR = fleet.Parameters(wear=False)


@pytest.fixture(params=["auto", "milp", "minlp"])
def solve(request):
    def by_method(city, constraints, parameters=LINEAR, **options):
        return fleet.solve(
            city, parameters, method=request.param, constraints=constraints, **options
        )

    return by_method


@pytest.mark.parametrize("seed", range(3))
def test_no_relocation_equals_relocation_priced_out(solve, seed):
    city = evlab.standin.suzhou(7, seed)
    expected = fleet.solve(city, LINEAR.replace(relocation_cost=1e4)).objective
    assert expected < fleet.solve(city, LINEAR).objective
    for rule in (lambda own: [own.relocations == 0], lambda own: [own.relocation_minutes <= 0]):
        result = solve(city, rule)
        assert (result.status, result.objective) == ("optimal", approx(expected))


def test_trips_are_named_by_id_whatever_their_order(solve):
    trips = [("A", "A", 600, 660), ("A", "A", 0, 500), ("A", "A", 480, 540)]
    result = solve(make_city(trips, trip=["late", "long", "early"]), lambda own: [
        own.served["late"] <= own.served["long"]
    ])  # fmt: skip
    assert list(result.plan["trip"].dropna()) == ["early"]
    assert "your own constraints" in result.notes[-1]


def test_more_vehicles_can_be_demanded(solve):
    assert solve(three_rentals(), lambda own: [own.vehicles_used >= 3]).kpis["fleet_size"] == 3


def test_constraints_that_nothing_meets_are_infeasible(solve):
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
def test_other_things_than_linear_constraints_are_refused(solve, rule, message):
    with pytest.raises(evlab.InputError, match=message):
        solve(three_rentals(), rule)


def test_without_a_vehicle_only_the_empty_plan_is_left(solve):
    city, none = three_rentals(), LINEAR.replace(fleet_size=0)
    assert solve(city, lambda own: [own.relocations <= 1], none).status == "optimal"
    assert solve(city, lambda own: [own.served["1"] == 1], none).status == "infeasible"


@pytest.mark.parametrize("seed", range(60))
def test_every_method_equals_brute_force_under_random_rules(seed):
    (trips, travel, parameters), rules = random_case(seed), random_rules(seed, 6)
    city, own = make_city(trips, travel), {"constraints": rules.constraints, "costs": rules.costs}
    cases = [("auto", parameters)]
    if seed % 3 == 0:  # the printed models are exact, and quick, without wear
        cases += [(method, parameters.replace(wear=False)) for method in ("milp", "minlp")]
    for method, given in cases:
        best = best_profit_under(rules, trips, travel, given)
        result = fleet.solve(city, given, method=method, **own)
        assert result.status == ("infeasible" if best is None else "optimal")
        assert result.objective == approx(best, abs=1e-4)


def test_only_the_rules_in_conflict_are_named(solve):
    def rules(d):
        both = d.served["1"] + d.served["2"] >= 2
        return [
            d.relocations <= 9,
            both.set_label("the first two"),
            d.served["3"] <= 1,
            d.served["2"] == 0,
        ]

    note = solve(three_rentals(), rules).notes[-1]
    assert "conflict: 2 (the first two) and 4 (served['2'] == 0.0). Without any one" in note


def test_a_conflict_is_proved_at_full_size():
    result = fleet.solve(
        evlab.standin.suzhou(300),
        constraints=lambda d: [
            d.relocations <= 90,
            d.vehicles_used <= 30,
            sum(d.served.values()) >= 290,
        ],
    )
    assert result.status == "infeasible"
    assert "conflict: 2 (vehicles_used <= 30.0) and 3 (" in result.notes[-1]


def test_equations_are_met_at_full_size():
    result = fleet.solve(
        evlab.standin.suzhou(300),
        constraints=lambda d: [d.relocations == 17, d.vehicles_used == 101],
        gap=0.005,
    )
    assert (result.kpis["relocations"], result.kpis["fleet_size"], result.gap <= 0.005) == (
        17,
        101,
        True,
    )


def test_an_own_cost_equals_the_same_parameter():
    city = evlab.standin.suzhou(40)
    own = fleet.solve(city, costs=lambda d: 5 * d.vehicles_used + 0.1 * d.relocation_minutes + 7)
    same = fleet.solve(city, fleet.Parameters(vehicle_cost=25, relocation_cost=0.4))
    assert (own.status, own.objective) == ("optimal", approx(same.objective - 7))
    kpis = own.kpis
    assert kpis["cost_of_own_rules"] == approx(
        5 * kpis["fleet_size"] + 0.1 * kpis["relocation_minutes"] + 7
    )


def test_the_audit_checks_own_rules_on_the_plan():
    city = evlab.standin.suzhou(20)
    result = fleet.solve(city)
    arguments, moves = (city, None, result.plan, result.objective), result.kpis["relocations"]
    fleet.audit(*arguments, constraints=lambda d: [d.relocations == moves])
    with pytest.raises(
        evlab.AuditError, match=r"breaks your constraint 1 \(relocations <= .*\) by 1"
    ):
        fleet.audit(*arguments, constraints=lambda d: [d.relocations <= moves - 1])
    with pytest.raises(evlab.AuditError, match="claimed"):
        fleet.audit(*arguments, costs=lambda d: d.vehicles_used)


def test_only_milp_takes_pieces_and_own_variables():
    city, bonus = three_rentals(), cp.Variable(boolean=True, name="bonus")
    plain = fleet.solve(city, LINEAR)
    pieces = {"constraints": lambda d: [cp.abs(d.vehicles_used - 4) <= 1]}
    own = {"constraints": lambda d: [bonus <= d.served["1"]], "costs": lambda d: -10 * bonus}
    assert fleet.solve(city, LINEAR, method="milp", **pieces).kpis["fleet_size"] == 3
    assert fleet.solve(city, LINEAR, method="milp", **own).objective == approx(plain.objective + 10)
    for given, reason in ((pieces, "only piecewise linear"), (own, "variable of your own, bonus")):
        with pytest.raises(evlab.InputError, match=reason):
            fleet.solve(city, LINEAR, **given)


def both(d):
    return cp.hstack([d.relocations, d.vehicles_used])


@pytest.mark.parametrize(
    ("own", "message"),
    [
        ({"constraints": lambda d: [d.relocations * d.vehicles_used <= 1]}, "it is nonlinear"),
        ({"constraints": lambda d: [d.served[1] == 1]}, "Ids are text"),
        ({"constraints": lambda d: [d.served["9"] == 1]}, "no trip '9'"),
        ({"constraints": lambda d: [d.relocations_between("Z") == 1]}, "Unknown station 'Z'"),
        ({"constraints": lambda d: [d.relocations <= cp.Parameter()]}, "has no value"),
        ({"constraints": lambda d: [1 / d.vehicles_used <= 1]}, "it is nonlinear"),
        ({"constraints": lambda d: [cp.max(both(d)) >= 1]}, "piecewise linear but not convex"),
        ({"constraints": lambda d: [cp.abs(d.relocations - 1) == 1]}, "an equation on a max"),
        ({"constraints": lambda d: [max(d.relocations, d.vehicles_used) <= 3]}, "Python's max"),
        ({"constraints": lambda d: [d.relocations < 3]}, "by < or >"),
        ({"constraints": lambda d: [1 <= d.relocations <= 3]}, "on its own"),
        ({"constraints": lambda d: [abs(d.relocations - 1) <= 3]}, "Use cvxpy.abs"),
        ({"constraints": lambda d: [np.maximum(d.relocations, 1) <= 3]}, "a NumPy function"),
        ({"costs": lambda d: cp.Parameter(value=2) * cp.max(both(d))}, "nonneg=True"),
        ({"costs": lambda d: cp.min(both(d))}, "not convex"),
        ({"constraints": [1]}, "must be a function"),
        ({"costs": lambda d: [d.relocations]}, "it is a list"),
        ({"costs": lambda d: cp.square(d.relocations)}, "it is nonlinear"),
        ({"costs": lambda d: d.relocations + float("inf")}, "not finite"),
    ],
)
def test_a_wrong_rule_is_refused_with_the_reason(own, message):
    with pytest.raises(evlab.InputError, match=message):
        fleet.solve(three_rentals(), **own)


def test_a_sweep_takes_rules_by_name_and_never_caches_them(tmp_path):
    city = evlab.standin.suzhou(20)
    caps = {cap: lambda d, cap=cap: [d.relocations <= cap] for cap in (0, 1)}
    runs = evlab.sweep(
        fleet, city, constraints=caps, costs=lambda d: d.vehicles_used, jobs=1, cache=tmp_path
    )
    assert list(runs["constraints"]) == list(runs["relocations"]) == [0, 1]
    assert list(runs["cost_of_own_rules"]) == list(runs["fleet_size"])
    assert not list(tmp_path.rglob("*.json"))
    with pytest.raises(evlab.InputError, match="Only the fleet and charger"):
        evlab.sweep("staff", city, constraints=caps)
