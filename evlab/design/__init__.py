"""Where to build charging stations and how many vehicles to hold, under random demand (EVSDP).

After a study of Yantai that optimises a simulation by a genetic algorithm. The text at hand names
no title and no authors. Equation numbers are that study's.
"""

from evlab.design.accounts import audit
from evlab.design.methods import solve
from evlab.design.parameters import Parameters

__all__ = ["Parameters", "audit", "solve"]
