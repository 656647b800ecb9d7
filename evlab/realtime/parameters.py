"""The parameters that the real-time studies share."""

from typing import ClassVar, NamedTuple, Self

from pydantic import model_validator

from evlab.charging import ChargingTable, Scheme, curve
from evlab.errors import InputError
from evlab.parameters import Money, Positive, StudyParameters, parameter

SPEED_KMH = 40.0
MOST_VEHICLES = 5000


class Costs(NamedTuple):
    """Where the studies differ."""

    relocation: float | None  # a minute; None where vehicles are not relocated
    battery: float  # the electricity of one full battery
    staff: int | None  # None where a relocation needs nobody
    lead_minutes: float | None  # of a trip without `booked`; None where nothing is booked ahead
    rebalancing: float = 0.0  # a minute
    rebalancing_factor: float = 0.0  # on the driving time
    default_vehicles: int = 50


class DayParameters(StudyParameters):
    """Of any day that is played through in time."""

    _speed_kmh: ClassVar[float] = SPEED_KMH

    vehicles: int | None = parameter(
        None, "vehicles", "Placed at random. None takes the stations' own `vehicles`, or else 50.",
        ge=0, le=MOST_VEHICLES,
    )  # fmt: skip
    place_by_demand: bool = parameter(
        False, "yes/no", "Share the same fleet out by the stations' deficits on the other days."
    )
    first_soc: float = parameter(
        0.7, "share", "Each vehicle opens with a random charge from this to full.", ge=0, le=1
    )
    draw: int = parameter(0, "seed", "Of the opening places and charges.", ge=0)
    opening: float | None = parameter(
        None, "h", "Hour at which the day begins. None is that of the first trip.", ge=0, lt=24
    )
    price: Money = parameter(0.3, "money/min", "Earned on a served trip that has no `revenue`.")
    penalty: Money = parameter(
        0.15, "money/min", "Paid for an unserved booking that has no `penalty`."
    )
    range_minutes: Positive = parameter(200.0, "min", "Driving time on a full battery.")
    range_km: Positive | None = parameter(
        None, "km", "Distance on a full battery. None is `range_minutes` at 40 km/h."
    )
    min_soc: float = parameter(0.1, "share", "Charge that a vehicle never goes below.", ge=0, lt=1)
    charging: Scheme = parameter(
        "cc-cv", "choice", "The charging scheme: `cc-cv`, `cp-cv` or `linear`."
    )
    charge_rate: float = parameter(
        0.17, "share/h", "Of charging, just before the taper. Calibrated.", ge=1e-3, le=100
    )
    taper_soc: float = parameter(0.8, "share", "Where constant voltage begins.", ge=0.01, le=0.99)
    charging_table: ChargingTable = parameter(
        None, "min, share", "A curve of your own, as pairs; it replaces the three above."
    )
    hindsight: bool = parameter(True, "yes/no", "Bound what any policy could have earned.")

    @model_validator(mode="after")
    def _fits_curve(self) -> Self:
        lowest, highest = curve(self)[1, [0, -1]]
        if not lowest <= self.min_soc < highest:
            raise InputError(
                f"min_soc={self.min_soc:g} must lie on the charging curve, which runs from "
                f"{lowest:g} to {highest:g}."
            )
        return self

    def _share_an_hour(self) -> float:
        return self.charge_rate


class RealTimeParameters(DayParameters):
    """Of one whose trips are booked ahead."""

    lead_minutes: float = parameter(
        60.0, "min", "How far ahead a trip without `booked` is booked.", ge=0, le=1e7
    )
