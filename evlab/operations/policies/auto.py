"""The policy `auto`: each free person makes the relocation that gains most for its time."""

from typing import Any, NamedTuple

import numpy as np

from evlab.arrays import Floats, Ints
from evlab.engines.kernels import compiled, inlined
from evlab.engines.replay.events import LOG_IS_FULL, ON_TIME, advance, road_use
from evlab.engines.replay.orders import DONE, free_until, relocate, send
from evlab.engines.replay.power import best_charger, soc_at
from evlab.engines.replay.world import DRIVING, NEVER, NONE, STANDING, Opening, State, World
from evlab.operations.policies.charging import Habits, habits_of, set_charging
from evlab.operations.policies.forecast import NO_FORECAST, Forecast, forecast_from
from evlab.operations.policies.outlook import (
    SLOT_MINUTES,
    Margins,
    Outlook,
    Supply,
    look_ahead,
    margins_at,
)
from evlab.operations.policies.tuning import TUNING, Tuning
from evlab.operations.stage import HISTORY_DAYS, Stage, opening_of, with_owned_types
from evlab.scenario.assets import Assets

TICK_MINUTES = 5.0  # between two looks at the batteries, and of a person who has nothing to do
DECISION_SLOTS = 9  # a relocation that ends later is valued as if it ended then
NEAREST_SOURCES = 40
SMALL_FLEET = 10  # vehicles; a smaller one looks as far ahead, and keeps as many people busy

# By the types of vehicle that are owned, and by day.
Forecasts = dict[tuple[bytes, int], Forecast]


class Knowledge(NamedTuple):
    """What does not change during a run, but for the last two."""

    nearest: Ints  # by station: the others in order of distance
    spots: Ints
    cost_per_km: float  # of electricity and wear
    habits: Habits
    tuning: Tuning
    crew: Ints  # the people who get orders
    mean_revenue: Floats  # one number: of the trips so far
    intent: Ints  # by person on the way to a vehicle: from where to where it is to go


class Pause(NamedTuple):
    outlook: Outlook
    tick: float  # to which the replay was advancing; NEVER at the start of a day


class Auto:
    """Runs on one stage can share their `forecasts`, which are kept there."""

    def __init__(
        self,
        stage: Stage,
        assets: Assets,
        tuning: Tuning = TUNING,
        forecasts: Forecasts | None = None,
    ) -> None:
        world = stage.world
        self._stage = stage
        self._forecasts = forecasts
        self._owned_stage = with_owned_types(stage, assets)
        opening, kind = (
            opening_of(stage.scenario, assets),
            world.types[assets.vehicles.sum(axis=0).argmax()],
        )
        price = max(0.0, float(stage.prices.mean(0.0, stage.midnight(1))))
        self._knowledge = Knowledge(
            nearest=np.argsort(world.staff_minutes, axis=1, kind="stable")[
                :, :NEAREST_SOURCES
            ].copy(),
            spots=opening.spots,
            cost_per_km=float(
                kind["share_per_km"] * (kind["battery_kwh"] * price + kind["wear_scale"])
            ),
            habits=habits_of(stage),
            tuning=tuning,
            crew=_crew_of(opening),
            mean_revenue=np.ones(1),
            intent=np.full((len(opening.shift), 2), NONE),
        )
        # With staff, no user may leave a vehicle where it cannot be driven on to a charger.
        powered = assets.chargers.any(axis=1) & (opening.grid_kw > 0)
        km = np.where(world.road_minutes < NEVER, world.road_km, NEVER)[:, powered].min(
            axis=1, initial=NEVER
        )
        self._keep_km = np.where((km < NEVER) & assets.staff.any(), km, 0.0)
        self._has_staff, self._forecast = bool(assets.staff.any()), NO_FORECAST
        self._pause: Pause | None = None

    def begin_day(self, day: int) -> None:
        if self._has_staff:
            made = {} if self._forecasts is None else self._forecasts
            key = (self._owned_stage.world.types.tobytes(), day)
            if key not in made:
                made[key] = forecast_from(self._owned_stage, day, self._knowledge.tuning)
            self._forecast = made[key]
        past = self._stage.world.requests[self._stage.requests_of(-HISTORY_DAYS, day)]
        if len(past):
            self._knowledge.mean_revenue[0] = past["revenue"].mean()

    def play(self, state: State, until: float) -> int:
        state.stations["keep_km"] = self._keep_km
        given = self._stage.world, state, self._knowledge, self._forecast
        reason, pause = _play(*given, self._pause or Pause(_outlook(*given), NEVER), until)
        self._pause = pause if reason == LOG_IS_FULL else None
        return reason

    def notes(self) -> list[str]:
        notes = []
        if self._has_staff and not self._stage.requests_of(-HISTORY_DAYS, 0).stop:
            notes.append(
                "The log has no earlier day, so auto's first forecast is from that day's last "
                "hours."
            )
        if spare := len(self._knowledge.intent) - len(self._knowledge.crew):
            notes.append(
                "People who are paid and get no task, as their shift has more people than there "
                f"are vehicles: {spare:,}."
            )
        return notes


def _crew_of(opening: Opening) -> Ints:
    """Return the people who get orders: on each shift, at most one for each vehicle.

    Any more would only follow the others to vehicles that are spoken for.
    """
    first_of_shift = np.searchsorted(opening.shift, opening.shift)
    rank_in_shift = np.arange(len(opening.shift)) - first_of_shift
    return np.flatnonzero(rank_in_shift < max(SMALL_FLEET, len(opening.soc)))


@compiled
def _outlook(world: World, state: State, known: Knowledge, forecast: Forecast) -> Outlook:
    fading = known.tuning.fading_trips * max(SMALL_FLEET, len(state.vehicles))
    supply = _supply(world, state, known)
    return look_ahead(forecast, world.reach, supply, known.spots, state.totals[0].now, fading)


@compiled
def _play(
    world: World, state: State, known: Knowledge, forecast: Forecast, pause: Pause, until: float
) -> tuple[int, Pause]:
    """Goes on from `pause`, so that a full log changes no decision."""
    totals, (outlook, tick) = state.totals[0], pause
    reason = ON_TIME if tick == NEVER else advance(world, state, tick)
    while tick == NEVER or not (
        reason == LOG_IS_FULL or (reason == ON_TIME and totals.now >= until)
    ):
        now = totals.now
        if reason == ON_TIME:
            set_charging(world, state, known.habits)
        idle_at = NONE
        for member in known.crew:
            if free_until(world, state, member) < now:
                continue
            known.intent[member] = NONE
            if state.staff[member].station == idle_at:
                continue
            news = np.searchsorted(forecast.news, outlook.since, side="right")
            has_news = news < len(forecast.news) and forecast.news[news] <= now
            if now - outlook.since >= (TICK_MINUTES if has_news else known.tuning.outlook_minutes):
                outlook = _outlook(world, state, known, forecast)
            supply = _supply(world, state, known)
            margins = margins_at(outlook, forecast, world.reach, supply, now, DECISION_SLOTS)
            if not _set_to_work(world, state, known, margins, member):
                idle_at = state.staff[member].station
        tick = min(until, (np.floor(now / TICK_MINUTES) + 1) * TICK_MINUTES)
        reason = advance(world, state, tick)
    return reason, Pause(outlook, tick)


@inlined
def _usable(world: World, vehicle: Any, now: float) -> float:
    return (soc_at(vehicle, now) - world.reserve) / (1 - world.reserve)


@compiled
def _supply(world: World, state: State, known: Knowledge) -> Supply:
    """As it will be once the staff have done what they have begun."""
    stock, now = np.zeros(len(state.stations), np.int64), state.totals[0].now
    times = np.full(len(state.vehicles) + len(known.crew) + 1, NEVER)
    stations, count = np.zeros(len(times), np.int64), 0
    for number in range(len(state.vehicles)):
        vehicle = state.vehicles[number]
        if vehicle.charger == NONE and _usable(world, vehicle, now) <= known.tuning.flat:
            continue
        if vehicle.status == STANDING:
            stock[vehicle.station] += 1
        elif vehicle.status == DRIVING:
            times[count], stations[count], count = vehicle.since, vehicle.station, count + 1
    for member in known.crew:
        person, (source, target) = state.staff[member], known.intent[member]
        if person.vehicle != NONE:
            times[count], stations[count], count = person.free_at, person.station, count + 1
        elif source != NONE:
            stock[source] = max(0, stock[source] - 1)
            times[count] = (
                person.free_at + world.handling_minutes + world.road_minutes[source, target]
            )
            stations[count], count = target, count + 1
    order = np.argsort(times[: count + 1], kind="mergesort")
    return Supply(stock, times[order], stations[order])


@compiled
def _set_to_work(
    world: World, state: State, known: Knowledge, margins: Margins, member: int
) -> bool:
    """A person who must first go to the vehicle decides again on getting there."""
    now, here, last = state.totals[0].now, state.staff[member].station, len(margins.gain) - 1
    minutes_left = free_until(world, state, member) - now
    best, task = 0.0, (NONE, NONE, NONE)
    rescue = known.tuning.rescue_trips * known.mean_revenue[0]
    for source in known.nearest[here]:
        walk = world.staff_minutes[here, source]
        slot = int(min(last, np.ceil(walk / SLOT_MINUTES)))
        available, loss = margins.available[slot, source], margins.loss[slot, source]
        fullest, emptiest = _extremes(state, source)
        if walk >= minutes_left or (fullest == NONE and (source == here or available < 0.5)):
            continue
        need = 0.0
        if emptiest != NONE and not _is_claimed(known, source):
            need = max(0.0, 1 - _usable(world, state.vehicles[emptiest], now) / known.tuning.needy)
        for target in range(len(state.stations)):
            minutes = walk + world.handling_minutes + world.road_minutes[source, target]
            if target == source or minutes > minutes_left or state.stations[target].free_spots <= 0:
                continue
            gain = margins.gain[int(min(last, np.ceil(minutes / SLOT_MINUTES))), target]
            gain = available * (gain - loss - known.cost_per_km * world.road_km[source, target])
            number = fullest
            if need > 0 and best_charger(world, state, state.vehicles[emptiest], target) != NONE:
                gain, number = max(gain, 0.0) + need * rescue, emptiest
            minutes += known.tuning.spare_minutes
            if gain > best * minutes and _can_drive(world, state, number, target):
                best, task = gain / minutes, (source, target, number)
    source, target, number = task
    if source == NONE:
        return False
    if source == here:
        return relocate(world, state, member, number, target) == DONE
    known.intent[member, 0], known.intent[member, 1] = source, target
    return send(world, state, member, source) == DONE


@inlined
def _extremes(state: State, station: int) -> tuple[int, int]:
    """The fullest free vehicle there, and the emptiest that has no charger; or NONE."""
    fullest, emptiest, most, least = NONE, NONE, -1.0, NEVER
    number = state.stations[station].first
    while number != NONE:
        vehicle = state.vehicles[number]
        soc = soc_at(vehicle, state.totals[0].now)
        if vehicle.status == STANDING and soc > most:
            fullest, most = number, soc
        if vehicle.status == STANDING and vehicle.charger == NONE and soc < least:
            emptiest, least = number, soc
        number = vehicle.following
    return fullest, emptiest


@inlined
def _is_claimed(known: Knowledge, station: int) -> bool:
    for member in known.crew:  # noqa: SIM110 (kernels take no generators)
        if known.intent[member, 0] == station:
            return True
    return False


@inlined
def _can_drive(world: World, state: State, number: int, to: int) -> bool:
    """And then on to a charger. A vehicle that is still to come is taken to be able to."""
    if number == NONE:
        return True
    vehicle = state.vehicles[number]
    onward = state.stations[to].keep_km * world.types[vehicle.type].share_per_km
    left = soc_at(vehicle, state.totals[0].now) - road_use(world, vehicle, to)
    return bool(left - onward >= world.reserve)
