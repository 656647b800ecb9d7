"""The tables of a scenario file. Each default is an assumption, at today's usual value."""

import re
from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from evlab.data.travel import DETOUR, SPEED_KMH
from evlab.parameters import MOST_MONEY, Money

FORMAT_VERSION = 1
MOST_TYPES = 20
PRICE_FILE_KEYS = ("price_column", "price_unit")  # say how a file is read, and assume nothing
SHIFT = re.compile(r"(\d\d?):([0-5]\d) ?[-\u2013] ?(\d\d?):([0-5]\d)")

Kilowatts = Annotated[float, Field(ge=0, le=10_000)]


def key(default: Any, description: str, **limits: Any) -> Any:
    return Field(default, description=description, **limits)


def shift_hours(shift: str) -> tuple[float, float]:
    """When it begins and ends; the end is above 24 if that is on the next day."""
    if not (match := SHIFT.fullmatch(shift.strip())):
        raise ValueError(f"{shift!r} is no shift; write it like '06:00-14:00'")
    begins, ends = (int(match[at]) + int(match[at + 1]) / 60 for at in (1, 3))
    if begins >= 24 or ends > 24 or begins == ends:
        raise ValueError(f"{shift!r} needs two different times from 00:00 to 24:00")
    return begins, ends + 24 * (ends < begins)


def _checked_shifts(shifts: tuple[str, ...]) -> tuple[str, ...]:
    if len(set(map(shift_hours, shifts))) < len(shifts):
        raise ValueError("a shift is listed twice")
    return shifts


def _is_number(value: Any, least: float, most: float) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and least <= value <= most


def _checked_curve(value: Any) -> Any:
    if _is_number(value, 0, 10_000):
        return value
    pairs = isinstance(value, list | tuple) and all(
        isinstance(pair, list | tuple) and len(pair) == 2 for pair in value
    )
    if not (
        pairs
        and value
        and all(_is_number(soc, 0, 1) and _is_number(kw, 0, 10_000) for soc, kw in value)
    ):
        raise ValueError(
            "give kW from 0 to 10,000, or pairs like [[0, 40], [0.5, 50], [1, 10]], in which the "
            "state of charge is a share from 0 to 1"
        )
    if any(after[0] <= before[0] for before, after in pairwise(value)):
        raise ValueError("the states of charge must rise from pair to pair")
    return value


def _checked_tariff(value: Any) -> Any:
    prices = value if isinstance(value, list | tuple) else [value] * 24
    numbers = all(_is_number(each, -MOST_MONEY, MOST_MONEY) for each in prices)
    if not (isinstance(value, str) or (numbers and len(prices) == 24)):
        raise ValueError("give one price, 24 prices from midnight on, or the name of a file")
    return value


def _unit(value: Any) -> Any:
    """Return the unit in its usual letter case."""
    return {"mwh": "MWh", "kwh": "kWh", "cent": "cent"}.get(str(value).lower(), value)


Power = Annotated[float | tuple[tuple[float, float], ...], BeforeValidator(_checked_curve)]
Prices = Annotated[float | tuple[float, ...] | str, BeforeValidator(_checked_tariff)]
Files = Annotated[
    tuple[str, ...], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)
]


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Data(Table):
    """The arguments of `evlab.read`."""

    trips: Files
    stations: Files | None = None
    travel: Files | None = None
    roads: str | None = None
    columns: dict[str, str] = {}
    date_order: str | None = None
    encoding: str | None = None
    timezone: str | None = None
    area: tuple[float, ...] | None = None
    merge: float | None = None
    busiest: int | None = None
    detour: float = DETOUR
    speed: float = SPEED_KMH


class Service(Table):
    price_per_minute: Money = key(0.4, "for a trip with no revenue of its own")
    lead_minutes: float = key(
        0.0, "notice of a trip with no booked time; 0 is a user who walks up", ge=0, le=1e6
    )
    walk_metres: float = key(
        300.0, "how far a user goes to a vehicle at another station", ge=0, le=1e5
    )
    reserve: float = key(0.1, "share of the battery that is never used", ge=0, lt=1)


class VehicleType(Table):
    battery_kwh: float = key(40.0, "usable", ge=0.01, le=10_000)
    kwh_per_km: float = key(0.16, "from the battery", ge=1e-6, le=100)
    ac_kw: Power = key(11.0, "the most that it draws from an AC charger")
    dc_kw: Power = key(50.0, "and from a DC one; or pairs of [state of charge, kW]; 0 is none")
    cost_per_day: Money = key(20.0, "lease, insurance, parking and upkeep")
    battery_price: Money = key(6000.0, "for the fleet paper's wear; 0 is none")


class ChargerType(Table):
    kw: float = key(7.4, "drawn from the grid", ge=0.001, le=10_000)
    current: Literal["ac", "dc"] = key("ac", "ac or dc")
    efficiency: float = key(0.9, "share of that power which reaches the battery", ge=0.01, le=1)
    cost_per_day: Money = key(2.0, "purchase, installation and upkeep")


class Electricity(Table):
    price_per_kwh: Prices = key(0.25, "or 24 values by local hour, or a file of times and prices")
    peak_price_per_kw_day: Money = key(0.0, "on each station's highest draw")
    price_column: str | None = key(
        None, "the header of the prices, in a file with several", examples=["SpotPriceEUR"]
    )
    price_unit: Annotated[Literal["MWh", "kWh", "cent"] | None, BeforeValidator(_unit)] = key(
        None, 'or "kWh" or "cent", where that file does not say', examples=["MWh"]
    )


class Staff(Table):
    wage_per_hour: Money = key(18.0, "for the whole shift, busy or not")
    shifts: Annotated[tuple[str, ...], AfterValidator(_checked_shifts)] = key(
        ("06:00-14:00", "14:00-22:00"),
        "on the local clock; one may pass midnight",
        max_length=MOST_TYPES,
    )
    speed_kmh: float = key(15.0, "of getting to a vehicle", ge=0.1, le=1e6)
    handling_minutes: float = key(5.0, "for each relocation", ge=0, le=1440)


class Policy(Table):
    lower_stock: int | None = key(
        None, "threshold: fill a station below this; tuned if absent", ge=0, le=10**6
    )
    upper_stock: int | None = key(
        None, "threshold: empty a station above this; likewise", ge=0, le=10**6
    )
    smart_charging: bool = key(True, "auto: wait for cheap power, and spare the batteries")
    epoch_minutes: float = key(15.0, "between two steps of a policy of your own", ge=0.1, le=1440)


class Settings(Table):
    """A whole file."""

    format_version: int = Field(FORMAT_VERSION, ge=1)
    currency: str = Field("EUR", max_length=20)
    data: Data | None = None
    service: Service = Service()
    vehicles: dict[str, VehicleType] = Field(min_length=1, max_length=MOST_TYPES)
    chargers: dict[str, ChargerType] = Field(min_length=1, max_length=MOST_TYPES)
    electricity: Electricity = Electricity()
    staff: Staff = Staff()
    policy: Policy = Policy()

    def paths(self) -> list[tuple[str, str]]:
        """Return each file that the scenario names, after its dotted key."""
        named: list[tuple[str, str]] = []
        if self.data is not None:
            for table in ("trips", "stations", "travel"):
                named += [(f"data.{table}", path) for path in getattr(self.data, table) or ()]
            if self.data.roads:
                named.append(("data.roads", self.data.roads))
        if isinstance(self.electricity.price_per_kwh, str):
            named.append(("electricity.price_per_kwh", self.electricity.price_per_kwh))
        return named
