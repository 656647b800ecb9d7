"""`simulate`: from a scenario and assets to an audited plan and its ledger."""

import time
from collections.abc import Callable, Sequence

import pandas as pd

from evlab.audit import check_profit
from evlab.budget import Verdict
from evlab.engines.compiling import loading
from evlab.errors import InputError
from evlab.operations.checks import Case, checked_rows
from evlab.operations.ledger import Books, books_of
from evlab.operations.notes import notes_on
from evlab.operations.policies.auto import Auto
from evlab.operations.policies.own import Moment, OwnPolicy
from evlab.operations.policies.threshold import NoRelocation, Threshold
from evlab.operations.run import Policy, Run, fixed_costs
from evlab.operations.schedule import LOSSES, journeys_of, plan_of, unserved_of
from evlab.operations.stage import Stage, build_stage
from evlab.operations.unused import unused_in_simulation
from evlab.plan import COLUMNS, JOURNEY
from evlab.progress import line
from evlab.result import Result
from evlab.retyping import retyped
from evlab.scenario.assets import Assets, Source, read_assets
from evlab.scenario.period import Day, period_of
from evlab.scenario.scenario import Scenario, checked_scenario
from evlab.solving import assemble, check_method, checked_seed, interruptible

POLICIES: dict[str, Callable[[Stage, Assets], Policy]] = {
    "none": NoRelocation,
    "threshold": Threshold,
    "auto": Auto,
}
TOTALS = ("fleet_size", "chargers", "staff")


@interruptible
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
    notes += unused_in_simulation(scenario, owned, policy if isinstance(policy, str) else None)
    return play(build_stage(scenario, period), owned, policy, seed, progress, notes)


def play(
    stage: Stage,
    assets: Assets,
    policy: str | Callable[[Moment], object],
    seed: int = 0,
    progress: bool | None = False,
    notes: Sequence[str] = (),
    days_before: int = 0,
) -> Result:
    """As `simulate`, for checked arguments. The books leave out the first `days_before` days."""
    load_kernels(stage, assets, "none" if callable(policy) else policy)
    began, run = time.perf_counter(), Run(stage, assets)
    actor = OwnPolicy(run, policy) if callable(policy) else POLICIES[policy](stage, assets)
    days = run.days(actor, stage.period.days)
    for _ in line(progress, days, desc="Simulating", total=stage.period.days, unit="day"):
        pass
    name = getattr(policy, "__name__", "own") if callable(policy) else policy
    return result_of(run, name, seed, began, [*notes, *actor.notes()], days_before)


@loading()
def load_kernels(stage: Stage, assets: Assets, policy: str) -> None:
    """Play no time at all, so that no run's clock pays for compiling."""
    run, actor = Run(stage, assets), POLICIES[policy](stage, assets)
    actor.play(run.state, run.now)
    run.finish()


def result_of(
    run: Run, method: str, seed: int, began: float, notes: list[str], days_before: int = 0
) -> Result:
    """Return the audited result of a run that has ended, and whose clock `began` then.

    The plan has all days, as the audit needs them. The indicators, the ledger, the load and the
    lost trips leave out the first `days_before`.
    """
    stage = run.stage
    log = run.finish()
    plan = plan_of(run, log)
    staff = journeys_of(run, log)
    unserved = unserved_of(run)
    seconds = time.perf_counter() - began

    case = Case(stage.scenario, run.assets, stage.period, days_before)
    books = _audited(case, plan, staff)
    earned = run.takings() - fixed_costs(stage, run.assets).sum()
    claimed = earned / stage.period.days - run.peak_cost_a_day()
    check_profit(books.whole_profit, claimed, books.whole_turnover)

    unserved = unserved[unserved["start"] >= case.reported.start].reset_index(drop=True)
    lost = unserved["reason"].value_counts()
    kpis = books.kpis | {
        f"lost_{cause.replace(' ', '_')}": float(lost.get(cause, 0) / case.reported.days)
        for cause in LOSSES
    }
    kpis |= {name: int(counts.sum()) for name, counts in zip(TOTALS, run.assets, strict=True)}
    return assemble(
        stage.scenario.city,
        stage.scenario.settings,
        Verdict("feasible", kpis["profit"], bound=None, gap=None),
        [*stage.scenario.notes, *notes, *notes_on(case, method, books.ledger, kpis)],
        study="simulate",
        seconds=seconds,
        method=method,
        stop="solved",
        kpis=kpis,
        plan=plan,
        unserved=unserved,
        seed=seed,
        staff=staff,
        ledger=books.ledger,
        load_curve=books.load,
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
    reported = period_of(scenario, result.ledger["day"].min(), result.ledger["day"].max(), [])
    period = period_of(
        scenario, result.parameters.get("first_day", reported.first), reported.last, []
    )
    plan = retyped("plan", result.plan, scenario.city, [*COLUMNS, "staff", "charger", "kw"])
    staff = retyped("staff", result.staff, scenario.city, JOURNEY)
    case = Case(scenario, read_assets(scenario, result.assets), period, period.days - reported.days)
    books = _audited(case, plan, staff)
    check_profit(books.kpis["profit"], result.objective, books.whole_turnover)
    return books.kpis


def _audited(case: Case, plan: pd.DataFrame, staff: pd.DataFrame) -> Books:
    return books_of(case, checked_rows(case, plan, staff))
