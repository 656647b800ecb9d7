"""`simulate`: from a scenario and assets to an audited plan and its ledger."""

import time
from collections.abc import Callable, Sequence

import pandas as pd

from evlab.audit import check_profit
from evlab.budget import Verdict
from evlab.engines.compiling import loading
from evlab.errors import InputError
from evlab.operations.checks import Case, checked_rows
from evlab.operations.ledger import COSTS, Books, books_of
from evlab.operations.notes import notes_on
from evlab.operations.policies.auto import Auto
from evlab.operations.policies.own import Moment, OwnPolicy
from evlab.operations.policies.threshold import NoRelocation, Threshold
from evlab.operations.run import Policy, Run, fixed_costs
from evlab.operations.schedule import CAUSES, journeys_of, plan_of, unserved_of
from evlab.operations.stage import Stage, build_stage
from evlab.plan import COLUMNS, JOURNEY
from evlab.progress import line
from evlab.result import Result
from evlab.retyping import retyped
from evlab.scenario.assets import Assets, Source, read_assets
from evlab.scenario.period import Day, period_of
from evlab.scenario.scenario import Scenario, checked_scenario
from evlab.solving import assemble, check_method, checked_seed

POLICIES: dict[str, Callable[[Stage, Assets], Policy]] = {
    "none": NoRelocation,
    "threshold": Threshold,
    "auto": Auto,
}
TOTALS = ("fleet_size", "chargers", "staff")


def simulate(
    scenario: Scenario,
    assets: Source,
    *,
    policy: str | Callable[[Moment], object] = "auto",
    first_day: Day = None,
    last_day: Day = None,
    seed: int = 0,
    progress: bool | None = None,
) -> Result:
    """Play the assets through the log, day after day. The objective is the mean profit a day.

    Args:
        scenario: from `Scenario.load`.
        assets: a file or a table with the columns `kind`, `type`, `station` and `count`.
        policy: `none`, `threshold`, `auto`, or a function that takes a `Moment` and gives orders.
        first_day, last_day: YYYY-MM-DD, inclusive; by default the log's. Policies learn from
            earlier days too.
        seed: is recorded; no policy here chooses at random.
        progress: show the days on standard error. None: in a notebook.
    """
    scenario, seed, notes = checked_scenario(scenario), checked_seed(seed), list[str]()
    if not callable(policy):
        check_method(policy, POLICIES, "policy")
    owned, period = read_assets(scenario, assets), period_of(scenario, first_day, last_day, notes)
    return play(build_stage(scenario, period), owned, policy, seed, progress, notes)


def play(
    stage: Stage,
    assets: Assets,
    policy: str | Callable[[Moment], object],
    seed: int = 0,
    progress: bool | None = False,
    notes: Sequence[str] = (),
) -> Result:
    """As `simulate`, for checked arguments."""
    load_kernels(stage, assets, "none" if callable(policy) else policy)
    began, run = time.perf_counter(), Run(stage, assets)
    actor = OwnPolicy(run, policy) if callable(policy) else POLICIES[policy](stage, assets)
    days = run.days(actor, stage.period.days)
    for _ in line(progress, days, desc="Simulating", total=stage.period.days, unit="day"):
        pass
    name = getattr(policy, "__name__", "own") if callable(policy) else policy
    return result_of(run, name, seed, began, [*notes, *actor.notes()])


@loading()
def load_kernels(stage: Stage, assets: Assets, policy: str) -> None:
    """Play no time at all, so that no run's clock pays for compiling."""
    run, actor = Run(stage, assets), POLICIES[policy](stage, assets)
    actor.play(run.state, run.now)
    run.finish()


def result_of(run: Run, method: str, seed: int, began: float, notes: list[str]) -> Result:
    """For a run that has reached the end of its period, and whose clock `began` then."""
    stage, log = run.stage, run.finish()
    plan, staff, unserved = plan_of(run, log), journeys_of(run, log), unserved_of(run)
    seconds, days = time.perf_counter() - began, stage.period.days
    claimed = (run.takings() - fixed_costs(stage, run.assets).sum()) / days - run.peak_cost_a_day()
    case = Case(stage.scenario, run.assets, stage.period)
    ledger, load, kpis = _audited(case, plan, staff, claimed)
    lost = unserved["reason"].value_counts()
    causes = [cause for cause in CAUSES[1:] if cause != "cancelled"]
    kpis |= {
        f"lost_{cause.replace(' ', '_')}": float(lost.get(cause, 0) / days) for cause in causes
    }
    kpis |= {name: int(counts.sum()) for name, counts in zip(TOTALS, run.assets, strict=True)}
    return assemble(
        stage.scenario.city,
        stage.scenario.settings,
        Verdict("feasible", kpis["profit"], bound=None, gap=None),
        [*stage.scenario.notes, *notes, *notes_on(case, method, ledger, kpis)],
        study="simulate",
        seconds=seconds,
        method=method,
        stop="solved",
        kpis=kpis,
        plan=plan,
        unserved=unserved,
        seed=seed,
        staff=staff,
        ledger=ledger,
        load_curve=load,
        assets=run.assets.table(stage.scenario),
    )


def audit(scenario: Scenario, result: Result) -> dict[str, float]:
    """Check a result of `simulate` or `optimise` again, and work out its indicators from its rows.

    Args:
        scenario: for which `result` was made.

    Raises:
        AuditError: if it breaks a rule of place, time, charge, spots, chargers, power or shifts,
            or does not earn its objective.
    """
    scenario = checked_scenario(scenario)
    if not isinstance(result, Result) or result.ledger is None or result.assets is None:
        raise InputError("This audit takes a result of simulate or optimise.")
    period = period_of(scenario, result.ledger["day"].min(), result.ledger["day"].max(), [])
    plan = retyped("plan", result.plan, scenario.city, [*COLUMNS, "staff", "charger", "kw"])
    staff = retyped("staff", result.staff, scenario.city, JOURNEY)
    case = Case(scenario, read_assets(scenario, result.assets), period)
    return _audited(case, plan, staff, result.objective).kpis


def _audited(case: Case, plan: pd.DataFrame, staff: pd.DataFrame, profit: float | None) -> Books:
    books = books_of(case, checked_rows(case, plan, staff))
    turnover = sum(abs(books.kpis[name]) for name in ("revenue", *COSTS))
    check_profit(books.kpis["profit"], profit, turnover)
    return books
