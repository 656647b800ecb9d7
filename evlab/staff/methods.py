"""`solve` and `audit` of the staff study."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

from evlab.budget import Budget
from evlab.data.checks import checked_city
from evlab.data.city import City
from evlab.data.standin import staff_day
from evlab.engines.compiling import loading
from evlab.errors import InputError
from evlab.realtime.accounts import audit_day
from evlab.realtime.day import Day
from evlab.realtime.epoch import first_offers
from evlab.realtime.loop import Epochs, Policy
from evlab.realtime.notes import with_day_caveats
from evlab.realtime.run import Method, Study, method_name, run
from evlab.realtime.scheduler import concurrent
from evlab.result import Result
from evlab.scenario.adapting import study_inputs
from evlab.scenario.scenario import Scenario
from evlab.solving import checked_seed, interruptible, within
from evlab.staff.annealing import Annealing
from evlab.staff.decomposition import decomposition
from evlab.staff.parameters import Parameters, costs
from evlab.staff.translation import from_scenario

METHODS = ("auto", "concurrent", "decomposition")
SMALL_EPOCH = 10_000
WEIGHTY = ("staff", "rebalancing_factor", "rebalancing_cost", "electricity_cost", "battery_kwh")


@interruptible
def solve(
    city: City | Scenario,
    parameters: Parameters | None = None,
    *,
    method: Method = "auto",
    time_limit: float = 60.0,
    seed: int = 0,
    gap: float = 0.0,
    work_limit: int | None = None,
    progress: bool | None = None,
) -> Result:
    """Replay a day, deciding anew at each booking and cancellation. `bound` is with hindsight.

    Args:
        city: or a scenario. Of several days, the busiest is taken and the result's `notes` say so.
        parameters: by default `Parameters()`.
        method: `auto`, `concurrent` (the thesis's), its benchmark `decomposition`, or a function
            that takes an epoch and accepts some of its offers.
        time_limit: seconds for the whole day, after which the concurrent scheduler decides.
        seed: of the random choices of `auto`.
        gap: must be 0, as no method here proves one while it runs.
        work_limit: the moves that `auto` tries for each decision.
        progress: show the epochs on standard error. None: in a notebook.
    """
    city, parameters = study_inputs(city, parameters, Parameters, from_scenario)
    seed = checked_seed(seed)
    name, budget = method_name(method, METHODS), Budget(time_limit, work_limit, gap, progress)
    if gap:
        raise InputError("The staff study cannot stop at a gap. work_limit sets its effort.")
    idle = {}
    if parameters.staff is None:
        idle = dict.fromkeys(("rebalancing_factor", "rebalancing_cost"), "there is no staff")
    city = with_day_caveats(checked_city(city), parameters, costs(parameters), WEIGHTY, idle)
    if name != "auto" and work_limit:
        city = replace(city, notes=(*city.notes, "work_limit has no effect, as only auto uses it."))
    _load_kernels(name)
    return within(budget, partial(_run, city, parameters, method, budget, seed))


def audit(
    city: City | Scenario,
    parameters: Parameters,
    plan: pd.DataFrame,
    profit: float | None = None,
    *,
    staff: pd.DataFrame | None,
) -> dict[str, float]:
    """Replay `plan` with the journeys of its `staff`, and return its indicators.

    Args:
        city, parameters: as `solve` was given them.

    Raises:
        AuditError: if it breaks a rule of place, time or charge, has a relocation that no staff
            member could make, serves a trip twice or a cancelled one, or does not earn `profit`.
    """
    city, parameters = study_inputs(city, parameters, Parameters, from_scenario)
    city = checked_city(city)
    return audit_day(city, parameters, costs(parameters), plan, profit, staff)


def _run(city: City, parameters: Parameters, method: Method, budget: Budget, seed: int) -> Result:
    policies: dict[Method, Policy] = {
        "auto": Annealing(budget.work_limit, seed),
        "concurrent": concurrent,
        "decomposition": decomposition,
    }
    policy = policies[method] if isinstance(method, str) else None
    study = Study("staff", costs(parameters), _epochs, parameters.battery_kwh, SMALL_EPOCH)
    return run(study, city, parameters, method, policy, budget, seed)


def _epochs(day: Day) -> Epochs:
    """Opening, and each booking or cancellation after it; those of one instant share an epoch."""
    events = np.concatenate([[0.0], day.orders.booked, day.cancelled])
    times = np.unique(events[events <= max(0.0, day.orders.start[-1])].clip(0))
    return Epochs(times, times)


@cache
@loading()
def _load_kernels(method: str | None) -> None:
    """Compile them, or load them from disk, so that no solve's clock pays for it."""
    parameters = Parameters(vehicles=2, staff=1)
    for own in (method or first_offers, "concurrent"):  # the second takes over past the limit
        _run(staff_day(3, 8, 3, 0), parameters, own, Budget(np.inf), 0)
