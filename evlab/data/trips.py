"""What a trip uses and earns: its own column where given, else an estimate."""

import numpy as np
import pandas as pd

from evlab.arrays import Floats
from evlab.battery import energy_used
from evlab.data.travel import trip_minutes


def trip_energy(trips: pd.DataFrame, range_km: float, range_minutes: float) -> Floats:
    minutes = np.asarray(trip_minutes(trips), np.float64)
    given, km = optional(trips, "energy"), optional(trips, "km")
    return energy_used(given, km, minutes, range_km, range_minutes)


def trip_revenue(trips: pd.DataFrame, price_a_minute: float) -> Floats:
    return _given_or_by_minute(trips, "revenue", price_a_minute)


def trip_penalty(trips: pd.DataFrame, penalty_a_minute: float) -> Floats:
    return _given_or_by_minute(trips, "penalty", penalty_a_minute)


def _given_or_by_minute(trips: pd.DataFrame, column: str, rate: float) -> Floats:
    given = optional(trips, column)
    return np.where(np.isnan(given), rate * trip_minutes(trips).to_numpy(), given)


def optional(table: pd.DataFrame, column: str) -> Floats:
    """A column of numbers, NaN where it is blank or absent."""
    return table[column].to_numpy(float) if column in table else np.full(len(table), np.nan)
