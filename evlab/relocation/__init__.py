"""Real-time vehicle relocation and charging on a rolling horizon (RT-VR&CS).

Chapter 4 of Ting Wu, "Modeling and Optimization for Electric Carsharing Services", PhD thesis, The
Hong Kong Polytechnic University, 2022. Equation and algorithm numbers are that chapter's.
"""

from evlab.relocation.methods import audit, solve
from evlab.relocation.parameters import Parameters

__all__ = ["Parameters", "audit", "solve"]
