"""`solve` and `audit` of the relocation study."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

from evlab.budget import Budget
from evlab.data.checks import checked_city
from evlab.data.city import City
from evlab.data.standin import relocation_day
from evlab.engines.compiling import loading
from evlab.realtime.accounts import audit_day
from evlab.realtime.chains import no_chains
from evlab.realtime.day import Day
from evlab.realtime.epoch import first_offers
from evlab.realtime.loop import Epochs, Policy
from evlab.realtime.notes import with_day_caveats
from evlab.realtime.pricing import Priced
from evlab.realtime.run import Method, Study, method_name, run
from evlab.realtime.scheduler import concurrent
from evlab.realtime.state import Dispatch, State
from evlab.relocation.exact import Exact
from evlab.relocation.insertion import Insertion
from evlab.relocation.packing import Relaxation
from evlab.relocation.parameters import Parameters, costs
from evlab.relocation.reactive import Reactive
from evlab.relocation.translation import from_scenario
from evlab.result import Result
from evlab.scenario.adapting import study_inputs
from evlab.scenario.scenario import Scenario
from evlab.solving import checked_seed, interruptible, within

METHODS = ("auto", "reactive", "optimal", "insertion")
AUTO_GAP = 1e-3
OF_LABELLING = ("link_labels", "soc_weight")
OF_REACTIVE = ("least_reduced_cost", "least_increase", "new_columns", "iterations")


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
    """Replay a day, deciding at each epoch on what is booked by then. `bound` is with hindsight.

    Args:
        city: or a scenario. Of several days, the busiest is taken and the result's `notes` say so.
        parameters: by default `Parameters()`.
        method: `auto`, `reactive` (the thesis's), its benchmarks `optimal` and `insertion`, or a
            function that takes an epoch and accepts some of its offers.
        time_limit: seconds for the whole day, after which a greedy rule decides.
        seed: is recorded; no method here chooses at random.
        gap: to which `optimal` solves each epoch. `auto` takes at least 0.001.
        work_limit: the most rounds of column generation for each epoch of those two.
        progress: show the epochs on standard error. None: in a notebook.
    """
    city, parameters = study_inputs(city, parameters, Parameters, from_scenario)
    seed = checked_seed(seed)
    name, budget = method_name(method, METHODS), Budget(time_limit, work_limit, gap, progress)
    idle: dict[str, str] = {}
    if name != "reactive":
        idle |= dict.fromkeys(OF_REACTIVE, "only the method reactive uses it")
    if name not in ("reactive", "insertion"):
        idle |= dict.fromkeys(OF_LABELLING, "only reactive and insertion use it")
    if name != "insertion":
        idle["cancel_first"] = "only the method insertion uses it"
    weighty = ("relocation_cost", "epoch_minutes")
    city = with_day_caveats(checked_city(city), parameters, costs(parameters), weighty, idle)
    if name not in ("auto", "optimal") and (gap or work_limit):
        note = "gap and work_limit have no effect, as only auto and optimal use them."
        city = replace(city, notes=(*city.notes, note))
    _load_kernels(name)
    return within(budget, partial(_run, city, parameters, method, budget, seed))


def audit(
    city: City | Scenario, parameters: Parameters, plan: pd.DataFrame, profit: float | None = None
) -> dict[str, float]:
    """Replay `plan` and return its indicators. Of several days, the busiest is taken.

    Args:
        city, parameters: as `solve` was given them.

    Raises:
        AuditError: if it breaks a rule of place, time or charge, serves a trip twice or a
            cancelled one, or does not earn the `profit` claimed for it.
    """
    city, parameters = study_inputs(city, parameters, Parameters, from_scenario)
    city = checked_city(city)
    return audit_day(city, parameters, costs(parameters), plan, profit, None)


def _run(city: City, parameters: Parameters, method: Method, budget: Budget, seed: int) -> Result:
    policies: dict[Method, Policy] = {
        "auto": Exact(budget, max(budget.gap, AUTO_GAP), patient=True),
        "optimal": Exact(budget, budget.gap, patient=False),
        "reactive": Reactive(parameters, budget),
        "insertion": Insertion(parameters, budget),
    }
    study = Study("relocation", costs(parameters), partial(_epochs, parameters))
    policy = policies[method] if isinstance(method, str) else None
    return run(study, city, parameters, method, policy, budget, seed)


def _epochs(parameters: Parameters, day: Day) -> Epochs:
    """Epoch k knows what happened before t_k. The first decision is ready at opening."""
    count = max(
        0, int((day.orders.start[-1] - parameters.delay_minutes) // parameters.epoch_minutes)
    )
    times = parameters.epoch_minutes * np.arange(count + 1)
    return Epochs(times - 1e-9, np.append(0.0, times[1:] + parameters.delay_minutes))


@cache
@loading()
def _load_kernels(method: str | None) -> None:
    """Compile them, or load them from disk, so that no solve's clock pays for it."""

    def rarely_used(state: State) -> Dispatch:
        relaxation = Relaxation(state)
        relaxation.sift(Priced(state, state.orders.gain / 2).within(1.0, 1000) or no_chains())
        relaxation.cut()
        return concurrent(state)

    city, parameters = relocation_day(3, 8, 3, 0), Parameters(vehicles=2, epoch_minutes=240)
    study = Study("relocation", costs(parameters), partial(_epochs, parameters))
    run(study, city, parameters, "auto", rarely_used, Budget(np.inf), 0)
    _run(city, parameters, method or first_offers, Budget(np.inf), 0)
