"""Fleet sizing with on-demand charging and battery wear (EVFS).

Min Xu, Ting Wu and Zhijia Tan, "Electric Vehicle Fleet Size for Carsharing Services Considering
On-demand Charging Strategy and Battery Degradation". Equation numbers are that paper's.
"""

from evlab.fleet.accounts import audit
from evlab.fleet.methods import solve
from evlab.fleet.parameters import Parameters

__all__ = ["Parameters", "audit", "solve"]
