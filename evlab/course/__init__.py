"""The lessons' exercises. Each answer is compared with what a solver or brute force works out."""

from evlab.course.cases import small_city
from evlab.course.exercises import check

__all__ = ["check", "small_city"]
