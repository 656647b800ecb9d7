"""The parameters of the design study."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from evlab.charging import ChargingTable, Scheme, check_pace, curve
from evlab.errors import InputError
from evlab.parameters import Money, Positive, Several, StudyParameters, parameter


class Parameters(StudyParameters):
    """Costs, battery, demand and the searches. The defaults are the paper's, in yuan, where it
    states them. `Parameters().table()` lists all.
    """

    station_cost: Money = parameter(3000.0, "money/day", "Of a charging station (f).")
    vehicle_cost: Money = parameter(200.0, "money/day", "Of holding a vehicle (h).")
    waiting_cost: Money = parameter(22.68, "money/h", "The value of a waiting user's time (v).")
    rebalancing_cost: Money = parameter(60.0, "money", "Of moving a vehicle back overnight (r).")
    rebalancing_km_cost: Money = parameter(0.0, "money/km", "Added to that for the distance.")
    most_vehicles: int = parameter(
        10, "vehicles", "That open at a location which states no `spots` (V bar).", ge=1, le=1000
    )
    range_km: Positive = parameter(150.0, "km", "Distance on a full battery (C).")
    charging: Scheme = parameter("linear", "choice", "The scheme: `cc-cv`, `cp-cv` or `linear`.")
    charge_kmh: float = parameter(
        25.0, "km/h", "Range gained by charging, before any taper (F).", ge=0.01, le=1e5
    )
    taper_soc: float = parameter(0.8, "share", "Where constant voltage begins.", ge=0.01, le=0.99)
    charging_table: ChargingTable = parameter(None, "min, share", "A curve of your own, as pairs.")
    road_capacity: Positive = parameter(1800.0, "vehicles/h", "Between any two locations (mu).")
    interval_minutes: int = parameter(15, "min", "Length of a time interval.", ge=1, le=60)
    demand_scale: Positive = parameter(1.0, "number", "On the rates estimated from the trips.")
    hourly_shares: Several[Annotated[float, Field(ge=0, le=1e100)]] | None = parameter(
        None, "weights", "Of the 24 hours in the day's demand. None takes those of the trips."
    )
    days: int = parameter(40, "days", "Simulated for one evaluation of a design.", ge=1, le=1000)
    test_days: int = parameter(400, "days", "Fresh ones, for the cost reported.", ge=2, le=100_000)
    population: int = parameter(40, "designs", "Of the genetic algorithm (M).", ge=2, le=10_000)
    generations: int = parameter(100, "generations", "Of the genetic algorithm.", ge=1)
    crossover: float = parameter(0.8, "share", "Of pairs that exchange genes.", ge=0, le=1)
    mutation: float = parameter(
        0.5, "share", "Of chromosomes that have one gene flipped.", ge=0, le=1
    )
    common_days: bool = parameter(
        False, "yes/no", "The genetic algorithm costs all designs on the same days, as `auto` does."
    )

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if 60 % self.interval_minutes:
            raise InputError(f"interval_minutes={self.interval_minutes} must divide an hour.")
        if self.hourly_shares is not None and (
            len(self.hourly_shares) != 24 or not any(self.hourly_shares)
        ):
            raise InputError(
                f"hourly_shares needs 24 values, not all 0; it has {len(self.hourly_shares)}."
            )
        if self.road_capacity * self.interval_minutes < 60:
            raise InputError(
                f"road_capacity={self.road_capacity:g} lets no vehicle pass in an interval."
            )
        if curve(self)[1, 0] > 0:
            raise InputError("The charging table must begin with an empty battery.")
        return self

    def _share_an_hour(self) -> float:
        check_pace("charge_kmh over range_km", 60 * self.range_km / self.charge_kmh)
        return self.charge_kmh / self.range_km
