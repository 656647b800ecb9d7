"""Fast-charger siting on a time-space-battery network.

Seyma Bekli, Burak Boyacı and Konstantinos G. Zografos, "Enhancing the Performance of One-Way
Electric Carsharing Systems Through the Optimum Deployment of Fast Chargers". Equation numbers are
that paper's.
"""  # noqa: RUF002

from evlab.chargers.accounts import audit
from evlab.chargers.grouping import elbow
from evlab.chargers.methods import solve
from evlab.chargers.parameters import Parameters

__all__ = ["Parameters", "audit", "elbow", "solve"]
