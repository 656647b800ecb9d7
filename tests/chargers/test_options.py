"""Own rules, and the options that the paper does not have."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import evlab
from evlab import AuditError, InputError, chargers
from evlab.chargers import Parameters
from tests.chargers.oracle_of_options import optimum, tiny
from tests.helpers import make_city

NIGHT_IS_CHEAP = [0.1] * 6 + [0.3] * 18


def half_a_battery():
    """One vehicle, and one round trip from 8 to 10 that earns 26."""
    return make_city([("A", "A", 480, 600)])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_both_methods_equal_brute_force_with_random_options_and_rules(seed):
    city, parameters, rules = tiny(seed)
    best = optimum(city, parameters, rules)
    for method in ("auto", "milp"):
        result = chargers.solve(
            city, parameters, method=method, constraints=rules.constraints, costs=rules.costs
        )
        assert result.status == ("infeasible" if best is None else "optimal")
        assert result.objective == approx(best, abs=1e-5)


def test_wear_is_that_of_the_fleet_paper_s_curve():
    kpis = chargers.solve(half_a_battery(), Parameters(wear=True)).kpis
    assert kpis["cost_of_wear"] == approx(3600 / (694 * 0.95**2) * 0.5**0.795)
    assert kpis["profit"] == approx(26 - kpis["cost_of_wear"])


@pytest.mark.parametrize(("smart", "price"), [(None, 0.1), (False, 0.3)])
def test_load_moves_into_the_night_only_with_smart_charging(smart, price):
    parameters = Parameters(price_per_kwh=NIGHT_IS_CHEAP, smart_charging=smart)
    kpis = chargers.solve(half_a_battery(), parameters).kpis
    assert (kpis["grid_kwh"], kpis["cost_of_electricity"]) == approx((12 / 0.9, price * 12 / 0.9))


def test_a_station_without_power_cannot_refill_a_battery_and_the_rounding_is_noted():
    result = chargers.solve(half_a_battery(), Parameters(grid_kw=3))
    assert (result.status, result.kpis["served"]) == ("optimal", 0)
    assert any("a limit of 3 kW is planned as 0" in note for note in result.notes)


@pytest.mark.parametrize(("cost", "fleet"), [(25, 1), (27, 0)])
def test_a_vehicle_is_bought_only_if_it_pays(cost, fleet):
    result = chargers.solve(half_a_battery(), Parameters(vehicle_cost=cost))
    assert (result.status, result.objective) == ("optimal", fleet * (26 - cost))
    assert result.sites["vehicles"].sum() == result.kpis["fleet_size"] == fleet


def test_the_audit_reads_power_and_the_fleet_from_the_tables(tmp_path):
    city = evlab.standin.nice(4)
    parameters = Parameters(grid_kw=20, vehicle_cost=10, price_per_kwh=NIGHT_IS_CHEAP, wear=True)
    chargers.solve(city, parameters, gap=0.03).save(tmp_path)
    result = evlab.Result.load(tmp_path)
    plan, sites = pd.read_csv(tmp_path / "plan.csv"), result.sites
    peak = chargers.audit(city, parameters, plan, result.objective, sites=sites)["peak_kw"]
    assert peak == approx(20)
    for changed, tables, fault in [
        (parameters.replace(grid_kw=19), {"sites": sites}, "draws 20 kW of 19"),
        (parameters.replace(smart_charging=False), {"sites": sites}, "holds back"),
        (parameters.replace(closing=12), {"sites": sites}, "drives after closing"),
        (parameters, {"sites": sites.assign(vehicles=0)}, "of its 0 at opening"),
        (parameters, {"sites": sites, "constraints": lambda d: [d.power() <= 10]}, "constraint 1"),
    ]:
        with pytest.raises(AuditError, match=fault):
            chargers.audit(city, changed, plan, **tables)


def test_a_rule_on_power_equals_the_option():
    city = make_city([("A", "A", 360, 600), ("A", "A", 660, 840), ("B", "B", 600, 660)])
    smart = Parameters(smart_charging=True, charger_cost=1)
    rule = chargers.solve(city, smart, constraints=lambda d: [d.power(at) <= 14 for at in "AB"])
    option = chargers.solve(city, smart.replace(grid_kw=14))
    assert (rule.status, rule.objective) == ("optimal", approx(option.objective))
    assert option.objective < chargers.solve(city, smart).objective


def test_tables_of_decisions_go_by_scenario_and_hour():
    city, parameters = evlab.standin.nice(5, days=2), Parameters(scenarios=2)

    def rules(d):
        return [d.relocations_from()[1, d.hours >= 12] == 0]

    plan = chargers.solve(city, parameters, constraints=rules, gap=0.02).plan
    late = plan[(plan["kind"] == "relocation") & (plan["start"].dt.hour >= 12)]
    assert set(late["scenario"]) == {plan["scenario"].min()}


def test_an_own_cost_equals_the_same_parameter():
    city = evlab.standin.nice(3)
    own = chargers.solve(city, costs=lambda d: 20 * d.new_chargers)
    assert own.objective == approx(chargers.solve(city, Parameters(charger_cost=32.7)).objective)


def test_a_budget_that_the_minima_exceed_is_named_with_them():
    city = evlab.standin.nice(12)
    west, east = np.array_split(city.stations["station"].to_numpy(), 2)

    def rules(d):
        minima = [d.new_chargers_at(district) >= 2 for district in (west, east)]
        return [d.relocations <= 20, (12.7 * d.new_chargers <= 50).set_label("budget"), *minima]

    result = chargers.solve(city, constraints=rules)
    assert (result.status, result.sites, len(result.plan)) == ("infeasible", None, 0)
    assert "conflict: 2 (budget), 3 (" in result.notes[-1]
    restricted = chargers.solve(city, Parameters(network="relres1"), constraints=rules)
    assert restricted.status == "no_plan"


def test_floors_and_equations_are_met_beyond_tiny_sizes():
    city = evlab.standin.nice(10)
    lost = chargers.solve(city, gap=0.02).unserved.query("reason == 'rejected'")["trip"][:4]

    def rules(d):
        return [d.relocations == 13, *(d.served[trip] == 1 for trip in lost)]

    result = chargers.solve(city, constraints=rules, gap=0.03)
    assert (result.kpis["relocations"], result.gap <= 0.03) == (13, True)
    assert set(lost) <= set(result.plan["trip"])


def test_a_result_without_options_can_start_a_solve_with_them():
    city = evlab.standin.nice(5)
    start = chargers.solve(city, gap=0.02)
    warm = chargers.solve(city, Parameters(price_per_kwh=0), start=start, work_limit=1)
    assert warm.objective >= start.objective - 1e-9


@pytest.mark.parametrize(
    ("parameters", "rule", "message"),
    [
        ({"price_per_kwh": [1, 2]}, None, "one for each of the 24 hours"),
        ({"wear": True, "combustion": True}, None, "does not charge"),
        ({"vehicle_cost": 1, "groups": 1}, None, "Leave out groups"),
        ({"station_grid_kw": {"Z": 1}}, None, "Unknown station 'Z'"),
        ({"groups": 1}, lambda d: [], "takes no own rules"),
        ({}, lambda d: [d.power() <= 1], "smart_charging=True"),
        ({}, lambda d: [d.new_chargers_at(types="regular") <= 1], "Unknown fast charger type"),
        ({}, lambda d: [cp.sum_squares(d.parked()) <= 1], "it is nonlinear"),
    ],
)
def test_what_cannot_be_honoured_is_refused(parameters, rule, message):
    with pytest.raises(InputError, match=message):
        chargers.solve(half_a_battery(), parameters, constraints=rule)
