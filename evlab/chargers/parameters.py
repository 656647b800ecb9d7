"""The parameters of the charger study."""

import math
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from evlab.battery import wear_model
from evlab.data.days import MINUTES_A_DAY
from evlab.errors import InputError, unknown_name
from evlab.parameters import (
    MOST_MONEY,
    Money,
    Positive,
    Several,
    Structured,
    StudyParameters,
    parameter,
)

RELOCATION_SPEED_KMH = 30.0
MOST_LEVELS = 1000

Count = Annotated[int, Field(ge=0, le=1_000_000)]
SignedMoney = Annotated[float, Field(ge=-MOST_MONEY, le=MOST_MONEY)]
Kilowatts = Annotated[float, Field(ge=0, le=1e9)]
ByStation = Annotated[dict[str, Several[Count]], Structured]


class Parameters(StudyParameters):
    """Prices, chargers, the grid and the model's variants. The defaults are the paper's.

    Charger types are named `regular`, `fast`, `fast2` and so on. A parameter that has one value
    for each fast type also takes a single number. `Parameters().table()` lists all.
    """

    _speed_kmh: ClassVar[float] = RELOCATION_SPEED_KMH

    price: Money = parameter(13.0, "money/h", "Earned on a served trip that has no `revenue`.")
    wage: Money = parameter(11.5, "money/h", "Paid for each interval of a relocation (PC).")
    km_cost: Money = parameter(0.01, "money/km", "Cost of driving a relocation (RC).")
    relocation_factors: Several[Money] | None = parameter(
        None, "factors", "On both of these, for each of the 24 hours in which one may start."
    )
    staff: Count = parameter(
        6, "people", "Most relocations that start within one window (MaxPer). 0 is no relocation."
    )
    staff_window: int = parameter(
        4, "intervals", "Length of that window (AR + 1).", ge=1, le=MINUTES_A_DAY
    )

    charger_cost: Several[Money] = parameter(
        (12.7,), "money/day", "Cost of upgrading one regular charger, by fast type (DC)."
    )
    station_charger_cost: Annotated[dict[str, Several[Money]], Structured] = parameter(
        {}, "money/day", "The same at stations where it differs (DC_jp)."
    )
    fast_minutes: Several[Positive] = parameter(
        (30.0,), "min", "Time to charge from empty to full, by fast type."
    )
    regular_minutes: Positive = parameter(480.0, "min", "The same on a regular charger.")
    charging_tables: Annotated[dict[str, Several[Count]], Structured] = parameter(
        {}, "levels", "Nonlinear charging: by type name, the level after one interval from each."
    )
    installed: ByStation = parameter(
        {}, "chargers", "By station, how many of its spots have each fast type already (IC)."
    )
    fixed_chargers: Annotated[ByStation | None, Structured] = parameter(
        None, "chargers", "By station, the upgrades to make, and no others. None optimises them."
    )
    total_chargers: Count | None = parameter(
        None, "chargers", "Exactly this many upgrades. 0 is no new fast charger."
    )

    spots: Count = parameter(3, "spots", "At a station that has no `spots` of its own.")
    vehicles: Count = parameter(1, "vehicles", "At a station that has no `vehicles` of its own.")
    place_by_demand: bool = parameter(
        False, "yes/no", "Share the same fleet out by the stations' deficits, within their spots."
    )
    start_soc: float = parameter(
        0.4, "share", "Compulsory charge at the start of a trip or relocation.", ge=0, le=1
    )
    range_minutes: Positive = parameter(240.0, "min", "Driving time on a full battery.")
    range_km: Positive | None = parameter(
        None, "km", "Distance on a full battery. None is `range_minutes` at 30 km/h."
    )
    combustion: bool = parameter(False, "yes/no", "A fleet that never needs to charge.")

    scenarios: int | None = parameter(
        1, "days", "How many days, the busiest, serve as scenarios. None is every day.", ge=1
    )
    probabilities: Several[Positive] | None = parameter(
        None, "share", "Of each scenario, in order of date (P_s). None is equal ones."
    )
    opening: float = parameter(6.0, "h", "Hour at which the day begins.", ge=0, lt=24)
    closing: float = parameter(22.0, "h", "Hour at which it ends.", gt=0, le=24)
    interval_minutes: int = parameter(15, "min", "Length of a time interval (TIL).", ge=1)
    levels: int = parameter(32, "levels", "Steps from empty to full (K).", ge=1, le=MOST_LEVELS)

    network: Literal["full", "relres1", "relres2"] = parameter(
        "full", "choice", "Which relocations exist: `full`, `relres1` or `relres2`."
    )
    relocation_window: int = parameter(
        2, "intervals", "How near a trip a relocation of those networks lies.", ge=1
    )
    groups: int | None = parameter(
        None, "groups", "Site the chargers by the grouping heuristic. None does not group.", ge=1
    )

    vehicle_cost: Money | None = parameter(
        None, "money/day", "With one, the fleet's size and opening places are decisions."
    )
    wear: bool = parameter(False, "yes/no", "Count battery wear, the night's charge included.")
    battery_price: Money = parameter(3600.0, "money", "Price of one battery. An assumption.")
    cycle_efficiency: float = parameter(0.95, "share", "As in the fleet study (mu).", gt=0, le=1)
    wear_a: float = parameter(694.0, "cycles", "Life at full depth of discharge (a).", gt=0)
    wear_b: float = parameter(0.795, "number", "Exponent of the wear curve (b).", gt=0, lt=1)
    price_per_kwh: Several[SignedMoney] | None = parameter(
        None, "money/kWh", "Of electricity: one price, or one for each of the 24 hours."
    )
    grid_kw: Kilowatts | None = parameter(None, "kW", "The most power that a station draws.")
    station_grid_kw: Annotated[dict[str, Kilowatts], Structured] = parameter(
        {}, "kW", "The same at stations where it differs."
    )
    battery_kwh: float = parameter(
        24.0, "kWh", "Turns charge into energy and power. An assumption.", ge=1e-3, le=1e6
    )
    charging_efficiency: float = parameter(
        0.9, "share", "Of the power drawn that reaches the battery. An assumption.", ge=0.01, le=1
    )
    smart_charging: bool | None = parameter(
        None,
        "yes/no",
        "A parked vehicle may charge slowly, or wait. None is yes with wear, a price or a limit.",
    )

    @model_validator(mode="after")
    def _agree(self) -> Self:
        _check_options(self)
        _check_day(self)
        _check_types(self)
        _check_counts(self)
        return self


def charger_types(parameters: Parameters) -> list[str]:
    fast = ["fast", *(f"fast{n + 1}" for n in range(1, len(parameters.fast_minutes)))]
    return ["regular", *fast]


def charge_minutes(parameters: Parameters) -> dict[str, float]:
    minutes = parameters.regular_minutes, *parameters.fast_minutes
    return dict(zip(charger_types(parameters), minutes, strict=True))


def intervals(parameters: Parameters) -> int:
    return round(60 * (parameters.closing - parameters.opening) / parameters.interval_minutes)


def is_metered(parameters: Parameters) -> bool:
    """Whether it matters when and how fast vehicles charge. The night is then planned too."""
    limited = parameters.grid_kw is not None or bool(parameters.station_grid_kw)
    priced = parameters.wear or parameters.price_per_kwh is not None
    return priced or limited or bool(parameters.smart_charging)


def is_smart(parameters: Parameters) -> bool:
    return is_metered(parameters) and parameters.smart_charging is not False


def planned_intervals(parameters: Parameters) -> int:
    whole_day = MINUTES_A_DAY // parameters.interval_minutes
    return whole_day if is_metered(parameters) else intervals(parameters)


def kw_a_level(parameters: Parameters) -> float:
    """The power that one level takes from the grid, if it is gained in one interval."""
    kwh = parameters.battery_kwh / parameters.levels / parameters.charging_efficiency
    return kwh * 60 / parameters.interval_minutes


def _check_options(parameters: Parameters) -> None:
    wear_model(parameters)
    if parameters.price_per_kwh and len(parameters.price_per_kwh) not in (1, 24):
        raise InputError(
            f"price_per_kwh has {len(parameters.price_per_kwh)} values. Give one, or one for each "
            "of the 24 hours, from midnight on."
        )
    metered = "wear, price_per_kwh, grid_kw or smart_charging"
    if is_metered(parameters) and parameters.combustion:
        raise InputError(f"A combustion fleet does not charge. Leave out {metered}.")
    if parameters.groups and (is_metered(parameters) or parameters.vehicle_cost is not None):
        raise InputError(
            f"The grouping heuristic knows no vehicle_cost, {metered}. Leave out groups."
        )


def _check_day(parameters: Parameters) -> None:
    minutes, step = 60 * (parameters.closing - parameters.opening), parameters.interval_minutes
    if minutes <= 0 or not math.isclose(minutes, step * intervals(parameters)):
        raise InputError(
            f"From opening={parameters.opening:g} to closing={parameters.closing:g} are "
            f"{minutes:g} minutes, which must be a positive multiple of interval_minutes={step}."
        )
    if parameters.relocation_factors and len(parameters.relocation_factors) != 24:
        raise InputError(
            f"relocation_factors has {len(parameters.relocation_factors)} values. Give one for "
            "each of the 24 hours, from midnight on."
        )
    if parameters.probabilities and abs(sum(parameters.probabilities) - 1) > 1e-6:
        raise InputError(
            f"The probabilities {', '.join(f'{each:g}' for each in parameters.probabilities)} "
            f"sum to {sum(parameters.probabilities):.7g}, not 1."
        )


def _check_types(parameters: Parameters) -> None:
    if len(parameters.charger_cost) != len(parameters.fast_minutes):
        raise InputError(
            f"charger_cost has {len(parameters.charger_cost)} values and fast_minutes has "
            f"{len(parameters.fast_minutes)}. Give one of each for every fast type."
        )
    full = parameters.levels
    for name, table in parameters.charging_tables.items():
        if name not in charger_types(parameters):
            raise unknown_name("charger type", name, charger_types(parameters))
        rising = list(table) == sorted(table) and all(k <= to <= full for k, to in enumerate(table))
        if len(table) != full + 1 or not rising:
            raise InputError(
                f"The charging table of {name!r} has {len(table)} entries. It needs {full + 1} in "
                f"rising order: for each level from 0 to {full}, one from there up to {full}."
            )
    for name, minutes in charge_minutes(parameters).items():
        least = math.ceil(minutes / parameters.interval_minutes)
        if full < least and name not in parameters.charging_tables and not parameters.combustion:
            raise InputError(
                f"A {name} charger ({minutes:g} min) adds less than one of {full} levels in "
                f"{parameters.interval_minutes} min, which rounds to nothing. Set levels={least}."
            )


def _check_counts(parameters: Parameters) -> None:
    fixed, fast_types = parameters.fixed_chargers, len(parameters.fast_minutes)
    for name in ("installed", "fixed_chargers", "station_charger_cost"):
        for station, by_type in (getattr(parameters, name) or {}).items():
            if len(by_type) != fast_types:
                raise InputError(
                    f"{name} has {len(by_type)} values for station {station!r}. "
                    f"Give one for each of the {fast_types} fast types."
                )
    upgrades, total = sum(map(sum, (fixed or {}).values())), parameters.total_chargers
    if fixed is not None and total not in (None, upgrades):
        raise InputError(f"fixed_chargers has {upgrades} chargers, but total_chargers is {total}.")
    if parameters.combustion and (upgrades or total):
        raise InputError("A combustion fleet has no use for chargers. Do not fix any.")
