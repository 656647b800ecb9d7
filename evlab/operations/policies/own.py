"""What a user's own policy sees at each moment, and what it can order."""

import datetime
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from evlab.arrays import Floats, Ints
from evlab.data.names import known_name
from evlab.engines.replay import orders
from evlab.engines.replay.events import LOG_IS_FULL
from evlab.engines.replay.world import (
    ANY_VEHICLE,
    DRIVING,
    NEVER,
    NONE,
    PLENTY,
    REFUSED,
    STANDING,
    State,
)
from evlab.errors import InputError
from evlab.operations.run import Run


class Moment:
    """The operation as it is now. Its tables are read once, and do not follow your orders.

    A trip is served unless you reject it, and a vehicle charges at once until you say otherwise.

    Attributes:
        time: now.
        price: of a kWh, now.
        trips: those booked and still to depart, and the users who are walking up; by id.
        vehicles: `type`, `station`, `soc`, `free_at`, `is_free`, `charger` and `kw`. One that
            drives has the station, charge and time of its arrival.
        staff: `shift`, `station` and `free_at` after the present task, and `is_free`.
        stations: `stock` (there or bound for it), `free_spots`, `free_chargers` and `kw`.
    """

    def __init__(self, policy: "OwnPolicy") -> None:
        self._policy, self._run, self._stage = policy, policy.run, policy.run.stage
        self._state, self._names = policy.run.state, policy.stations
        self.time: pd.Timestamp = self._stage.period.times(np.array([self._run.now]))[0]
        prices = self._stage.prices
        self.price = float(
            prices.per_kwh[np.searchsorted(prices.times, self._run.now, "right") - 1]
        )

    @cached_property
    def _known(self) -> Ints:
        return known_requests(self._run, self._policy.longest_notice)

    @cached_property
    def trips(self) -> pd.DataFrame:
        known = self._stage.scenario.city.trips.iloc[self._stage.row[self._known]]
        revenue = self._stage.world.requests["revenue"][self._known]
        return (
            known.drop(columns="cancelled", errors="ignore")
            .assign(revenue=revenue)
            .set_index("trip")
        )

    @cached_property
    def vehicles(self) -> pd.DataFrame:
        own, settings = self._state.vehicles, self._stage.scenario.settings
        return self._table(
            "vehicle",
            np.where(own["status"] == DRIVING, own["since"], self._run.now),
            type=np.array(list(settings.vehicles))[own["type"]],
            station=self._names[own["station"]],
            soc=orders.charges(self._state),
            is_free=own["status"] == STANDING,
            charger=np.array([*settings.chargers, None])[own["charger"]],
            kw=own["kw"].copy(),
        )

    @cached_property
    def staff(self) -> pd.DataFrame:
        own = self._state.staff
        return self._table(
            "person",
            own["free_at"].clip(self._run.now),
            shift=np.array(self._stage.scenario.settings.staff.shifts, object)[own["shift"]],
            station=self._names[own["station"]],
            is_free=orders.shift_ends(self._stage.world, self._state) > self._run.now,
        )

    @cached_property
    def stations(self) -> pd.DataFrame:
        own = self._state.stations
        columns = {
            "stock": own["stock"],
            "free_spots": np.where(own["free_spots"] > PLENTY / 2, np.inf, own["free_spots"]),
            "free_chargers": self._state.free_chargers.sum(axis=1),
            "kw": own["load_kw"].round(9),
        }
        return pd.DataFrame(columns, self._names, copy=True)

    def accept(self, trip: str, vehicle: int | None = None) -> None:
        """Give `vehicle` to `trip` if it is within reach and fit for it, and else another."""
        chosen = ANY_VEHICLE if vehicle is None else self._vehicle(vehicle)
        self._state.choice[self._request(trip)] = chosen

    def reject(self, trip: str) -> None:
        """Turn `trip` away when it would depart."""
        self._state.choice[self._request(trip)] = REFUSED

    def relocate(self, vehicle: int, to: str, person: int | None = None) -> bool:
        """`person`, by default the nearest free one, drives `vehicle` `to` a station.

        Returns whether that is possible. The result's notes count the orders that were not.
        """
        number, world, state = self._vehicle(vehicle), self._stage.world, self._state
        if person is not None:
            return self._policy.order(self._person(person), number, self._station(to))
        free = np.flatnonzero(orders.shift_ends(world, state) > self._run.now)
        walks = world.staff_minutes[state.staff["station"][free], state.vehicles["station"][number]]
        nearest = int(free[walks.argmin()]) if len(free) else NONE
        return self._policy.order(nearest, number, self._station(to))

    def send(self, person: int, to: str) -> bool:
        """`person` goes `to` a station without a vehicle. Returns whether that is possible."""
        return self._policy.order(self._person(person), NONE, self._station(to))

    def charge(self, vehicle: int, kw: float | None = None, up_to: float = 1.0) -> None:
        """From now on `vehicle` draws at most `kw`, and stops at the charge `up_to`."""
        is_share = isinstance(up_to, Real) and 0 <= up_to <= 1
        is_power = isinstance(kw, Real) and kw >= 0 and kw is not True  # which would be 1 kW
        if not is_share or not (kw is None or is_power):
            raise InputError(
                f"The policy set kw={kw!r} and up_to={up_to!r}. Give kW from 0 on, and a share."
            )
        own, number = self._state.vehicles, self._vehicle(vehicle)
        own["most_kw"][number], own["up_to"][number] = (
            NEVER if kw is None else min(kw, NEVER),
            up_to,
        )
        self._policy.make_room()
        orders.recharge(self._stage.world, self._state, own["station"][number : number + 1].copy())

    def wake_at(self, time: pd.Timestamp) -> None:
        """Be called at `time` too, unless it has passed.

        A time without a zone is on the local clock. Where the clocks skip it, the call comes as
        they jump; where they show it twice, at the first of the two that is still ahead.
        """
        period = self._stage.period
        instants = _instants(_timestamp(time), period.zone)
        minutes = period.minutes(pd.Series(instants))
        ahead = minutes[minutes > self._run.now]
        if len(ahead):
            self._policy.alarms.add(float(ahead.min()))

    def _table(self, name: str, free_at: Floats, **columns: Any) -> pd.DataFrame:
        columns["free_at"] = self._stage.period.times(free_at)
        return pd.DataFrame(columns, pd.RangeIndex(1, len(free_at) + 1, name=name))

    def _request(self, trip: str) -> int:
        _check_id("trip", trip)
        found = self._known[self._policy.trip_ids[self._known] == trip]
        if not len(found):
            raise InputError(
                f"The policy named the trip {trip!r}, which is not known at {self.time}."
            )
        return int(found[0])

    def _vehicle(self, number: int) -> int:
        return _numbered("vehicle", number, len(self._state.vehicles))

    def _person(self, number: int) -> int:
        return _numbered("person", number, len(self._state.staff))

    def _station(self, name: str) -> int:
        _check_id("station", name)
        name = known_name("station", name, self._names)
        return int(self._names.get_indexer(pd.Index([name]))[0])


def _timestamp(time: Any) -> pd.Timestamp:
    """pandas would read a number as nanoseconds since 1970, and "17:07" as on the present day."""
    parsed = time
    if isinstance(time, str):
        with suppress(ValueError):
            parsed = datetime.datetime.fromisoformat(time)
    if not isinstance(parsed, datetime.date | np.datetime64) or pd.isna(parsed):
        raise InputError(
            f"The policy asked to wake at {time!r:.60}. Give a date and time, such as "
            "moment.time + pd.Timedelta(minutes=30) or '2024-12-03 17:07'."
        )
    return pd.Timestamp(parsed)


def _instants(time: pd.Timestamp, zone: datetime.tzinfo | None) -> list[pd.Timestamp]:
    """Return what `time` can mean on the clock of a log in that `zone`."""
    if time.tz is None:
        return [time.tz_localize(zone, is_first, "shift_forward") for is_first in (True, False)]
    if zone is None:
        raise InputError(
            f"The policy asked to wake at {time}, but the log has no time zone. Give a time "
            "without one, or set the log's timezone."
        )
    return [time]


def _check_id(what: str, given: Any) -> None:
    if not isinstance(given, str):
        raise InputError(f"The policy named the {what} {given!r:.60}. Give one id, as text.")


def _numbered(what: str, number: Any, count: int) -> int:
    is_number = isinstance(number, Real) and not isinstance(number, bool)
    if not is_number or number not in range(1, count + 1):
        raise InputError(f"The policy named the {what} {number!r}. They are numbered 1 to {count}.")
    return int(number) - 1


def known_requests(run: Run, longest_notice: float) -> Ints:
    """Those that are booked, or just being made, and have neither left nor been cancelled."""
    stage, first = run.stage, run.state.totals["next_request"][0]
    last = np.searchsorted(stage.world.requests["start"], run.now + longest_notice + 1, "right")
    is_known = (stage.booked[first:last] <= run.now) & (stage.cancelled[first:last] > run.now)
    known: Ints = first + np.flatnonzero(is_known)
    return known


class OwnPolicy:
    """Calls `decide` at the start, at each epoch and alarm, and just before each trip departs."""

    def __init__(self, run: Run, decide: Callable[[Moment], object]) -> None:
        self.run, self._decide, stage = run, decide, run.stage
        self.stations = pd.Index(stage.scenario.city.stations["station"])
        self.trip_ids = stage.scenario.city.trips["trip"].to_numpy()[stage.row]
        self.longest_notice = float((stage.world.requests["start"] - stage.booked).max(initial=0))
        self.alarms, self.refusals = {run.now}, Counter[str]()
        self._departures = np.append(stage.world.requests["start"][stage.cancelled == NEVER], NEVER)

    def begin_day(self, day: int) -> None:
        epoch = self.run.stage.scenario.settings.policy.epoch_minutes
        midnights = self.run.stage.midnight(day), self.run.stage.midnight(day + 1)
        self.alarms.update(np.arange(*midnights, epoch).tolist())

    def play(self, state: State, until: float) -> int:
        while True:
            departure = self._departures[np.searchsorted(self._departures, self.run.now, "right")]
            time = min(until, departure, *self.alarms)
            if (
                reason := orders.play(self.run.stage.world, state, time)
            ) == LOG_IS_FULL or time == until:
                return reason
            self.alarms.discard(time)
            self._decide(Moment(self))

    def order(self, member: int, vehicle: int, to: int) -> bool:
        self.make_room()
        outcome = orders.NOT_FREE
        if member != NONE:
            outcome = orders.order(self.run.stage.world, self.run.state, member, vehicle, to)
        if outcome != orders.DONE:
            self.refusals[orders.REFUSALS[outcome]] += 1
        return outcome == orders.DONE

    def make_room(self) -> None:
        """In the log, as a policy may give any number of orders at one moment."""
        if 2 * self.run.state.totals["rows"][0] > len(self.run.state.log):
            self.run.keep_rows()

    def notes(self) -> list[str]:
        return [
            f"Orders of the policy that were not carried out, as {reason}: {count:,}."
            for reason, count in self.refusals.most_common()
        ]
