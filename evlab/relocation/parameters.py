"""The parameters of the relocation study."""

from typing import Self

from pydantic import model_validator

from evlab.errors import InputError
from evlab.parameters import Money, parameter
from evlab.realtime.parameters import Costs, RealTimeParameters


class Parameters(RealTimeParameters):
    """Fleet, prices, battery and the rolling horizon. The defaults are the thesis's, in dollars.

    `Parameters().table()` lists all.
    """

    charge_rate: float = parameter(
        0.186, "share/h", "Of charging, just before the taper. Calibrated.", ge=1e-3, le=100
    )
    relocation_cost: Money = parameter(0.3, "money/min", "Cost of driving between rentals.")
    epoch_minutes: float = parameter(15.0, "min", "Between two decisions (Delta).", ge=0.1, le=1e6)
    delay_minutes: float = parameter(2.0, "min", "Before a decision takes effect (tau).", ge=0)
    link_labels: int = parameter(
        2, "labels", "Kept for each link in Algorithm 4.1 (N_label).", ge=1, le=10**6
    )
    soc_weight: float = parameter(
        0.0, "share", "Of charge, against profit, in choosing them (mu_2 = 1 - mu_1).", ge=0, le=1
    )
    least_reduced_cost: float = parameter(
        0.0, "money", "Of a trajectory that new rentals are inserted into (epsilon).", le=0
    )
    least_increase: float = parameter(
        0.0, "money", "In profit from such an insertion (sigma).", le=0
    )
    new_columns: int = parameter(1000, "columns", "That end one local search (Z).", ge=1, le=10**9)
    iterations: int = parameter(
        8, "iterations", "Of reactive column generation for each epoch.", ge=1, le=10**6
    )
    cancel_first: bool = parameter(
        True, "yes/no", "`insertion` drops cancelled rentals before it inserts. The thesis: after."
    )

    @model_validator(mode="after")
    def _decides_in_time(self) -> Self:
        if self.delay_minutes > self.epoch_minutes:
            raise InputError(
                f"delay_minutes={self.delay_minutes:g} exceeds epoch_minutes="
                f"{self.epoch_minutes:g}. A decision must be ready by the next epoch."
            )
        return self


def costs(parameters: Parameters) -> Costs:
    return Costs(
        relocation=parameters.relocation_cost,
        battery=0.0,
        staff=None,
        lead_minutes=parameters.lead_minutes,
    )
