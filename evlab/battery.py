"""Battery wear and energy use."""

from dataclasses import dataclass
from typing import ClassVar, Protocol, TypeVar

import numpy as np

from evlab.arrays import Floats
from evlab.errors import InputError
from evlab.parameters import MOST_MONEY

Level = TypeVar("Level", float, Floats)
MOST_BATTERIES = 1000.0  # stands for any larger use, so that sums stay finite


@dataclass(frozen=True)
class Wear:
    """The cycle-ageing model of Han et al. (2014), as in equations (1)-(3) of the fleet paper.

    Attributes:
        scale: C = BP / (mu^2 a), the cost of one full charge and discharge.
        exponent: b.
    """

    scale: float
    exponent: float

    def cycle(self, low: Level, high: Level) -> Level:
        """The cost of charging from `low` to `high` and discharging back: twice equation (3)."""
        return self.scale * ((1 - low) ** self.exponent - (1 - high) ** self.exponent)  # type: ignore[no-any-return]


class Worn(Protocol):
    """The parameters of a study that counts wear."""

    battery_price: float
    cycle_efficiency: float
    wear_a: float
    wear_b: float


def wear_model(parameters: Worn) -> Wear:
    cycles = parameters.cycle_efficiency**2 * parameters.wear_a
    if not 0 < cycles * MOST_MONEY >= parameters.battery_price:
        raise InputError(
            f"With battery_price={parameters.battery_price:g}, wear_a={parameters.wear_a:g} and "
            f"cycle_efficiency={parameters.cycle_efficiency:g}, one cycle would cost over "
            f"{MOST_MONEY:g}. Check the last two."
        )
    return Wear(parameters.battery_price / cycles, parameters.wear_b)


class Ranged(Protocol):
    """A study's parameters, with the speed at which its paper turns minutes into kilometres."""

    _speed_kmh: ClassVar[float]
    range_minutes: float
    range_km: float | None


def range_km(parameters: Ranged) -> float:
    return parameters.range_km or parameters.range_minutes * parameters._speed_kmh / 60


def energy_used(
    energy: Floats, km: Floats, minutes: Floats, range_km: float, range_minutes: float
) -> Floats:
    """The share of a full battery used: `energy` where known, else by distance, else by time."""
    with np.errstate(over="ignore"):
        estimate = np.where(np.isnan(km), minutes / range_minutes, km / range_km)
    return np.minimum(np.where(np.isnan(energy), estimate, energy), MOST_BATTERIES)
