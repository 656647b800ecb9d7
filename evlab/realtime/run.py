"""From a city and a policy to an audited result."""

import math
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from evlab.battery import range_km
from evlab.budget import Budget, Verdict, verdict
from evlab.caveats import energy_notes
from evlab.data.city import City
from evlab.errors import CUT_DOWN, InputError
from evlab.plan import is_served
from evlab.realtime.accounts import audit_day
from evlab.realtime.day import Day, build_day
from evlab.realtime.epoch import Epoch, own_policy
from evlab.realtime.hindsight import hindsight_bound
from evlab.realtime.loop import Epochs, Policy, replay
from evlab.realtime.notes import TOO_LATE, lost_notes
from evlab.realtime.parameters import Costs, RealTimeParameters
from evlab.realtime.schedule import schedule
from evlab.realtime.scheduler import concurrent
from evlab.realtime.setting import Setting, build_setting
from evlab.realtime.state import SLACK, Dispatch, State
from evlab.result import Result
from evlab.solving import assemble, check_method

MOST_TRIPS, MOST_STATIONS = 20_000, 2000

Method = str | Callable[[Epoch], object]


class Study(NamedTuple):
    name: str
    costs: Costs
    epochs: Callable[[Day], Epochs]
    battery_kwh: float | None = None
    small_epoch: int = 0  # orders times vehicles that its policies always decide in a moment


def run(
    study: Study, city: City, parameters: RealTimeParameters, method: Method,
    policy: Policy | None, budget: Budget, seed: int,
) -> Result:  # fmt: skip
    """`policy` is the named `method`, or None if that is a user's own.

    If it has `kpis`, they join the result's. Past the time limit, a named method gives way to the
    concurrent scheduler, and that to its single pass, so that the day still ends.
    """
    city = city.day()
    check_size(city, MOST_TRIPS)
    setting = build_setting(city, parameters, study.costs)
    day, stations = (
        build_day(city, parameters, study.costs, setting),
        pd.Index(city.stations["station"]),
    )
    epochs, late = study.epochs(day), list[float]()

    def in_time(state: State) -> Dispatch:
        assert policy is not None
        if policy is not concurrent and budget.seconds_left:
            small = len(state.orders.row) * len(state.free.time) <= study.small_epoch
            return policy(state) if small else budget.wait_for(partial(policy, state))
        budget.check()
        if policy is not concurrent:
            late.append(state.now)
        return concurrent(state)

    decide = in_time if isinstance(method, str) else own_policy(method, setting, stations, budget)
    replayed = replay(day, epochs, decide, budget.progress)
    greedy = len(late) + replayed.skipped
    seconds, began = budget.seconds, time.perf_counter()
    bound = hindsight_bound(day, budget) if parameters.hindsight else math.inf
    timings = {
        "epochs": len(epochs.begins),
        "decision_seconds_95": float(np.quantile(replayed.seconds, 0.95)),
        "decision_seconds_most": float(replayed.seconds.max()),
        "decisions_over_a_second": int((replayed.seconds > 1).sum()),
        "hindsight_seconds": time.perf_counter() - began,
    }
    may_be_cut = parameters.hindsight or policy not in (None, concurrent)
    cut_short = greedy or (may_be_cut and not budget.seconds_left)

    plan, staff = schedule(day, setting, stations, replayed.log)
    kpis = audit_day(city, parameters, study.costs, plan, replayed.profit, staff)
    unserved = _unserved(day, epochs, setting, plan)
    ranges = range_km(parameters), parameters.range_minutes
    notes = [*energy_notes(city, *ranges, study.battery_kwh), *lost_notes(unserved)]
    if greedy:
        notes.append(cut_note(budget, greedy))
    kpis |= timings | getattr(policy, "kpis", {})
    return assemble(
        city,
        parameters,
        against_hindsight(day, kpis["profit"], bound),
        [*setting.notes, *notes],
        method=policy_name(method),
        kpis=kpis | share_of_hindsight(kpis["profit"], bound),
        study=study.name,
        seconds=seconds,
        stop="time limit" if cut_short else "solved",
        plan=plan,
        unserved=unserved,
        seed=seed,
        staff=staff,
    )


def check_size(city: City, most_trips: int) -> None:
    if len(city.trips) > most_trips or len(city.stations) > MOST_STATIONS:
        raise InputError(
            f"The day has {len(city.trips):,} trips and {len(city.stations):,} stations; a replay "
            f"takes at most {most_trips:,} and {MOST_STATIONS:,}. {CUT_DOWN}"
        )


def method_name(method: Method, known: Sequence[str]) -> str | None:
    """None for a user's own policy."""
    if callable(method):
        return None
    check_method(method, known)
    return method


def cut_note(budget: Budget, decisions: int) -> str:
    when = "After Ctrl-C" if budget.interrupted else "Past the time limit"
    return f"{when}, a greedy rule made the last {decisions:,} decisions."


def against_hindsight(day: Day, profit: float, bound: float) -> Verdict:
    return verdict(profit, bound, float(np.abs(day.orders.gain).sum()))


def share_of_hindsight(profit: float, bound: float) -> dict[str, float]:
    return {"share_of_hindsight": profit / bound} if 0 < bound < math.inf else {}


def policy_name(method: Method) -> str:
    return method if isinstance(method, str) else getattr(method, "__name__", "own")


def _unserved(day: Day, epochs: Epochs, setting: Setting, plan: pd.DataFrame) -> pd.DataFrame:
    trips, orders = setting.trips, day.orders.take(np.argsort(day.orders.row))
    usable = day.network.curve[1, -1] - day.network.min_soc
    causes = {
        "cancelled": trips["cancelled"].notna().to_numpy(),
        "outside hours": orders.start < 0,
        "unservable": orders.energy > usable + SLACK,
        TOO_LATE: epochs.first_to_know(orders.booked) > orders.start,
    }
    reasons = trips[["trip"]].assign(
        reason=np.select(list(causes.values()), list(causes), "rejected")
    )
    return reasons[~is_served(trips, plan)].reset_index(drop=True)
