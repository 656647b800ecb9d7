"""The audit of a simulated plan. It shares no logic with the replay."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from evlab.arrays import Flags, Floats, Ints
from evlab.audit import (
    SECONDS_TOLERANCE,
    SOC_TOLERANCE,
    VEHICLE_ROW,
    Check,
    Rows,
    Rules,
    continuity,
    refuse,
)
from evlab.data.trips import optional
from evlab.plan import CHARGE, REBALANCING, RELOCATION, TRIP
from evlab.realtime.accounts import unstaffed
from evlab.scenario.assets import Assets
from evlab.scenario.period import DAY, Period
from evlab.scenario.scenario import Scenario

KW_TOLERANCE = 1e-6


class Case(NamedTuple):
    """What was played. The books leave out the period's first `days_before` days."""

    scenario: Scenario
    assets: Assets
    period: Period
    days_before: int = 0

    @property
    def reported(self) -> Period:
        """The days that the books cover."""
        return self.period._replace(first=self.period.first + self.days_before * DAY)

    @property
    def stations(self) -> pd.Index:
        return self.scenario.city.travel.minutes.index

    def of_vehicles(self, name: str, types: Ints) -> Floats:
        return np.array([getattr(each, name) for each in self.scenario.settings.vehicles.values()])[
            types
        ]


def checked_rows(case: Case, plan: pd.DataFrame, staff: pd.DataFrame) -> Rows:
    """The plan's rows, with each one's vehicle type (`model`), stations (`here`, `there`), charger
    type (`plug`) and position among the city's trips (`request`).

    Raises:
        AuditError: if they break a rule.
    """
    rows = Rows(plan, "vehicle", case.period.start)
    rows["here"], rows["there"] = (
        _positions(case.stations, plan[end]) for end in ("origin", "destination")
    )
    rows["plug"] = _positions(pd.Index(case.scenario.settings.chargers), plan["charger"])
    fleet = [
        place
        for place in np.ndindex(case.assets.vehicles.shape)
        for _ in range(case.assets.vehicles[place])
    ]
    rows.refuse(VEHICLE_ROW, _known(rows, len(fleet)))
    rows["home"], rows["model"] = np.array(fleet, np.int64).reshape(-1, 2)[rows["vehicle"] - 1].T
    reserve = case.scenario.settings.service.reserve
    checks = [
        *continuity(rows, Rules(np.inf, np.inf, np.inf, reserve, reserve)),
        *_opening(rows, case),
        *_trips(rows, case),
        *_relocations(rows, case),
        *_charges(rows, case),
    ]
    rows.refuse(VEHICLE_ROW, checks)
    journeys = Rows(staff, "staff", case.period.start)
    refuse([*_spot_faults(rows, case), *_charger_faults(rows, case), *unstaffed(rows, journeys)])
    journeys.refuse("staff row {row} (person {staff})", _journeys(journeys, case))
    return rows


def _positions(known: pd.Index, names: pd.Series) -> Ints:
    codes, distinct = pd.factorize(names)
    return np.append(known.get_indexer(distinct), -1)[codes]


def _known(rows: Rows, vehicles: int) -> Iterator[Check]:
    yield (
        ~np.isin(rows["vehicle"], np.arange(1, vehicles + 1)),
        f"is none of the {vehicles} vehicles",
    )
    yield (rows["here"] < 0) | (rows["there"] < 0), "has an unknown station"
    yield ~rows.of_kind(TRIP, RELOCATION, CHARGE), "is of the unknown kind {kind!r}"
    yield rows.of_kind(CHARGE) & (rows["plug"] < 0), "has the unknown charger {charger!r}"
    yield (
        np.isnan(rows["soc_start"] + rows["soc_end"] + rows["kw"] + rows["start"] + rows["end"]),
        "has a blank field",
    )


def _opening(rows: Rows, case: Case) -> Iterator[Check]:
    elsewhere = (rows["here"] != rows["home"]) | (rows["soc_start"] < 1 - SOC_TOLERANCE)
    yield rows.first & elsewhere, "does not begin full, at the vehicle's station in the assets"
    closing = (case.period.end - case.period.start).total_seconds() + SECONDS_TOLERANCE
    last = np.where(rows.of_kind(CHARGE), rows["end"], rows["start"])
    yield (rows["start"] < -SECONDS_TOLERANCE) | (last > closing), "lies outside the days"


def _uses(rows: Rows, case: Case, among: Flags, share: Floats, km: Floats) -> Check:
    kwh_per_km, battery = (
        case.of_vehicles(name, rows["model"]) for name in ("kwh_per_km", "battery_kwh")
    )
    takes = np.where(np.isnan(share), km * kwh_per_km / battery, share)
    right = np.abs(rows["soc_start"] - rows["soc_end"] - takes) <= SOC_TOLERANCE
    return among & ~right, "does not use the energy that the drive takes"


def _trips(rows: Rows, case: Case) -> Iterator[Check]:
    scenario, trips, is_trip = case.scenario, case.scenario.city.trips, rows.of_kind(TRIP)
    asked = pd.MultiIndex.from_arrays([trips["trip"], case.period.minutes(trips["start"])])
    made = pd.MultiIndex.from_arrays([rows.table["trip"], case.period.minutes(rows.table["start"])])
    at = rows["request"] = np.where(is_trip, asked.get_indexer(made), -1)
    known = at >= 0
    yield is_trip & ~known, "serves a trip {trip!r} that does not start at {start}"
    yield known & pd.Index(at).duplicated(), "serves a trip a second time"
    origin, to = (_positions(case.stations, trips[end])[at] for end in ("origin", "destination"))
    late = np.abs(60 * case.period.minutes(trips["end"])[at] - rows["end"]) > SECONDS_TOLERANCE
    yield known & (late | (to != rows["there"])), "does not end when and where trip {trip!r} does"
    most = scenario.settings.service.walk_metres
    walkable = (scenario.walk_metres[origin, rows["here"]] <= most) & (most > 0)
    yield known & (origin != rows["here"]) & ~walkable, "starts out of the user's reach"
    if "cancelled" in trips:
        yield (
            known & (trips["cancelled"] <= trips["start"]).to_numpy()[at],
            "serves a cancelled trip",
        )
    share = optional(trips, "energy")[at]
    if (reference := scenario.city.reference_vehicle) is not None:
        share = share * reference.battery_kwh / case.of_vehicles("battery_kwh", rows["model"])
    yield _uses(rows, case, known, share, scenario.trip_km[at])


def _relocations(rows: Rows, case: Case) -> Iterator[Check]:
    travel, road, moves = (
        case.scenario.city.travel,
        (rows["here"], rows["there"]),
        rows.of_kind(RELOCATION),
    )
    off = np.abs(rows["end"] - rows["start"] - 60 * travel.minutes.to_numpy()[road])
    yield moves & (off > SECONDS_TOLERANCE), "does not take the time of its road"
    yield _uses(rows, case, moves, travel.energy.to_numpy()[road], case.scenario.road_km[road])


def _charges(rows: Rows, case: Case) -> Iterator[Check]:
    settings, charges, kw = case.scenario.settings, rows.of_kind(CHARGE), rows["kw"]
    yield charges & (rows["here"] != rows["there"]), "moves while charging"
    yield ~charges & (kw != 0), "draws power while driving"
    stays_on = charges & ~rows.first & (rows.before("kind") == CHARGE)
    yield stays_on & (rows["plug"] != rows.before("plug")), "switches chargers"
    efficiency = np.array([each.efficiency for each in settings.chargers.values()])[rows["plug"]]
    kwh = kw * efficiency * (rows["end"] - rows["start"]) / 3600
    gained = (rows["soc_end"] - rows["soc_start"]) - kwh / case.of_vehicles(
        "battery_kwh", rows["model"]
    )
    yield (
        charges & ((np.abs(gained) > SOC_TOLERANCE) | (kw < 0) | (kwh < 0)),
        "does not gain what {kw:g} kW give in its time",
    )
    most = np.zeros(len(kw))
    for model, vehicle in enumerate(settings.vehicles.values()):
        for plug, charger in enumerate(settings.chargers.values()):
            own = charges & (rows["model"] == model) & (rows["plug"] == plug)
            curve = vehicle.dc_kw if charger.current == "dc" else vehicle.ac_kw
            most[own] = np.minimum(
                charger.kw, _least_on(curve, rows["soc_start"][own], rows["soc_end"][own])
            )
    yield (
        kw > most + KW_TOLERANCE * (1 + most),
        "draws {kw:g} kW, more than its charger or curve allows",
    )


def _least_on(curve: float | tuple[tuple[float, float], ...], low: Floats, high: Floats) -> Floats:
    if not isinstance(curve, tuple):
        return np.full(len(low), curve)
    socs, powers = zip(*curve, strict=True)
    inside = (low + SOC_TOLERANCE).clip(max=high), (high - SOC_TOLERANCE).clip(low)
    least: Floats = np.minimum(*(np.interp(end, socs, powers) for end in inside))
    for soc, kw in curve:
        least = np.where((inside[0] < soc) & (soc < inside[1]), np.minimum(least, kw), least)
    return least


def levels(places: Ints, times: Floats, changes: Floats) -> pd.DataFrame:
    """At each `place` and `time` with a change: the sum of the changes there up to and at it."""
    events = pd.DataFrame({"place": places, "time": times, "level": changes})
    summed = events.groupby(["place", "time"]).sum()
    return summed.groupby("place").cumsum().reset_index()


def _spot_faults(rows: Rows, case: Case) -> Iterator[str]:
    """A drive gives up its spot, and holds the next, when it leaves."""
    drives, stations = ~rows.of_kind(CHARGE), case.scenario.city.stations
    places = np.append(rows["here"][drives], rows["there"][drives])
    held = levels(places, np.tile(rows["start"][drives], 2), np.repeat([-1.0, 1.0], drives.sum()))
    room = optional(stations, "spots") - case.assets.vehicles.sum(axis=1)
    for place, time, _ in held[held["level"] > room[held["place"]]].itertuples(index=False):
        yield f"station {case.stations[place]!r} has too few spots at {_when(case, time)}"


def _charger_faults(rows: Rows, case: Case) -> Iterator[str]:
    """A vehicle keeps its charger from its first charge until it leaves."""
    charges, follows = rows.of_kind(CHARGE), ~rows.first & (rows.before("kind") == CHARGE)
    takes, leaves = charges & ~follows, ~charges & follows
    outlet = rows["outlet"] = rows["here"] * case.assets.chargers.shape[1] + rows["plug"]
    held = levels(
        np.append(outlet[takes], rows.before("outlet")[leaves]),
        np.append(rows["start"][takes], rows["start"][leaves]),
        np.append(np.ones(takes.sum()), -np.ones(leaves.sum())),
    )
    over = held[held["level"] > case.assets.chargers.ravel()[held["place"]]]
    for place, time, _ in over.itertuples(index=False):
        station = case.stations[place // case.assets.chargers.shape[1]]
        yield f"station {station!r} has too few chargers at {_when(case, time)}"


def _when(case: Case, seconds: float) -> pd.Timestamp:
    return case.period.start + pd.Timedelta(seconds=seconds)


def _journeys(rows: Rows, case: Case) -> Iterator[Check]:
    staff = case.scenario.settings.staff
    shifts = [
        shift
        for shift, count in zip(staff.shifts, case.assets.staff, strict=True)
        for _ in range(count)
    ]
    person = _positions(pd.Index([str(at + 1) for at in range(len(shifts))]), rows.table["staff"])
    here, there = (_positions(case.stations, rows.table[end]) for end in ("origin", "destination"))
    yield (person < 0) | (here < 0) | (there < 0), "has an unknown person or station"
    rows["there"], walks = there, rows.of_kind(REBALANCING)
    base = case.assets.vehicles.sum(axis=1).argmax()
    yield (
        here != np.where(rows.first, base, rows.before("there")),
        "leaves from where the person is not",
    )
    begins = rows["start"] - np.where(walks, 0, 60 * staff.handling_minutes) + SECONDS_TOLERANCE
    yield (
        begins < np.where(rows.first, 0, rows.before("end")),
        "leaves too soon after the task before",
    )
    takes = 3600 * case.scenario.road_km[here, there] / staff.speed_kmh
    yield (
        walks & (np.abs(rows["end"] - rows["start"] - takes) > SECONDS_TOLERANCE),
        "is not at the staff's speed",
    )
    off_shift = np.zeros(len(person), bool)
    for shift in set(shifts):
        own, (opens, closes) = (
            np.array(shifts)[person] == shift,
            60 * case.period.turns(shift, 0, 1).T,
        )
        if (opens[1:] > closes[:-1]).any():
            turn = np.searchsorted(opens, begins[own], "right") - 1
            off_shift[own] = rows["end"][own] > closes[turn] + SECONDS_TOLERANCE
    yield off_shift, "is not within the person's shift"
