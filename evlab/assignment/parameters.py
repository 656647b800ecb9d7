"""The parameters of the assignment study."""

import numpy as np

from evlab.charging import Scheme
from evlab.parameters import Money, Positive, parameter
from evlab.realtime.parameters import MOST_VEHICLES, Costs, DayParameters

SURVEY = {0: 0.0, 1: 0.005, 5: 0.061, 15: 0.133, 30: 0.261, 60: 0.427}  # Table 3: window, quitters
COSTS = Costs(relocation=None, battery=0.0, staff=None, lead_minutes=None, default_vehicles=110)


class Parameters(DayParameters):
    """Fleet, battery and users. The defaults are the paper's, in yuan.

    `Parameters().table()` lists all.
    """

    vehicles: int | None = parameter(
        None, "vehicles", "Placed at random. None takes the stations' own `vehicles`, or else 110.",
        ge=1, le=MOST_VEHICLES,
    )  # fmt: skip
    first_soc: float = parameter(
        1.0, "share", "Each vehicle opens with a random charge from this to full.", ge=0, le=1
    )
    price: Money = parameter(0.6, "money/min", "Earned on a served trip that has no `revenue`.")
    penalty: Money = parameter(0.0, "money/min", "Paid for an unserved trip that has no `penalty`.")
    range_km: Positive | None = parameter(100.0, "km", "Distance on a full battery (e_M).")
    min_soc: float = parameter(0.102, "share", "The reserve after a trip (epsilon).", ge=0, lt=1)
    charging: Scheme = parameter("linear", "choice", "The scheme: `cc-cv`, `cp-cv` or `linear`.")
    charge_rate: float = parameter(
        0.2, "share/h", "Of charging, before any taper (R).", ge=1e-3, le=100
    )
    highest_share: float = parameter(
        0.913,
        "share",
        "Of instant users who take the fullest vehicle; others pick at random.",
        ge=0,
        le=1,
    )
    window_minutes: float = parameter(
        15.0, "min", "Over which reservations are matched (tau).", ge=0.01, le=1440
    )
    quit_share: float | None = parameter(
        None, "share", "Of users who will not reserve. None follows the paper's survey.", ge=0, le=1
    )


def quit_share(parameters: Parameters) -> float:
    """Between the survey's windows it is interpolated, and past an hour it stays as it is there."""
    if parameters.quit_share is not None:
        return parameters.quit_share
    return float(np.interp(parameters.window_minutes, list(SURVEY), list(SURVEY.values())))
