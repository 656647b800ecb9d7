"""`optimise` counts only what lasts, forecasts from a run that goes on, and keeps to its limits."""

import errno
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import evlab
from evlab import Scenario
from evlab.budget import Budget, Stop
from evlab.experiments import workers
from evlab.operations.choice import timing
from evlab.operations.choice.drift import drifting_revenue
from evlab.operations.stage import build_stage
from evlab.scenario.period import period_of
from tests.helpers import said
from tests.operations.cases import assets_of, scenario_of
from tests.operations.test_optimise import commuters

NO_STAFF = {"staff.wage_per_hour": 1e5}


def daily(legs, fare, changes, days=8):
    """Each day has the same trips, given as (origin, destination, hour), at one fare."""
    trips = [
        (origin, destination, 24 * day + hour, 24 * day + hour + 1, 10)
        for day in range(days)
        for origin, destination, hour in legs
    ]
    return scenario_of(trips, changes, columns={"revenue": fare})


ONE_WAY = [("A", "B", hour) for hour in (8, 10, 12)]
IN_TWO_STEPS = [("A", "B", 8), ("B", "C", 10)]


@pytest.mark.parametrize("work_limit", [1, 10, 150])
@pytest.mark.parametrize(("legs", "fare"), [(ONE_WAY, 150), (ONE_WAY, 2000), (IN_TWO_STEPS, 2000)])
def test_nothing_is_bought_for_a_flow_that_never_returns(legs, fare, work_limit):
    """At the higher fare, enough vehicles to outlast the days that are judged would pay."""
    result = evlab.optimise(daily(legs, fare, NO_STAFF), work_limit=work_limit)
    assert (len(result.assets), result.objective) == (0, 0)
    assert "nothing is bought" in said(result)


def test_staff_are_hired_where_they_make_such_a_flow_last():
    scenario = daily(ONE_WAY, 150, {})
    result = evlab.optimise(scenario)
    assert (result.kpis["staff"], result.kpis["served"]) == (1, 3)
    for_weeks = evlab.simulate(daily(ONE_WAY, 150, {}, days=60), result.assets)
    assert for_weeks.ledger["profit"][-7:].mean() == approx(result.objective, rel=0.02)


def test_the_forecast_of_kept_vehicles_that_drift_is_a_loss():
    result = evlab.optimise(daily(ONE_WAY, 150, NO_STAFF), assets_of("A" * 10))
    assert (result.kpis["served"], result.kpis["fleet_size"]) == (0, 10)
    assert result.objective <= -10 * 20 < 0 < result.kpis["fitted_profit"]
    assert "lose money" in said(result)


def test_empty_days_among_those_seen_get_a_note():
    usual = evlab.optimise(commuters(), work_limit=1)
    early = evlab.optimise(commuters(), work_limit=1, first_day="2026-01-01")
    assert "Days seen with under a tenth of the usual trips: 4." in said(early)
    assert "under a tenth" not in said(usual)


@pytest.mark.parametrize("seed", range(20))
def test_the_drifting_revenue_is_the_least_whose_loss_balances_every_station(seed):
    rng = np.random.default_rng(seed)
    origins, destinations = rng.integers(4, size=(2, 9))
    revenues = rng.integers(10, size=(4, 4))[origins, destinations].astype(float)
    moves = np.eye(4)[destinations] - np.eye(4)[origins]
    kept = np.array(list(product([0, 1], repeat=9)))
    lasting = kept[~(kept @ moves).any(axis=1)] @ revenues
    assert drifting_revenue(origins, destinations, revenues, 4) == approx(
        revenues.sum() - lasting.max()
    )


def test_a_cache_tells_the_order_of_the_types_apart(tmp_path):
    city = evlab.standin.nice(4, 30, days=8)
    types = {"cheap": {"cost_per_day": 10}, "dear": {"cost_per_day": 150}}
    for vehicles in (types, dict(reversed(types.items()))):
        scenario = Scenario.of(city, vehicles=vehicles)
        cached = evlab.optimise(scenario, work_limit=20, cache=tmp_path)
        assert set(cached.assets.query("kind == 'vehicles'")["type"]) == {"cheap"}
    assert cached.kpis == evlab.optimise(scenario, work_limit=20).kpis


@pytest.fixture
def filling_disk(monkeypatch):
    """Three files fit."""
    write_bytes = Path.write_bytes

    def write_while_there_is_room(path, content):
        if len(list(path.parent.iterdir())) >= 3:
            raise OSError(errno.ENOSPC, "No space left on device")
        return write_bytes(path, content)

    monkeypatch.setattr(Path, "write_bytes", write_while_there_is_room)


def test_a_full_disk_loses_neither_the_assets_nor_a_sweep(filling_disk, tmp_path):
    result = evlab.optimise(commuters(), work_limit=10, cache=tmp_path)
    assert result.kpis == evlab.optimise(commuters(), work_limit=10).kpis
    assert "No space left" in said(result)
    with pytest.warns(UserWarning, match="No space left"):
        runs = evlab.sweep("fleet", evlab.standin.suzhou(5), price=[1, 2], jobs=1, cache=tmp_path)
    assert list(runs["status"]) == ["optimal"] * 2


@pytest.mark.extra("distributed")
@pytest.mark.parametrize("worker_count", [0, 1])
def test_one_client_serves_and_a_scheduler_without_workers_is_given_up(worker_count, monkeypatch):
    import distributed

    clients = []
    connect = workers.connect

    def counted(*arguments):
        clients.append(connect(*arguments))
        return clients[-1]

    monkeypatch.setattr(workers, "connect", counted)
    options = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1"}
    with distributed.LocalCluster(
        n_workers=worker_count, dashboard_address=None, **options
    ) as cluster:
        limits = {"work_limit": 6} if worker_count else {"time_limit": 1}
        result = evlab.optimise(commuters(), scheduler=cluster.scheduler_address, **limits)
    assert [client.status for client in clients] == ["closed"]
    assert result.stop == ("work limit" if worker_count else "time limit")
    assert ("has no worker" in result.notes[0]) == (worker_count == 0)


def test_the_search_leaves_time_for_the_final_run_and_takes_no_assets_too_slow_for_it():
    scenario = commuters()
    period = period_of(scenario, None, None, [])
    seen = build_stage(scenario, period._replace(last=period.first + pd.Timedelta(days=3)))
    budget = Budget(10_000)
    search = budget.part(0.75)
    clock = timing.Timing(seen, build_stage(scenario, period), budget)
    clock.keep_time_for(trial_seconds=2000, search=search)
    assert search.time_limit == approx(10_000 - 2 * 2000, abs=1)
    with pytest.raises(Stop):
        clock.keep_time_for(trial_seconds=6000, search=search)


def test_a_limit_that_cannot_be_kept_is_said_before_the_work(monkeypatch):
    monkeypatch.setattr(timing, "AUDIT_SECONDS_A_TRIP", 10.0)
    with pytest.warns(UserWarning, match=r"takes about 32\d s"):
        result = evlab.optimise(commuters(), time_limit=5)
    assert "over the time limit" in said(result)
    assert result.kpis["staff"] == 0
