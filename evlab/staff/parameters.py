"""The parameters of the staff study."""

from evlab.parameters import Money, parameter
from evlab.realtime.parameters import MOST_VEHICLES, Costs, RealTimeParameters


class Parameters(RealTimeParameters):
    """Fleet, staff, prices and battery. The defaults are the thesis's, in dollars.

    `Parameters().table()` lists all.
    """

    staff: int | None = parameter(
        15,
        "people",
        "Placed at random. With None, a relocation needs nobody.",
        ge=0,
        le=MOST_VEHICLES,
    )
    rebalancing_factor: float = parameter(
        4 / 3,
        "number",
        "A staff member's own travel time over the driving time (chi).",
        gt=0,
        le=1000,
    )
    rebalancing_cost: Money = parameter(0.1, "money/min", "Cost of that travel.")
    electricity_cost: Money = parameter(
        0.7, "money/kWh", "Paid for what trips and relocations use."
    )
    battery_kwh: float = parameter(30.0, "kWh", "Capacity of a battery.", gt=0, le=1e4)


def costs(parameters: Parameters) -> Costs:
    return Costs(
        relocation=0.0,
        battery=parameters.electricity_cost * parameters.battery_kwh,
        staff=parameters.staff,
        lead_minutes=parameters.lead_minutes,
        rebalancing=parameters.rebalancing_cost,
        rebalancing_factor=parameters.rebalancing_factor,
    )
