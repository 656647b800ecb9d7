"""All exercises, by their numbers."""

from typing import Any

from evlab.course.marking import Code, Mark, Number
from evlab.errors import unknown_name
from evlab.progress import hushed


def check(exercise: str, answer: Any) -> Mark:
    """Say whether an answer is right, and if not give a hint. What is returned is true if it is.

    Args:
        exercise: its lesson and number, like `"1.2"`.
        answer: a number or a function, as the exercise asks.
    """
    from evlab.course import numbers, programs  # they load all the solvers

    known: dict[str, Number | Code] = {**numbers.EXERCISES, **programs.EXERCISES}
    if str(exercise) not in known:
        raise unknown_name("exercise", str(exercise), sorted(known))
    with hushed():
        return known[str(exercise)].mark(answer)
