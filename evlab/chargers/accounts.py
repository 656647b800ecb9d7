"""The audit of a charger plan: its rules, and its profit worked out from its rows alone."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from evlab.arrays import Flags, Floats, Ints
from evlab.audit import SOC_TOLERANCE, VEHICLE_ROW, Check, Rows, Rules, check_profit, refuse, replay
from evlab.battery import range_km
from evlab.chargers.decisions import read_rules
from evlab.chargers.metering import (
    Stays,
    amounts_of,
    energy_indicators,
    grid_faults,
    load_kw,
    stays_of,
)
from evlab.chargers.parameters import (
    RELOCATION_SPEED_KMH,
    Parameters,
    charge_minutes,
    charger_types,
    intervals,
    is_metered,
    is_smart,
    planned_intervals,
)
from evlab.chargers.setting import Setting, build_setting
from evlab.chargers.translation import from_scenario
from evlab.data.checks import checked_city
from evlab.data.city import City
from evlab.data.days import MINUTES_A_DAY
from evlab.data.travel import positions, trip_minutes
from evlab.plan import CHARGE, COLUMNS, RELOCATION, TRIP
from evlab.retyping import retyped
from evlab.rules import Constraints, Costs
from evlab.rules.own import OwnRules
from evlab.scenario.adapting import study_inputs
from evlab.scenario.scenario import Scenario

NOISE = 1e-9


def audit(
    city: City | Scenario,
    parameters: Parameters,
    plan: pd.DataFrame,
    profit: float | None = None,
    *,
    sites: pd.DataFrame,
    constraints: Constraints | None = None,
    costs: Costs | None = None,
) -> dict[str, float]:
    """Replay `plan` with the chargers in `sites`, and return its expected indicators.

    `constraints` and `costs` are your own, as `solve` takes them.

    Args:
        city, parameters: as `solve` was given them.

    Raises:
        AuditError: if it breaks a rule of place, time, charge, spots, staff, power or the end of
            the day, or one of your own, serves a trip twice, or does not earn the `profit` claimed.
    """
    city, parameters = study_inputs(city, parameters, Parameters, from_scenario)
    city = checked_city(city)
    own = read_rules(city, parameters, build_setting(city, parameters), constraints, costs)
    return audit_plan(city, parameters, plan, profit, sites, own)


def audit_plan(
    city: City,
    parameters: Parameters,
    plan: pd.DataFrame,
    profit: float | None,
    sites: pd.DataFrame,
    own: OwnRules | None,
) -> dict[str, float]:
    """As `audit`, for checked arguments. The claimed `profit` is after the `own` costs."""
    plan, sites = retyped("plan", plan, city, COLUMNS), retyped("sites", sites, city)
    setting = build_setting(city, parameters)
    refuse([f"lacks the column {name}" for name in ("scenario", "charger") if name not in plan])
    unknown = set(plan["scenario"]) - {day.name for day in setting.scenarios}
    refuse([f"has the unknown scenario {name!r}" for name in unknown])
    new, chargers = _chargers(sites, parameters, setting)
    if parameters.vehicle_cost is not None:
        setting = setting._replace(vehicles=_vehicles(sites, setting))
    rules = Levels(parameters.range_minutes, range_km(parameters), math.inf, 0.0, 0.0, parameters)

    # All scenarios are replayed at once, so each trip and vehicle is named with its day.
    several = len(setting.scenarios) > 1
    trips = setting.trips
    named = _by_day(plan, "trip", "vehicle") if several else plan
    replay(named, replace(city, trips=_by_day(trips, "trip") if several else trips), rules)
    rows = _on_grid(named, setting, parameters)
    rows.refuse(VEHICLE_ROW, _vehicle_checks(rows, rules))
    refuse(
        [
            *_fleet_faults(rows, setting),
            *_spot_faults(rows, chargers),
            *_staff_faults(rows, setting, parameters),
        ]
    )
    paid = trips.merge(plan.loc[plan["kind"] == TRIP, ["scenario", "trip"]])
    expected = _indicators(rows, paid, setting, city, parameters)
    prices = [
        parameters.station_charger_cost.get(station, parameters.charger_cost)
        for station in new.index
    ]
    expected["cost_of_chargers"] = float((new.to_numpy() * prices).sum())
    if parameters.vehicle_cost is not None:
        expected["cost_of_vehicles"] = parameters.vehicle_cost * int(setting.vehicles.sum())
    if is_metered(parameters):
        stays = stays_of(rows, setting)
        rows.refuse(VEHICLE_ROW, _charging_checks(rows, stays, rules))
        load = load_kw(stays, parameters, setting)
        refuse(list(grid_faults(load, setting)))
        expected |= energy_indicators(rows, load, parameters, setting)
    if own is not None:
        expected["cost_of_own_rules"] = own.audit(amounts_of(rows, plan, new, parameters, setting))
    costs = [value for name, value in expected.items() if name.startswith("cost_of_")]
    earned = expected["revenue"] - sum(costs)
    check_profit(earned, profit, expected["revenue"] + sum(map(abs, costs)))
    fleet = int(setting.vehicles.sum())
    open_minutes = 60 * (parameters.closing - parameters.opening) * fleet
    return {
        "profit": earned,
        "new_chargers": int(new.to_numpy().sum()),
        "fleet_size": fleet,
        "utilisation": expected["rental_minutes"] / open_minutes if fleet else 0.0,
        **expected,
    }


@dataclass(frozen=True)
class Levels(Rules):
    """A battery of whole levels, which a drive uses up and each charger type fills."""

    parameters: Parameters

    def energy(self, given: Floats, km: Floats, minutes: Floats) -> Floats:
        full, share = self.parameters.levels, np.minimum(super().energy(given, km, minutes), 2)
        rounded: Floats = np.ceil(share * full - NOISE) / full
        return rounded * (not self.parameters.combustion)

    def charged(self, rows: Rows, soc: Floats, minutes: Floats) -> Floats:
        return self.charged_on(rows["charger"], soc, minutes)

    def charged_on(self, charger: np.ndarray, soc: Floats, minutes: Floats) -> Floats:
        parameters, full = self.parameters, self.parameters.levels
        level, steps = np.rint(soc * full), np.trunc(minutes / parameters.interval_minutes)
        for name, to_fill in charge_minutes(parameters).items():
            own = charger == name
            if table := parameters.charging_tables.get(name):
                for step in range(full):  # by then a level has stopped rising
                    going = own & (steps > step)
                    level[going] = np.take(table, level[going].clip(0, full).astype(int))
            else:
                rate = math.floor(full * min(1, parameters.interval_minutes / to_fill) + NOISE)
                level[own] += steps[own] * rate
        reached: Floats = np.minimum(level, full) / full
        return reached


def _chargers(
    sites: pd.DataFrame, parameters: Parameters, setting: Setting
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """By station and type: the new chargers, and all that there are then."""
    names = charger_types(parameters)
    columns = [f"new_{name}" for name in names[1:]]
    refuse([f"sites lack the column {name}" for name in ["station", *columns] if name not in sites])
    if sorted(sites["station"]) != sorted(setting.stations):
        refuse(["sites must list each of the city's stations once"])
    new = sites.set_index("station").loc[setting.stations, columns].set_axis(names[1:], axis=1)
    chargers = pd.DataFrame(setting.chargers, setting.stations, names)
    chargers = chargers + new.assign(regular=-new.sum(axis="columns"))
    wrong = ((new < 0) | (new % 1 != 0)).any(axis="columns") | (chargers["regular"] < 0)
    if setting.fixed is not None:
        wrong |= (new != setting.fixed[:, 1:]).any(axis="columns")
    faults = [f"station {name!r} cannot have these new chargers" for name in new.index[wrong]]
    if parameters.total_chargers not in (None, total := new.to_numpy().sum()):
        faults.append(f"there are {total} new chargers, not {parameters.total_chargers}")
    refuse(faults)
    return new, chargers


def _vehicles(sites: pd.DataFrame, setting: Setting) -> Ints:
    if "vehicles" not in sites:
        refuse(["sites lack the column vehicles"])
    counts = sites.set_index("station").loc[setting.stations, "vehicles"]
    wrong = counts.index[(counts < 0) | (counts % 1 != 0)]
    refuse([f"station {name!r} cannot have {counts[name]} vehicles" for name in wrong])
    return np.asarray(counts, np.int64)


def _by_day(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    day = " of " + table["scenario"].astype(str)
    return table.assign(**{name: table[name].astype(str) + day for name in columns})


def _on_grid(plan: pd.DataFrame, setting: Setting, parameters: Parameters) -> Rows:
    """With each row's `day`, and the points `since` and `until` which it holds its vehicle."""
    step, zero = 60 * parameters.interval_minutes, setting.scenarios[0].opening
    rows = Rows(plan, "vehicle", zero)
    rows["day"] = _days(plan, setting)
    openings = np.array([(day.opening - zero).total_seconds() for day in setting.scenarios])
    start, end = ((rows[name] - openings[rows["day"]]) / step for name in ("start", "end"))
    since = np.floor(start).astype(int)
    until = np.ceil(end - 1e-3 / step * ~rows.of_kind(TRIP)).astype(int)
    rows["aligned"] = (since == start) & ((until == end) | rows.of_kind(RELOCATION))
    rows["since"], rows["until"] = since, np.maximum(until, since + 1)
    rows["drives"] = rows.of_kind(TRIP, RELOCATION)
    return rows


def _days(table: pd.DataFrame, setting: Setting) -> Ints:
    names = pd.Index([day.name for day in setting.scenarios])
    return names.get_indexer(pd.Index(table["scenario"]))


def _vehicle_checks(rows: Rows, rules: Levels) -> Iterator[Check]:
    parameters, closing = rules.parameters, planned_intervals(rules.parameters)
    drives, soc = rows["drives"], rows["soc_start"]
    yield ~rows["aligned"] & ~rows.of_kind(TRIP), "is not on the grid of intervals"
    reached = np.where(rows.first, 0, rows.before("until"))
    yield rows["since"] != reached, "does not begin where the vehicle's day has got to"
    yield rows.first & (soc < 1 - SOC_TOLERANCE), "begins the day without a full battery"
    yield drives & (soc < parameters.start_soc - SOC_TOLERANCE), "leaves below the compulsory level"
    stays_on = ~rows.first & ~drives & ~rows.before("drives")
    yield stays_on & (rows["charger"] != rows.before("charger")), "switches chargers"
    in_place = rows["origin"] == rows["destination"]
    yield rows.of_kind(RELOCATION) & in_place, "relocates to where it is"
    end = "the next opening" if is_metered(parameters) else "closing"
    yield rows.last & (rows["until"] != closing), f"does not end its day at {end}"
    if is_metered(parameters):
        yield drives & (rows["until"] > intervals(parameters)), "drives after closing"
    night = np.full(len(soc), float(MINUTES_A_DAY - closing * parameters.interval_minutes))
    morning = rules.charged(rows, rows["soc_end"], night)
    yield rows.last & (morning < 1 - SOC_TOLERANCE), "is not full again by opening"


def _charging_checks(rows: Rows, stays: Stays, rules: Levels) -> Iterator[Check]:
    """The load is read from a row's even pace, so each of its intervals must be possible."""
    parameters = rules.parameters
    minutes = np.full(len(stays.row), float(parameters.interval_minutes))
    most = rules.charged_on(rows["charger"][stays.row], stays.soc, minutes) - stays.soc
    levels = stays.gain * parameters.levels

    def anywhere(wrong: Flags) -> Flags:
        return np.bincount(stays.row[wrong], minlength=len(rows.first)) > 0

    uneven = np.abs(levels - levels.round()) > SOC_TOLERANCE * parameters.levels
    yield anywhere(uneven), "does not gain the same whole number of levels in each interval"
    yield anywhere(stays.gain > most + SOC_TOLERANCE), "charges faster than its charger can"
    if not is_smart(parameters):
        yield anywhere(stays.gain < most - SOC_TOLERANCE), "holds back, without smart_charging"


def _fleet_faults(rows: Rows, setting: Setting) -> Iterator[str]:
    fleets = list(zip(setting.stations.tolist(), setting.vehicles, strict=True))
    for moment, own, end in (
        ("opening", rows.first, "origin"),
        ("closing", rows.last, "destination"),
    ):
        counts = Counter(zip(rows["scenario"][own], rows[end][own], strict=True))
        for day, (station, vehicles) in product(setting.scenarios, fleets):
            if (found := counts[day.name, station]) != vehicles:
                yield f"station {station!r} has {found} of its {vehicles} at {moment} on {day.name}"


def _spot_faults(rows: Rows, chargers: pd.DataFrame) -> Iterator[str]:
    """The night is one more interval, on the charger of each vehicle's last row."""
    changes: defaultdict[tuple[str, str, str], Counter[int]] = defaultdict(Counter)
    since, until = rows["since"], rows["until"]
    for own, first, last in ((~rows["drives"], since, until), (rows.last, until, until + 1)):
        places = zip(
            *(rows[name][own] for name in ("scenario", "destination", "charger")), strict=True
        )
        for place, comes, goes in zip(places, first[own].tolist(), last[own].tolist(), strict=True):
            changes[place].update({comes: 1, goes: -1})
    room = chargers.stack().to_dict()
    for (day, station, charger), by_interval in changes.items():
        vehicles, spots = 0, room.get((station, charger), 0)
        for interval, change in sorted(by_interval.items()):
            if (vehicles := vehicles + change) > spots:
                yield (
                    f"station {station!r} has {vehicles} vehicles on {spots} {charger} chargers "
                    f"in interval {interval} of {day}"
                )


def _staff_faults(rows: Rows, setting: Setting, parameters: Parameters) -> Iterator[str]:
    moves = rows.of_kind(RELOCATION)
    for at, day in enumerate(setting.scenarios):
        starts = rows["since"][moves & (rows["day"] == at)]
        for start in np.unique(starts):
            count = ((starts >= start) & (starts < start + parameters.staff_window)).sum()
            if count > parameters.staff:
                yield (
                    f"a staff of {parameters.staff} starts {count} relocations from interval "
                    f"{start} of {day.name}"
                )


def _indicators(
    rows: Rows, paid: pd.DataFrame, setting: Setting, city: City, parameters: Parameters
) -> dict[str, float]:
    """Each is a sum over some rows, or the `paid` trips, weighted by their day's probability."""
    chances = np.array([day.probability for day in setting.scenarios])

    def expected(days: Ints, values: Any) -> float:
        return float(chances @ np.bincount(days, values, len(chances)))

    day, minutes = rows["day"], (rows["end"] - rows["start"]) / 60
    served, moved, charging = map(rows.of_kind, (TRIP, RELOCATION, CHARGE))
    fares = parameters.price / 60 * trip_minutes(paid)
    km = city.travel.km.to_numpy()[positions(city.travel.km.index, rows.table)]
    km = np.where(np.isnan(km), minutes / 60 * RELOCATION_SPEED_KMH, km)
    paid_hours = (rows["until"] - rows["since"]) * parameters.interval_minutes / 60
    hour = parameters.opening + rows["since"] * parameters.interval_minutes / 60 + NOISE
    factor = np.take(parameters.relocation_factors or [1.0], hour.astype(int), mode="wrap")
    return {
        "trips": float(chances @ [len(each.trips) for each in setting.scenarios]),
        "served": expected(day, served),
        "relocations": expected(day, moved),
        "rental_minutes": expected(day, served * minutes),
        "relocation_minutes": expected(day, moved * minutes),
        "charging_minutes": expected(day, charging * minutes),
        "revenue": expected(_days(paid, setting), paid.get("revenue", fares).fillna(fares)),
        "cost_of_staff": parameters.wage * expected(day, moved * factor * paid_hours),
        "cost_of_driving": parameters.km_cost * expected(day[moved], factor[moved] * km[moved]),
    }
