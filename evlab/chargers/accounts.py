"""The audit of a charger plan: its rules, and its profit worked out from its rows alone."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from evlab.audit import SOC_TOLERANCE, Check, Rules, check_profit, refuse, refuse_rows, replay
from evlab.chargers.parameters import (
    RELOCATION_SPEED_KMH,
    Parameters,
    charge_minutes,
    charger_types,
    intervals,
    range_km,
)
from evlab.chargers.setting import Setting, build_setting
from evlab.data.checks import checked_city
from evlab.data.city import City
from evlab.data.days import MINUTES_A_DAY
from evlab.data.travel import positions, trip_minutes
from evlab.plan import CHARGE, COLUMNS, RELOCATION, TRIP
from evlab.retyping import retyped
from evlab.solving import checked_parameters

NOISE = 1e-9


def audit(
    city: City,
    parameters: Parameters,
    plan: pd.DataFrame,
    profit: float | None = None,
    *,
    sites: pd.DataFrame,
) -> dict[str, float]:
    """Replay `plan` with the chargers in `sites`, and return its expected indicators.

    Raises:
        AuditError: if it breaks a rule of place, time, charge, spots, staff or the end of the
            day, serves a trip twice, or does not earn the `profit` claimed for it.
    """
    city, parameters = checked_city(city), checked_parameters(parameters, Parameters)
    plan, sites = retyped("plan", plan, city, COLUMNS), retyped("sites", sites, city)
    setting = build_setting(city, parameters)
    refuse([f"lacks the column {name}" for name in ("scenario", "charger") if name not in plan])
    unknown = set(plan["scenario"]) - {day.name for day in setting.scenarios}
    refuse([f"has the unknown scenario {name!r}" for name in unknown])
    new, chargers = _chargers(sites, parameters, setting)
    rules = Levels(parameters.range_minutes, range_km(parameters), math.inf, 0.0, 0.0, parameters)

    # All scenarios are replayed at once, so each trip and vehicle is named with its day.
    several = len(setting.scenarios) > 1
    trips = pd.concat(day.trips.assign(scenario=day.name) for day in setting.scenarios)
    rows = _by_day(plan, "trip", "vehicle") if several else plan
    replay(rows, replace(city, trips=_by_day(trips, "trip") if several else trips), rules)
    rows = _on_grid(rows, setting, parameters)
    refuse_rows(*_vehicle_checks(rows, rules))
    refuse(
        [
            *_fleet_faults(rows, setting),
            *_spot_faults(rows, chargers),
            *_staff_faults(rows, parameters),
        ]
    )
    expected = _indicators(rows.assign(trip=plan["trip"]), trips, setting, city, parameters)
    upgrading = float(new.sum().to_numpy() @ parameters.charger_cost)
    costs = upgrading + expected["cost_of_staff"] + expected["cost_of_driving"]
    check_profit(expected["revenue"] - costs, profit, expected["revenue"] + costs)
    fleet = int(setting.vehicles.sum())
    open_minutes = 60 * (parameters.closing - parameters.opening) * fleet
    return {
        "profit": expected["revenue"] - costs,
        "new_chargers": int(new.to_numpy().sum()),
        "fleet_size": fleet,
        "utilisation": expected["rental_minutes"] / open_minutes if fleet else 0.0,
        **expected,
        "cost_of_chargers": upgrading,
    }


@dataclass(frozen=True)
class Levels(Rules):
    """A battery of whole levels, which a drive uses up and each charger type fills."""

    parameters: Parameters

    def energy(self, given: pd.Series, km: pd.Series, minutes: pd.Series) -> pd.Series:
        full, share = self.parameters.levels, super().energy(given, km, minutes).clip(upper=2)
        rounded = pd.Series(np.ceil(share * full - NOISE) / full)
        return rounded * (not self.parameters.combustion)

    def charged(self, rows: pd.DataFrame, minutes: pd.Series) -> pd.Series:
        parameters, full = self.parameters, self.parameters.levels
        level = np.rint(rows["soc_start"].to_numpy() * full)
        steps = np.trunc(minutes.to_numpy() / parameters.interval_minutes)
        for name, to_fill in charge_minutes(parameters).items():
            own = (rows["charger"] == name).to_numpy()
            if table := parameters.charging_tables.get(name):
                for step in range(full):  # by then a level has stopped rising
                    going = own & (steps > step)
                    level[going] = np.take(table, level[going].clip(0, full).astype(int))
            else:
                rate = math.floor(full * min(1, parameters.interval_minutes / to_fill) + NOISE)
                level[own] += steps[own] * rate
        return pd.Series(np.minimum(level, full) / full, rows.index)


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


def _by_day(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    day = " of " + table["scenario"].astype(str)
    return table.assign(**{name: table[name].astype(str) + day for name in columns})


def _on_grid(rows: pd.DataFrame, setting: Setting, parameters: Parameters) -> pd.DataFrame:
    """With the points in time from which and `until` which each row holds its vehicle."""
    step = 60 * parameters.interval_minutes
    openings = pd.Series({day.name: day.opening for day in setting.scenarios})
    opening = openings.reindex(rows["scenario"]).set_axis(rows.index)
    start, end = ((rows[name] - opening).dt.total_seconds() / step for name in ("start", "end"))
    since, until = (
        np.floor(start).astype(int),
        np.ceil(end - 1e-3 / step * (rows["kind"] != TRIP)).astype(int),
    )
    aligned = (since == start) & ((until == end) | (rows["kind"] == RELOCATION))
    return rows.assign(since=since, until=np.maximum(until, since + 1), aligned=aligned)


def _vehicle_checks(rows: pd.DataFrame, rules: Levels) -> Iterator[Check]:
    parameters, closing = rules.parameters, intervals(rules.parameters)
    rows = rows.assign(row=rows.index, drives=rows["kind"].isin([TRIP, RELOCATION]))
    rows = rows.reset_index(drop=True)
    before = rows.groupby("vehicle", sort=False)[["until", "drives", "charger"]].shift()
    drives, first = rows["drives"], before["until"].isna()
    plugged = before["drives"].eq(False)
    faults = {
        "is not on the grid of intervals": ~rows["aligned"] & (rows["kind"] != TRIP),
        "does not begin where the vehicle's day has got to": (
            rows["since"] != before["until"].fillna(0)
        ),
        "begins the day without a full battery": first & (rows["soc_start"] < 1 - SOC_TOLERANCE),
        "leaves below the compulsory level": (
            drives & (rows["soc_start"] < parameters.start_soc - SOC_TOLERANCE)
        ),
        "switches chargers": ~drives & plugged & (before["charger"] != rows["charger"]),
        "relocates to where it is": (
            (rows["kind"] == RELOCATION) & (rows["origin"] == rows["destination"])
        ),
    }
    yield from ((rows, wrong, fault) for fault, wrong in faults.items())
    last = rows.drop_duplicates("vehicle", keep="last")
    yield last, last["until"] != closing, "does not end its day at closing"
    night = pd.Series(MINUTES_A_DAY - closing * parameters.interval_minutes, last.index)
    morning = rules.charged(last.assign(soc_start=last["soc_end"]), night)
    yield last, morning < 1 - SOC_TOLERANCE, "is not full again by opening"


def _fleet_faults(rows: pd.DataFrame, setting: Setting) -> Iterator[str]:
    for moment, keep, end in (("opening", "first", "origin"), ("closing", "last", "destination")):
        own = rows.drop_duplicates("vehicle", keep=keep)  # type: ignore[call-overload]
        counts = Counter(zip(own["scenario"].tolist(), own[end].tolist(), strict=True))
        fleets = zip(setting.stations.tolist(), setting.vehicles, strict=True)
        for day, (station, vehicles) in product(setting.scenarios, fleets):
            if (found := counts[day.name, station]) != vehicles:
                yield f"station {station!r} has {found} of its {vehicles} at {moment} on {day.name}"


def _spot_faults(rows: pd.DataFrame, chargers: pd.DataFrame) -> Iterator[str]:
    """The night is one more interval, on the charger of each vehicle's last row."""
    last = rows.drop_duplicates("vehicle", keep="last")
    nights = last.assign(since=last["until"], until=last["until"] + 1)
    stays = pd.concat([rows[~rows["kind"].isin([TRIP, RELOCATION])], nights])
    changes = pd.concat(
        stays.assign(interval=stays[time], vehicles=change)
        for time, change in (("since", 1), ("until", -1))
    )
    place = ["scenario", "destination", "charger"]
    counts = changes.groupby([*place, "interval"], dropna=False)["vehicles"].sum().cumsum()
    room = chargers.stack().reindex(counts.index.droplevel(["scenario", "interval"]), fill_value=0)
    taken = counts.reset_index().assign(spots=room.to_numpy())
    for each in taken[taken["vehicles"] > taken["spots"]].itertuples():
        yield (
            f"station {each.destination!r} has {each.vehicles} vehicles on {each.spots} "
            f"{each.charger} chargers in interval {each.interval} of {each.scenario}"
        )


def _staff_faults(rows: pd.DataFrame, parameters: Parameters) -> Iterator[str]:
    for day, since in rows[rows["kind"] == RELOCATION].groupby("scenario")["since"]:
        starts = since.to_numpy()
        for start in np.unique(starts):
            count = ((starts >= start) & (starts < start + parameters.staff_window)).sum()
            if count > parameters.staff:
                yield (
                    f"a staff of {parameters.staff} starts {count} relocations from interval "
                    f"{start} of {day}"
                )


def _indicators(
    rows: pd.DataFrame, trips: pd.DataFrame, setting: Setting, city: City, parameters: Parameters
) -> dict[str, float]:
    """Each is a sum over some rows or trips, weighted by the probability of their day."""
    chances = pd.Series({day.name: day.probability for day in setting.scenarios})

    def expected(table: pd.DataFrame, values: Any = 1.0) -> float:
        by_day = table.assign(value=values).groupby("scenario")["value"].sum()
        return float((by_day * chances).sum())

    served, moved, charging = (rows[rows["kind"] == kind] for kind in (TRIP, RELOCATION, CHARGE))
    paid = trips.merge(served[["scenario", "trip"]])
    fares = parameters.price / 60 * trip_minutes(paid)
    pairs = positions(city.travel.km.index, moved)
    km, minutes = city.travel.km.to_numpy()[pairs], city.travel.minutes.to_numpy()[pairs]
    km = np.where(np.isnan(km), minutes / 60 * RELOCATION_SPEED_KMH, km)
    paid_hours = (moved["until"] - moved["since"]) * parameters.interval_minutes / 60
    return {
        "trips": expected(trips),
        "served": expected(served),
        "relocations": expected(moved),
        "rental_minutes": expected(served, trip_minutes(served)),
        "relocation_minutes": expected(moved, trip_minutes(moved)),
        "charging_minutes": expected(charging, trip_minutes(charging)),
        "revenue": expected(paid, paid.get("revenue", fares).fillna(fares)),
        "cost_of_staff": parameters.wage * expected(moved, paid_hours),
        "cost_of_driving": parameters.km_cost * expected(moved, km),
    }
