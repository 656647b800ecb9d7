"""The parameters of the fleet study."""

from collections.abc import Iterable
from numbers import Integral
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, model_validator

from evlab.battery import wear_model
from evlab.parameters import MOST_MONEY, StudyParameters, parameter

AVERAGE_SPEED_KMH = 35.0
LONGEST_CHARGE = 1e5  # minutes, where a vehicle may take any time on its way home


def _as_ids(value: Any) -> Any:
    """A command line gives `A,B`, and a table may hold ids as whole numbers."""
    if isinstance(value, str):
        value = [each.strip(" '\"") for each in value.strip("[]() ").split(",") if each.strip()]
    if value is None:
        return None
    listed = value if isinstance(value, Iterable) else [value]
    return tuple(str(each) if isinstance(each, Integral) else each for each in listed)


Stations = Annotated[tuple[str, ...], BeforeValidator(_as_ids)]


class Parameters(StudyParameters):
    """Prices, battery and model options. The defaults are the paper's, except `overnight_wear`.

    Money may be in any one currency; the paper's is the yuan. `Parameters().table()` lists all.
    """

    _speed_kmh: ClassVar[float] = AVERAGE_SPEED_KMH

    vehicle_cost: float = parameter(
        20.0, "money/day", "Fixed cost of one vehicle (FC).", ge=0, le=MOST_MONEY
    )
    price: float = parameter(
        0.5, "money/min", "Earned on a served trip that has no `revenue`.", ge=0, le=MOST_MONEY
    )
    penalty: float = parameter(
        0.25, "money/min", "Paid for an unserved trip that has no `penalty`.", ge=0, le=MOST_MONEY
    )
    relocation_cost: float = parameter(
        0.3,
        "money/min",
        "Of a relocation whose road has no `relocation_cost`.",
        ge=0,
        le=MOST_MONEY,
    )
    fleet_size: int | None = parameter(
        None,
        "vehicles",
        "A fixed fleet, paid for whether used or not. None optimises it.",
        ge=0,
        le=10**9,
    )
    serve_all: bool = parameter(False, "yes/no", "Reject no trip, or say which cannot be served.")
    charging_stations: Stations | None = parameter(
        None, "ids", "Charge only at these, with a stop at one where it helps. None is everywhere."
    )
    home_stations: Stations | None = parameter(
        None, "ids", "A vehicle begins at one of these, and ends at the same. None is anywhere."
    )
    range_minutes: float = parameter(150.0, "min", "Driving time on a full battery.", gt=0)
    range_km: float | None = parameter(
        None, "km", "Distance on a full battery. None is `range_minutes` at 35 km/h.", gt=0
    )
    charge_minutes: float = parameter(
        150.0, "min", "Time to charge from empty to full.", ge=0.01, le=1e15
    )
    min_soc: float = parameter(
        0.0, "share", "Charge that a vehicle never goes below (E_min).", ge=0, lt=1
    )
    comfort_soc: float = parameter(
        0.0, "share", "Charge that must be left at the end of a rental (E_comf).", ge=0, lt=1
    )
    wear: bool = parameter(
        True, "yes/no", "Count battery wear in the objective. If not, charge whenever idle."
    )
    overnight_wear: bool = parameter(
        True, "yes/no", "The day's first charge bears wear too. False is the paper's model."
    )
    battery_price: float = parameter(
        20_000.0, "money", "Price of one battery (BP).", ge=0, le=MOST_MONEY
    )
    cycle_efficiency: float = parameter(0.95, "share", "Battery cycle efficiency (mu).", gt=0, le=1)
    wear_a: float = parameter(694.0, "cycles", "Life at full depth of discharge (a).", gt=0)
    wear_b: float = parameter(0.795, "number", "Exponent of the wear curve (b).", gt=0, lt=1)
    tolerance: float = parameter(
        0.01, "number", "Largest error of each linearised term; method `milp` only.", ge=1e-6
    )

    @model_validator(mode="after")
    def _wear_has_a_price(self) -> Self:
        wear_model(self)
        return self

    @model_validator(mode="after")
    def _vehicles_can_get_home(self) -> Self:
        if self.home_stations == ():
            raise ValueError("home_stations is empty. Name a station, or give None for anywhere.")
        if self.home_stations and self.charge_minutes > LONGEST_CHARGE:
            raise ValueError(
                f"With home_stations, charge_minutes is at most {LONGEST_CHARGE:g}. For no "
                "charging by day, give an empty list of charging_stations."
            )
        return self
