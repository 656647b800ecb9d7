"""The audit's view of a plan interval by interval: power, and what own rules speak of."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from evlab.arrays import Floats, Ints
from evlab.audit import Rows, wear_of
from evlab.chargers.decisions import quantities_for
from evlab.chargers.parameters import Parameters, charger_types, planned_intervals
from evlab.chargers.setting import Setting
from evlab.plan import RELOCATION, TRIP

KW_TOLERANCE = 1e-6


class Stays(NamedTuple):
    """One entry for each interval that a vehicle stands. A row's gain is spread evenly."""

    row: Ints
    day: Ints
    interval: Ints
    station: Ints
    soc: Floats  # as it begins
    gain: Floats


def stays_of(rows: Rows, setting: Setting) -> Stays:
    lengths = np.where(rows["drives"], 0, rows["until"] - rows["since"])
    row = np.repeat(np.arange(len(lengths)), lengths)
    step = np.arange(len(row)) - np.searchsorted(row, row)
    gain = (rows["soc_end"] - rows["soc_start"])[row] / lengths[row]
    return Stays(
        row=row,
        day=rows["day"][row],
        interval=rows["since"][row] + step,
        station=_positions(setting.stations, rows["origin"])[row],
        soc=rows["soc_start"][row] + step * gain,
        gain=gain,
    )


def load_kw(stays: Stays, parameters: Parameters, setting: Setting) -> Floats:
    """By scenario, interval and station."""
    load = np.zeros((len(setting.scenarios), planned_intervals(parameters), len(setting.stations)))
    kwh = stays.gain * parameters.battery_kwh / parameters.charging_efficiency
    np.add.at(
        load, (stays.day, stays.interval, stays.station), kwh * 60 / parameters.interval_minutes
    )
    return load


def grid_faults(load: Floats, setting: Setting) -> Iterator[str]:
    for day, interval, at in np.argwhere(
        load > setting.grid_kw * (1 + KW_TOLERANCE) + KW_TOLERANCE
    ):
        yield (
            f"station {setting.stations[at]!r} draws {load[day, interval, at]:g} kW of "
            f"{setting.grid_kw[at]:g} in interval {interval} of {setting.scenarios[day].name}"
        )


def energy_indicators(
    rows: Rows, load: Floats, parameters: Parameters, setting: Setting
) -> dict[str, float]:
    """Wear is booked on the drives. Every vehicle ends as full as it began, so none is missed."""
    chances = np.array([day.probability for day in setting.scenarios])
    kw = chances @ load.sum(axis=2)
    indicators = {
        "grid_kwh": float(kw.sum() * parameters.interval_minutes / 60),
        "peak_kw": float(load.max()),
    }
    if parameters.price_per_kwh is not None:
        # A minute lies in two hours if the opening is not on a whole minute.
        minutes = 60 * parameters.opening + np.arange(len(kw) * parameters.interval_minutes)
        late = (minutes % 60 - 59).clip(0)
        first, second = (
            np.take(parameters.price_per_kwh, (minutes // 60).astype(int) + later, mode="wrap")
            for later in (0, 1)
        )
        by_minute = (1 - late) * first + late * second
        cost = np.repeat(kw, parameters.interval_minutes) @ by_minute / 60
        indicators["cost_of_electricity"] = float(cost)
    if parameters.wear:
        wear = wear_of(rows.table, parameters) * rows["drives"]
        indicators["cost_of_wear"] = float(chances[rows["day"]] @ wear)
    return indicators


def amounts_of(
    rows: Rows, plan: pd.DataFrame, new: pd.DataFrame, parameters: Parameters, setting: Setting
) -> Floats:
    """The quantities that `Decisions` speaks of, from the rows of a plan that has passed."""
    of, stays = quantities_for(parameters, setting), stays_of(rows, setting)
    amounts = np.zeros(of.size)
    amounts[of.upgrades[:, 1:]], amounts[of.vehicles] = new.to_numpy(), setting.vehicles

    asked = pd.MultiIndex.from_frame(setting.trips[["scenario", "trip"]])
    served = plan.loc[plan["kind"] == TRIP, ["scenario", "trip"]]
    amounts[of.served] = asked.isin(list(served.itertuples(index=False, name=None)))

    moved = rows.of_kind(RELOCATION)
    day, start = rows["day"][moved], rows["since"][moved]
    origin, to = (
        _positions(setting.stations, rows[end])[moved] for end in ("origin", "destination")
    )
    np.add.at(amounts, of.relocations[day, start], 1)
    np.add.at(amounts, of.relocations_from[day, start, origin], 1)
    np.add.at(amounts, of.relocations_to[day, start, to], 1)
    np.add.at(amounts, of.relocations_between[day, origin, to], 1)

    place = stays.day, stays.interval, stays.station
    charger = _positions(pd.Index(charger_types(parameters)), rows["charger"])[stays.row]
    np.add.at(amounts, of.parked[(*place, charger)], 1)
    np.add.at(amounts, of.charged[place], stays.gain * parameters.levels)
    return amounts


def _positions(known: pd.Index, names: np.ndarray) -> Ints:
    return known.get_indexer(pd.Index(names))
