"""`optimise` against `simulate`, against every choice, and against days that it must not see."""

import json
import math
from dataclasses import replace
from itertools import product

import pandas as pd
import pytest
from pytest import approx

import evlab
from evlab import InputError, Result, Scenario
from evlab.budget import Budget
from evlab.operations.choice.bound import hindsight_bound
from evlab.operations.choice.trials import Trials
from evlab.operations.stage import build_stage
from evlab.scenario.assets import read_assets
from evlab.scenario.period import period_of
from tests.operations.cases import assets_of, random_case, scenario_of

FIXED = ["cost_of_vehicles", "cost_of_chargers", "cost_of_staff"]


def commuters(days=8, km=10, **changes):
    """Each day two drive from A to B and back, one of them briefly."""
    day = [("A", "B", 8, 9, km), ("B", "A", 17, 18, km), ("A", "B", 8.1, 8.2, km)]
    day.append(("B", "A", 17.1, 17.2, km))
    trips = [(a, b, 24 * at + s, 24 * at + e, far) for at in range(days) for a, b, s, e, far in day]
    return scenario_of(trips, changes)


@pytest.fixture(scope="module")
def town():
    return Scenario.of(evlab.standin.nice(4, 30, days=12), staff={"wage_per_hour": 6})


@pytest.fixture(scope="module")
def chosen(town):
    return evlab.optimise(town, work_limit=40)


def bound_of(scenario):
    return hindsight_bound(build_stage(scenario, period_of(scenario, None, None, [])), 60)


def test_a_case_on_paper():
    """The second vehicle would take 12 a day and cost 20. The first takes 120, and 4 kWh."""
    result = evlab.optimise(commuters())
    assert (result.kpis["fleet_size"], result.kpis["chargers"], result.kpis["staff"]) == (1, 1, 0)
    assert result.objective == approx(120 - 20 - 3 - 4 * 0.5)
    assert (result.bound, result.stop) == (approx(120 - 20 - 4 * 0.5), "solved")
    gains = result.alternatives.set_index("change")["gain"]
    two = evlab.simulate(commuters(), assets_of("AB", "A")).ledger["profit"][-2:].mean()
    assert gains["vehicle car"] == approx(two - result.objective)
    assert gains["vehicle car"] <= 12 - 20 - 4 * 0.5
    assert gains["price of power 20% higher"] == approx(-0.2 * 4 * 0.5)
    assert gains["person 06:00-14:00"] <= -80


def test_full_batteries_do_not_stand_in_for_chargers():
    scenario = commuters(km=2, **{"chargers.slow.cost_per_day": 30})
    without = evlab.simulate(scenario, assets_of("A"), last_day="2026-01-10").objective
    result = evlab.optimise(scenario)
    assert result.kpis["chargers"] == 1
    assert result.kpis["fitted_profit"] == approx(without - 30)


def test_the_figures_are_those_of_simulate(town, chosen, tmp_path):
    days = pd.to_datetime(chosen.ledger["day"]).dt.date
    whole = evlab.simulate(town, chosen.assets)
    seen = evlab.simulate(town, chosen.assets, last_day=days[0] - pd.Timedelta(days=1))
    unseen = whole.ledger[-3:].reset_index(drop=True)
    pd.testing.assert_frame_equal(chosen.ledger, unseen)
    pd.testing.assert_frame_equal(chosen.plan, whole.plan)
    assert chosen.objective == approx(unseen["profit"].mean())
    lost = sum(count for name, count in chosen.kpis.items() if name.startswith("lost_"))
    assert len(chosen.unserved) == approx(3 * lost) == (unseen["trips"] - unseen["served"]).sum()
    load = chosen.load_curve
    drawn = (load["kw"] * (load["end"] - load["start"]) / pd.Timedelta(hours=1)).sum()
    assert drawn == approx(3 * (chosen.kpis["grid_kwh"] - chosen.kpis["closing_kwh"]))
    assert chosen.kpis["fitted_profit"] == approx(seen.objective)
    assert evlab.operations.audit(town, chosen)["profit"] == approx(chosen.objective)
    chosen.save(tmp_path)
    stored = Result.load(tmp_path)
    pd.testing.assert_frame_equal(stored.alternatives, chosen.alternatives)
    assert evlab.operations.audit(town, stored)["profit"] == approx(chosen.objective)
    with pytest.raises(evlab.AuditError):
        evlab.operations.audit(town, replace(chosen, objective=whole.objective))


def test_a_trial_earns_what_a_recorded_run_does_whose_log_fills_up():
    scenario, assets = random_case(3, days=20, stations=8, trips=6000)
    trials = Trials(build_stage(scenario, period_of(scenario, None, None, [])))
    daily = trials.once(read_assets(scenario, assets), None)["daily"]
    result = evlab.simulate(scenario, assets)
    assert len(result.plan) > 5000
    assert sum(daily) / len(daily) == approx(result.objective)


def test_more_demand_is_served_less_well_and_the_curve_has_both_sides(chosen):
    table = chosen.alternatives.set_index("change")
    shares = table["served_share"]
    assert shares["demand 20% lower"] > shares["none"] > shares["demand 20% higher"]
    sizes = table.query("question == 'size'")["fleet_size"]
    assert sizes.min() < chosen.kpis["fleet_size"] < sizes.max()


def test_the_unseen_days_change_nothing_in_the_choice(town, chosen):
    trips = town.city.trips
    later = trips["start"] >= pd.Timestamp(chosen.ledger["day"][0])
    changed = trips.assign(origin=trips["origin"].mask(later, trips["origin"][0]))
    other = evlab.optimize(replace(town, city=replace(town.city, trips=changed)), work_limit=40)
    assert other.assets.equals(chosen.assets)
    assert other.objective != chosen.objective


def test_the_answer_depends_on_neither_cores_nor_cache(town, chosen, tmp_path, monkeypatch):
    first = evlab.optimise(town, work_limit=40, jobs=1, cache=tmp_path)
    monkeypatch.setattr(Trials, "once", lambda *_: pytest.fail("It was not kept."))
    for result in (first, evlab.optimise(town, work_limit=40, cache=tmp_path)):
        assert (result.stop, result.kpis) == ("work limit", chosen.kpis)
        assert result.alternatives.equals(chosen.alternatives)


@pytest.mark.extra("distributed")
def test_a_cluster_gives_the_same_answer():
    import distributed

    options = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1"}
    with distributed.LocalCluster(n_workers=1, dashboard_address=None, **options) as cluster:
        result = evlab.optimise(commuters(), work_limit=6, scheduler=cluster.scheduler_address)
    assert result.kpis == evlab.optimise(commuters(), work_limit=6).kpis


@pytest.mark.parametrize("seed", range(2))
def test_it_comes_within_a_percent_of_the_best_of_all_choices(seed):
    city = evlab.standin.nice(2, 12, days=12, seed=seed)
    city = replace(city, stations=city.stations.assign(spots=3))
    staff = {"shifts": ["08:00-16:00"], "wage_per_hour": 4}
    scenario = Scenario.of(city, vehicles={"car": {}}, chargers={"slow": {}}, staff=staff)
    result, names = evlab.optimise(scenario), list(city.stations["station"])
    trials, profits = Trials(build_stage(scenario, period_of(scenario, None, None, []))), []
    for *counts, people in product(*[range(4)] * 2, *[range(3)] * 2, range(2)):
        vehicles, chargers = ([names[0]] * a + [names[1]] * b for a, b in (counts[:2], counts[2:]))
        table = assets_of(vehicles, chargers, people, "08:00-16:00")
        profits.append(sum(trials.once(read_assets(scenario, table), None)["daily"][:9]) / 9)
    assert result.kpis["fitted_profit"] >= 0.99 * max(profits) > 0


def test_what_is_kept_stays_and_the_budget_covers_it(town):
    last = town.city.stations["station"].iloc[-1]
    kept = pd.DataFrame({"kind": "chargers", "type": "regular", "station": [last], "count": 3})
    result = evlab.optimise(town, kept, budget=50, work_limit=40)
    assert len(result.assets.merge(kept)) == 1
    assert 26 <= sum(result.kpis[name] for name in FIXED) <= 50
    with pytest.raises(InputError, match=r"cost 6\.00 a day, more than the budget of 5"):
        evlab.optimise(town, kept, budget=5)


def test_a_share_is_met_at_a_cost_or_refused_with_the_reason():
    result = evlab.optimise(commuters(), min_share=0.9)
    assert result.kpis["served"] == 4
    assert result.kpis["fitted_profit"] == approx(132 - 40 - 3 - 8 * 0.5)
    short = evlab.optimise(commuters(), min_share=0.9, budget=30)
    assert (short.status, short.objective) == ("no_plan", None)
    assert "'no vehicle', and the budget is 30" in short.notes[0]
    beyond = evlab.optimise(commuters(km=500), min_share=0.5)
    assert beyond.status == "infeasible"
    assert "0.0% of the trips are within" in beyond.notes[0]


def test_if_nothing_pays_nothing_is_bought():
    result = evlab.optimise(commuters(**{"vehicles.car.cost_per_day": 500}))
    assert (result.status, result.objective, len(result.assets)) == ("optimal", 0, 0)
    assert "would take 120.00 a day at a cost of 505.00" in result.notes[0]


def test_it_finds_the_type_that_has_the_range():
    scenario = commuters(km=120, **{"vehicles.car.battery_kwh": 10})
    scenario = scenario.replace({"vehicles.long": {"battery_kwh": 80, "cost_per_day": 30}})
    assert set(evlab.optimise(scenario).assets.query("kind == 'vehicles'")["type"]) == {"long"}


@pytest.mark.parametrize(("days", "words"), [(2, "no forecast"), (8, "Days unseen: 2")])
def test_a_short_log_says_so(days, words):
    assert any(words in note for note in evlab.optimise(commuters(days), work_limit=2).notes)


def test_ctrl_c_returns_the_best_so_far(town, monkeypatch):
    monkeypatch.setattr(Budget, "show", lambda budget, *_: budget.interrupt())
    with pytest.raises(KeyboardInterrupt):
        evlab.optimise(town)
    result = evlab.interrupted_result()
    assert (result.stop, result.status) == ("interrupted", "feasible")
    assert result.objective > 0


def test_no_time_at_all_still_gives_audited_assets(town):
    result = evlab.optimise(town, time_limit=1e-6)
    assert (result.stop, result.bound) == ("time limit", None)
    assert "only a first guess" in result.notes[0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"budget": -1}, "budget is money"),
        ({"min_share": 80}, "0.8 is 80%"),
        ({"test_from": "2026-01-05"}, "must begin after 2026-01-05"),
        ({"jobs": 0}, "jobs must be"),
    ],
)
def test_bad_arguments_name_their_cause(options, words):
    with pytest.raises(InputError, match=words):
        evlab.optimise(commuters(), **options)


@pytest.mark.parametrize("seed", range(8))
def test_no_policy_beats_the_bound(seed):
    scenario, assets = random_case(seed)
    assert bound_of(scenario) == math.inf or min(scenario.settings.electricity.price_per_kwh) >= 0
    free = {f"vehicles.{name}.cost_per_day": 0.1 for name in ("small", "large")}
    scenario = scenario.replace(free | {"electricity.price_per_kwh": 0.2, "staff.wage_per_hour": 0})
    profits = [evlab.simulate(scenario, assets, policy=name).objective for name in ("none", "auto")]
    assert max(profits) <= bound_of(scenario) < math.inf


def test_the_bound_pays_for_a_relocation_and_lets_a_user_walk():
    trips = [("A", "B", 8, 9, 10), ("A", "B", 10, 11, 10)]
    assert bound_of(scenario_of(trips)) == approx(120 - 20 - 2 - 10 * 17 / 60)
    assert bound_of(scenario_of(trips, {"service.walk_metres": 5000})) == approx(120 - 20 - 2)


def test_the_command_writes_assets_that_simulate_takes(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    evlab.standin.nice(3, 12, days=8).trips.to_csv("trips.csv", index=False)
    run("init", "trips.csv")
    code, out, _ = run("optimise", "scenario.toml", "--work-limit", 8, "--out", "out", "--json")
    run("simulate", "scenario.toml", "--assets", "out/assets.csv", "--out", "again")
    unseen = pd.read_csv("again/ledger.csv")["profit"][-2:].mean()
    assert (code, json.loads(out)["objective"]) == (0, approx(unseen))
    assert (tmp_path / "out" / "trade_off.png").exists()
    code, _, error = run("optimize", "scenario.toml", "--assets", "out/assets.csv", "--out", "out")
    assert (code, "would overwrite" in error) == (2, True)
