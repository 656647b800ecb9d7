"""With many homes and few chargers, a solve whose time is up ends soon, and with a good plan."""

from functools import partial
from itertools import count
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import evlab
from evlab import fleet
from evlab.budget import Budget, Stop
from evlab.fleet import charging
from evlab.fleet.chains import auto, pricing
from evlab.fleet.chains.rules import NO_RULES
from evlab.fleet.chains.search import Search
from evlab.fleet.instance import build_instance
from tests.fleet.oracle import random_case, random_rules
from tests.fleet.oracle_of_hubs import with_hubs
from tests.fleet.test_hubs import SEEDS, make_city
from tests.helpers import MIDNIGHT

NAMES = [f"S{number}" for number in range(60)]
SCATTERED = fleet.Parameters(home_stations=NAMES[:50], charging_stations=NAMES[50:])


def town(trips=300):
    """Sixty stations in a square of 12 km, and trips of 8 to 40 minutes."""
    rng = np.random.default_rng(0)
    places = {"station": NAMES, "lat": 48 + rng.random(60) / 9, "lon": 11 + rng.random(60) / 6}
    start = MIDNIGHT + pd.to_timedelta(rng.integers(360, 1320, trips), "min")
    log = {
        "origin": rng.choice(NAMES, trips),
        "destination": rng.choice(NAMES, trips),
        "start": start,
        "end": start + pd.to_timedelta(rng.integers(8, 40, trips), "min"),
    }
    return evlab.read(pd.DataFrame(log), pd.DataFrame(places))


def counted(monkeypatch, owner, name):
    calls = []
    real = getattr(owner, name)

    def counting(*arguments):
        calls.append(arguments)
        return real(*arguments)

    monkeypatch.setattr(owner, name, counting)
    return calls


@pytest.fixture
def late(monkeypatch):
    """Every budget is spent before its search begins."""
    fleet.solve(town(3), time_limit=1e-9)
    monkeypatch.setattr(Budget, "seconds_over", 99)


def test_the_work_after_the_limit_does_not_grow_with_the_homes(late, monkeypatch):
    passes = counted(monkeypatch, charging, "_mend_each")
    fleet.solve(town(), SCATTERED.replace(home_stations=NAMES[:5]))
    with_five = len(passes)
    fleet.solve(town(), SCATTERED)
    assert 0 < len(passes) - with_five <= with_five


@pytest.mark.parametrize(("owner", "step"), [(charging, "_mend_each"), (pricing, "sweep")])
def test_a_search_that_is_given_up_does_not_go_on_through_the_homes(monkeypatch, owner, step):
    instance = build_instance(town(30), SCATTERED)
    calls = counted(monkeypatch, owner, step)
    monkeypatch.setattr(Budget, "seconds_over", property(lambda _: 99 if calls else -99))
    with pytest.raises(Stop):
        Search(instance, NO_RULES, Budget(60), seed=0).run()
    assert 1 <= len(calls) <= 2  # one in each thread


def test_the_late_plan_stops_to_charge_and_takes_each_vehicle_to_a_home_nearby(late):
    result = fleet.solve(town(), SCATTERED)
    assert result.stop == "time limit"
    assert result.kpis["served"] > 290
    assert result.kpis["fleet_size"] < 35
    assert result.plan.groupby("vehicle")["origin"].first().nunique() > 10
    assert fleet.solve(town(), SCATTERED.replace(serve_all=True)).kpis["served"] == 300


def test_the_late_plan_keeps_what_an_own_rule_has_room_for(late):
    result = fleet.solve(town(), SCATTERED, constraints=lambda plan: [plan.vehicles_used <= 7])
    assert result.kpis["fleet_size"] == 7


def test_after_a_long_search_that_found_nothing_the_quick_plan_is_improved(late, monkeypatch):
    quick = fleet.solve(town(), SCATTERED)
    ticks = SimpleNamespace(perf_counter=partial(next, count(step=0.1)))  # so 30 moves are made
    monkeypatch.setattr(auto, "time", ticks)
    monkeypatch.setattr(auto, "FEW_SECONDS", 0)
    assert fleet.solve(town(), SCATTERED).objective > quick.objective + 1


def test_on_a_large_day_the_quick_plan_is_made_within_the_limit(late, monkeypatch):
    plans = counted(monkeypatch, auto, "quick_plan")
    made_before = []

    def give_up(_):
        made_before.append(len(plans))
        raise Stop("time limit")

    monkeypatch.setattr(auto, "MANY_RENTALS", 300)
    monkeypatch.setattr(Budget, "check", give_up)
    assert fleet.solve(town(), SCATTERED).kpis["served"] > 290
    assert (made_before, len(plans)) == ([1], 1)


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_the_late_plan_passes_the_audit_under_any_options(late, seed):
    trips, travel, parameters = random_case(seed, count=8)
    city = make_city(trips, travel)
    parameters = with_hubs(parameters, seed).replace(serve_all=False)
    costs = random_rules(seed, 8).costs if seed % 4 else None
    result = fleet.solve(city, parameters, costs=costs)
    audited = fleet.audit(city, parameters, result.plan, costs=costs)
    assert audited["profit"] == pytest.approx(result.objective)
