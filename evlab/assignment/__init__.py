"""Which vehicle a user gets: instant access against short-term reservation.

Bo Zhang, Lei Wang, Li Li, Xu Lei and Yongfeng Ju, "Vehicle Assignment considering Battery Endurance
for Electric Vehicle Carsharing Systems", 2021. Equation numbers are that paper's.
"""

from evlab.assignment.methods import audit, solve
from evlab.assignment.parameters import Parameters

__all__ = ["Parameters", "audit", "solve"]
