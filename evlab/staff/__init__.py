"""Real-time vehicle relocation with staff rebalancing (RT-VR&SR).

Chapter 5 of Ting Wu, "Modeling and Optimization for Electric Carsharing Services", PhD thesis, The
Hong Kong Polytechnic University, 2022. Equation and algorithm numbers are that chapter's.
"""

from evlab.staff.methods import audit, solve
from evlab.staff.parameters import Parameters

__all__ = ["Parameters", "audit", "solve"]
