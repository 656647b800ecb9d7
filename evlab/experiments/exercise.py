"""An exercise on one number. Users' copies of the lessons import it; see also `evlab.course`."""

import math
from dataclasses import dataclass, field
from numbers import Real


@dataclass(frozen=True)
class Exercise:
    """`within` is the share by which an answer may be off."""

    truth: float = field(repr=False)
    hint: str
    within: float = 0.005

    def accepts(self, answer: float) -> bool:
        return math.isclose(answer, self.truth, rel_tol=self.within, abs_tol=1e-9)

    def check(self, answer: object) -> None:
        """Print the verdict. A wrong answer does not stop the notebook."""
        if answer is ...:
            print("Not answered yet: put your answer in place of the three dots.")
        elif not isinstance(answer, Real):
            print(f"The answer must be a number, not {type(answer).__name__}.")
        elif self.accepts(float(answer)):
            print("Correct.")
        else:
            print(f"Not yet. {self.hint}")
