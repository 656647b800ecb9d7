"""The one place where a simulated plan's rows become power and money."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from evlab.arrays import Flags, Floats
from evlab.audit import SECONDS_TOLERANCE, Rows, refuse
from evlab.data.travel import trip_minutes
from evlab.data.trips import optional
from evlab.operations.checks import KW_TOLERANCE, Case, levels
from evlab.plan import CHARGE, RELOCATION, TRIP
from evlab.scenario.period import prices_of
from evlab.scenario.scenario import WEAR_CYCLES, WEAR_EFFICIENCY, WEAR_EXPONENT

COSTS = [
    f"cost_of_{name}" for name in ("vehicles", "chargers", "staff", "electricity", "peak", "wear")
]
CONFIDENCE = 0.95


class Books(NamedTuple):
    ledger: pd.DataFrame  # a row a day
    load: pd.DataFrame  # `station`, `start`, `end` and `kw`
    kpis: dict[str, float]
    whole_profit: float  # a day, with the days that the ledger leaves out
    whole_turnover: float  # the revenue and costs of which that is the difference


def books_of(case: Case, rows: Rows) -> Books:
    """From rows that have passed the checks. A drive belongs to the day on which it starts.

    The books are kept for all days, and then cut to those that the case reports.

    Raises:
        AuditError: if a station draws more than its `grid_kw`.
    """
    settings, assets, period = case.scenario.settings, case.assets, case.period
    load, midnights = _load(case, rows), period.midnights()
    peaks = load[load["end"] - load["start"] > SECONDS_TOLERANCE].groupby("place")["kw"].max()
    kwh, paid = _electricity(case, load)
    closing_kwh = _lacking_kwh(case, rows) / _closing_efficiency(case)
    kwh[-1] += closing_kwh
    paid[-1] += closing_kwh * prices_of(case.scenario, period).mean(0.0, midnights[-1])

    def by_day(minutes: Floats, amounts: Floats | Flags) -> Floats:
        day = np.searchsorted(midnights[1:-1], minutes, "right")
        return np.bincount(day, amounts, period.days).astype(float)

    trips, starts = case.scenario.city.trips, rows["start"] / 60
    own, by_minute = (
        optional(trips, "revenue"),
        settings.service.price_per_minute * trip_minutes(trips),
    )
    fares = np.where(np.isnan(own), by_minute, own)
    asked = period.minutes(trips["start"])
    wanted = (asked >= 0) & (asked < midnights[-1])
    if "cancelled" in trips:
        wanted &= ~(trips["cancelled"] <= trips["start"]).to_numpy()
    served = rows.of_kind(TRIP)
    ledger = pd.DataFrame(
        {
            "revenue": by_day(starts[served], fares[rows["request"][served]]),
            "cost_of_vehicles": float(
                assets.vehicles.sum(axis=0)
                @ [each.cost_per_day for each in settings.vehicles.values()]
            ),
            "cost_of_chargers": float(
                assets.chargers.sum(axis=0)
                @ [each.cost_per_day for each in settings.chargers.values()]
            ),
            "cost_of_staff": settings.staff.wage_per_hour * _hours_worked(case),
            "cost_of_electricity": paid,
            "cost_of_peak": settings.electricity.peak_price_per_kw_day * peaks.sum(),
            "cost_of_wear": by_day(starts, _wear(case, rows)),
            "trips": by_day(asked, wanted).astype(int),
            "served": by_day(starts, served).astype(int),
            "relocations": by_day(starts, rows.of_kind(RELOCATION)).astype(int),
            "grid_kwh": kwh,
        }
    )
    ledger.insert(0, "profit", ledger["revenue"] - ledger[COSTS].sum(axis="columns"))
    whole_profit = float(ledger["profit"].mean())
    whole_turnover = float(ledger[["revenue", *COSTS]].mean().abs().sum())
    reported = case.reported
    ledger = ledger.iloc[case.days_before :].reset_index(drop=True)
    load = _load_since(load, 60 * midnights[case.days_before])
    kpis = {str(name): float(mean) for name, mean in ledger.mean().items()}
    kpis["profit"] = kpis["revenue"] - sum(kpis[name] for name in COSTS)
    margin = margin_of(ledger["profit"].to_numpy())
    kpis |= {
        "days": reported.days,
        "peak_kw": float(peaks.max()) if len(peaks) else 0.0,
        "profit_low": kpis["profit"] - margin,
        "profit_high": kpis["profit"] + margin,
        "closing_kwh": closing_kwh / reported.days,
    }
    ledger.insert(0, "day", pd.date_range(reported.first, reported.last).strftime("%Y-%m-%d"))
    times = {end: period.times(load[end].to_numpy() / 60) for end in ("start", "end")}
    named = pd.DataFrame({"station": case.stations[load["place"]], **times, "kw": load["kw"]})
    return Books(ledger, named.astype({"station": str}), kpis, whole_profit, whole_turnover)


def margin_of(values: Floats) -> float:
    """Half the width of Student's interval for their mean; 0 for a single value."""
    if len(values) < 2:
        return 0.0
    quantile = stdtrit(len(values) - 1, (1 + CONFIDENCE) / 2)
    return float(quantile * values.std(ddof=1) / np.sqrt(len(values)))


def _load(case: Case, rows: Rows) -> pd.DataFrame:
    """Each stretch of constant power at each `place`, in seconds."""
    own = rows.of_kind(CHARGE)
    times, kw = np.append(rows["start"][own], rows["end"][own]), rows["kw"][own]
    drawn = levels(np.tile(rows["here"][own], 2), times, np.append(kw, -kw))
    load = pd.DataFrame(
        {"place": drawn["place"], "start": drawn["time"], "kw": drawn["level"].round(9)}
    )
    load["end"] = load.groupby("place")["start"].shift(-1)
    load = load[(load["kw"] > 0) & load["end"].notna()].reset_index(drop=True)
    most = optional(case.scenario.city.stations, "grid_kw")[load["place"]]
    over = load[load["kw"] > most + KW_TOLERANCE * (1 + most)]
    refuse(
        [
            f"station {station!r} draws {power:g} kW, more than its grid_kw"
            for station, power in over["kw"].groupby(case.stations[over["place"]]).max().items()
        ]
    )
    return load


def _load_since(load: pd.DataFrame, seconds: float) -> pd.DataFrame:
    """Return the part of the load that lies after that time."""
    later = load[load["end"] > seconds].reset_index(drop=True)
    return later.assign(start=later["start"].clip(lower=seconds))


def _electricity(case: Case, load: pd.DataFrame) -> tuple[Floats, Floats]:
    """The kWh drawn on each day, and their cost."""
    prices, midnights = prices_of(case.scenario, case.period), case.period.midnights()
    minutes, kw = np.append(load["start"], load["end"]) / 60, np.append(load["kw"], -load["kw"])
    edges = np.union1d(np.union1d(prices.times, midnights), minutes)
    total_kw = np.bincount(np.searchsorted(edges, minutes), kw, len(edges)).cumsum()[:-1].round(9)
    kwh, day = total_kw * np.diff(edges) / 60, np.searchsorted(midnights[1:-1], edges[:-1], "right")
    price = prices.per_kwh[np.searchsorted(prices.times[:-1], edges[:-1], "right") - 1]
    return np.bincount(day, kwh).astype(float), np.bincount(day, kwh * price).astype(float)


def _closing_efficiency(case: Case) -> float:
    """Return the efficiency of the first type of charger that is owned, or else of the first."""
    types = list(case.scenario.settings.chargers.values())
    counts = case.assets.chargers.sum(axis=0)
    owned = [charger for charger, count in zip(types, counts, strict=True) if count]
    return (owned or types)[0].efficiency


def _lacking_kwh(case: Case, rows: Rows) -> float:
    batteries = case.of_vehicles("battery_kwh", rows["model"][rows.last])
    return float((1 - rows["soc_end"][rows.last]).clip(0) @ batteries)


def _wear(case: Case, rows: Rows) -> Floats:
    per_cycle = case.of_vehicles("battery_price", rows["model"]) / (
        WEAR_CYCLES * WEAR_EFFICIENCY**2
    )
    before, after = ((1 - rows[end]).clip(0) ** WEAR_EXPONENT for end in ("soc_start", "soc_end"))
    return np.where(rows.of_kind(CHARGE), 0.0, per_cycle * (after - before))


def _hours_worked(case: Case) -> Floats:
    """By all staff, on each day. A shift over midnight counts on both."""
    midnights, hours = case.period.midnights(), np.zeros(case.period.days)
    for shift, people in zip(case.scenario.settings.staff.shifts, case.assets.staff, strict=True):
        turns = case.period.turns(shift)
        for own in (turns[:-1], turns[1:]):  # those that begin on the day before, and on the day
            inside = own.clip(midnights[:-1, None], midnights[1:, None])
            hours += people * np.diff(inside)[:, 0] / 60
    return hours
