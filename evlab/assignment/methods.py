"""`solve` and `audit` of the assignment study."""

import math
from collections.abc import Iterator
from functools import cache, partial

import numpy as np
import pandas as pd

from evlab.arrays import Floats, Ints
from evlab.assignment import simulation
from evlab.assignment.parameters import COSTS, Parameters, quit_share
from evlab.assignment.simulation import CAUSES, SERVED, as_fleet, instant_access, reservation
from evlab.battery import range_km
from evlab.budget import Budget
from evlab.caveats import unservable_notes
from evlab.data.checks import checked_city
from evlab.data.city import City
from evlab.data.standin import shanghai
from evlab.data.trips import optional
from evlab.engines.compiling import loading
from evlab.errors import InputError
from evlab.plan import TRIP
from evlab.realtime.accounts import audit_day
from evlab.realtime.day import Day, build_day
from evlab.realtime.epoch import first_offers, own_policy
from evlab.realtime.hindsight import hindsight_bound
from evlab.realtime.loop import LOG, Epochs, Policy, replay
from evlab.realtime.notes import lost_notes, with_day_caveats
from evlab.realtime.run import (
    MOST_TRIPS,
    Method,
    against_hindsight,
    check_size,
    cut_note,
    method_name,
    policy_name,
    share_of_hindsight,
)
from evlab.realtime.schedule import schedule
from evlab.realtime.setting import build_setting
from evlab.realtime.state import SLACK, Dispatch, State
from evlab.realtime.translation import day_values as from_scenario
from evlab.result import Result
from evlab.scenario.adapting import study_inputs
from evlab.scenario.scenario import Scenario
from evlab.solving import assemble, checked_seed, interruptible, within

METHODS = ("auto", "instant", "bum", "busom", "best_fit")
MOST_REQUESTS = 1_000_000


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
    """Simulate a day under one way of assigning vehicles. `bound` is with hindsight.

    Args:
        city: or a scenario. Of several days, the busiest is taken; the others are `busom`'s past.
        parameters: by default `Parameters()`.
        method: `instant` (users choose; `auto` is the same), `bum` or `busom` (reservations),
            `best_fit`, or a function that takes an epoch and accepts some of its offers.
        time_limit: seconds for the hindsight bound; the simulation itself takes a moment.
        seed: of the users' choices, which are the same under every method.
        gap, work_limit: are refused, as a simulation has no use for them.
        progress: show the progress of a policy of your own on standard error. None: in a notebook.
    """
    city, parameters = study_inputs(city, parameters, Parameters, from_scenario)
    seed = checked_seed(seed)
    name, budget = method_name(method, METHODS), Budget(time_limit, work_limit, gap, progress)
    if gap or work_limit is not None:
        raise InputError("The assignment study simulates one day; it takes no gap or work limit.")
    if name in ("bum", "busom"):
        idle = {"highest_share": "with reservations no user chooses a vehicle"}
    else:
        idle = dict.fromkeys(("window_minutes", "quit_share"), "only bum and busom reserve")
    city = with_day_caveats(checked_city(city), parameters, COSTS, (), idle)
    _load_kernels(name)
    return within(budget, partial(_run, city, parameters, method, budget, seed))


def audit(
    city: City | Scenario, parameters: Parameters, plan: pd.DataFrame, profit: float | None = None
) -> dict[str, float]:
    """Replay `plan` and return its indicators. Of several days, the busiest is taken.

    Args:
        city, parameters: as `solve` was given them.

    Raises:
        AuditError: if it breaks a rule of place, time or charge, relocates a vehicle, serves a
            trip twice, or does not earn the `profit` claimed for it.
    """
    city, parameters = study_inputs(city, parameters, Parameters, from_scenario)
    city = checked_city(city)
    return _audit(city, parameters, plan, profit)


def _audit(
    city: City, parameters: Parameters, plan: pd.DataFrame, profit: float | None
) -> dict[str, float]:
    kpis = audit_day(city, parameters, COSTS, plan, profit, None)
    trips = plan[plan["kind"] == TRIP]
    km = float((trips["soc_start"] - trips["soc_end"]).sum()) * range_km(parameters)
    kept = (
        "profit",
        "revenue",
        "cost_of_rejections",
        "fleet_size",
        "trips",
        "served",
        "rental_minutes",
        "charging_minutes",
    )
    return {name: kpis[name] for name in kept} | {"km": km}


def _run(whole: City, parameters: Parameters, method: Method, budget: Budget, seed: int) -> Result:
    city = whole.day()
    check_size(city, MOST_REQUESTS)
    setting, stations = build_setting(city, parameters, COSTS), pd.Index(city.stations["station"])
    if not len(setting.station):
        raise InputError("The stations have no vehicles. Give them some, or set vehicles.")
    day, notes = build_day(city, parameters, COSTS, setting), list[str]()
    if not isinstance(method, str):
        log, causes = _own(day, own_policy(method, setting, stations, budget), budget, notes)
    else:
        weights = _weights(whole, city, notes) if method == "busom" else np.ones(len(stations))
        log, causes = _simulate(day, parameters, method, weights, seed)
    seconds, bound = budget.seconds, math.inf
    if parameters.hindsight and len(city.trips) <= MOST_TRIPS:
        bound = hindsight_bound(day, budget)
    elif parameters.hindsight:
        notes.append(f"There is no hindsight bound above {MOST_TRIPS:,} trips.")

    plan = schedule(day, setting, stations, log)[0]
    kpis = _audit(
        city, parameters, plan, float(day.orders.gain[causes == SERVED].sum() - day.penalties)
    )
    reasons = np.where(day.orders.start < 0, "outside hours", np.take(CAUSES, causes))
    kpis |= {
        f"lost_{cause.replace(' ', '_')}": int((reasons == cause).sum()) for cause in CAUSES[1:]
    }
    trips = city.trips[["trip"]].assign(reason=reasons[np.argsort(day.orders.row)])
    unserved = trips[trips["reason"] != ""].reset_index(drop=True)
    return assemble(
        city,
        parameters,
        against_hindsight(day, kpis["profit"], bound),
        [*setting.notes, *_range_notes(day, city, parameters), *lost_notes(unserved), *notes],
        method=policy_name(method),
        kpis=kpis | share_of_hindsight(kpis["profit"], bound),
        study="assignment",
        seconds=seconds,
        stop="time limit" if math.isfinite(bound) and not budget.seconds_left else "solved",
        plan=plan,
        unserved=unserved,
        seed=seed,
    )


def _range_notes(day: Day, city: City, parameters: Parameters) -> Iterator[str]:
    unknown = np.isnan(optional(city.trips, "energy")) & np.isnan(optional(city.trips, "km"))
    if unknown.any():
        yield (
            f"Trips with no distance, whose energy goes by range_minutes="
            f"{parameters.range_minutes:g}: {unknown.sum():,}. The indicator km is what that "
            "energy would drive. Give the trips a km or energy column."
        )
    usable = day.network.curve[1, -1] - day.network.min_soc
    yield from unservable_notes(int((day.orders.energy > usable + SLACK).sum()))


def _simulate(
    day: Day, parameters: Parameters, method: str, weights: Floats, seed: int
) -> tuple[Floats, Ints]:
    """The log of the trips served, and each order's cause."""
    orders, fleet = day.orders, as_fleet(day.opening, len(weights))
    habit, pick, patience = np.random.default_rng(seed).random((len(orders.row), 3))[orders.row].T
    if method in ("bum", "busom"):
        worth, quits = (
            orders.energy * weights[orders.destination],
            patience < quit_share(parameters),
        )
        log, causes = reservation(
            day.network, orders, fleet, parameters.window_minutes, quits, worth
        )
    else:
        habits = np.where(habit < parameters.highest_share, simulation.HIGHEST, simulation.RANDOM)
        habits = np.full(len(habits), simulation.BEST_FIT) if method == "best_fit" else habits
        log, causes = instant_access(day.network, orders, fleet, habits, pick.copy())
    return log[causes == SERVED], causes


def _own(day: Day, policy: Policy, budget: Budget, notes: list[str]) -> tuple[Floats, Ints]:
    """A user's policy decides at each departure, knowing none that come later."""
    causes = np.full(len(day.orders.row), simulation.NO_VEHICLE)

    def watched(state: State) -> Dispatch:
        dispatch, free = policy(state), state.free
        idle = (free.time <= state.now + SLACK) & ~np.isin(
            np.arange(len(free.time)), dispatch.vehicle
        )
        for row, origin, energy in zip(
            state.orders.row, state.orders.origin, state.orders.energy, strict=True
        ):
            if len(left := free.soc[idle & (free.station == origin)]):
                enough = left.max() >= energy + state.network.min_soc - SLACK
                causes[row] = simulation.REJECTED if enough else simulation.LOW_CHARGE
        return dispatch

    times = np.unique(day.orders.start.clip(0))
    log, _, _, skipped = replay(day, Epochs(times, times), watched, budget.progress)
    if skipped:
        notes.append(cut_note(budget, skipped))
    causes[log[:, LOG.index("row")].astype(int)] = SERVED
    return log, causes[day.orders.row]


def _weights(whole: City, city: City, notes: list[str]) -> Floats:
    """Equation (17), from the log's other days where it has any."""
    origins = city.trips["origin"]
    if whole is not city and city.other_days is not None:
        origins = city.other_days["origin"]
    else:
        notes.append("The stations' weights come from this very day, which no operator would know.")
    shares = origins.value_counts(normalize=True).reindex(city.stations["station"], fill_value=0)
    return np.asarray(shares, np.float64)


@cache
@loading()
def _load_kernels(method: str | None) -> None:
    """Compile them, or load them from disk, so that no solve's clock pays for it."""
    _run(shanghai(4), Parameters(vehicles=56), method or first_offers, Budget(np.inf), 0)
