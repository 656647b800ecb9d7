"""Linear rules and costs on a model's numbered quantities, all of which are whole numbers."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from evlab.arrays import Flags, Floats, Ints

TOLERANCE = 1e-9  # on a row whose largest coefficient is 1


class Linear(NamedTuple):
    """The rules `lower <= amounts @ matrix <= upper`, and the cost `amounts @ cost + fixed_cost`.

    After `tidied`, every upper limit is finite, and a lower limit is -inf or equal to it.
    """

    matrix: csr_array  # by quantity and row
    lower: Floats
    upper: Floats
    cost: Floats
    fixed_cost: float

    def without_cost(self) -> "Linear":
        return self._replace(cost=np.zeros(len(self.cost)), fixed_cost=0.0)


def no_rules(quantities: int) -> Linear:
    return Linear(csr_array((quantities, 0)), np.zeros(0), np.zeros(0), np.zeros(quantities), 0.0)


def number_blocks(**shapes: tuple[int, ...]) -> tuple[dict[str, Ints], int]:
    """Consecutive numbers in an array of each shape, and how many there are in all."""
    blocks, count = {}, 0
    for name, shape in shapes.items():
        blocks[name] = count + np.arange(np.prod(shape, dtype=np.int64)).reshape(shape)
        count += blocks[name].size
    return blocks, count


def is_met(activity: Floats, lower: Floats, upper: Floats) -> bool:
    return bool(((activity >= lower - TOLERANCE) & (activity <= upper + TOLERANCE)).all())


def tidied(rows: csr_array, upper: Floats, equal: Flags) -> tuple[csr_array, Floats, Floats]:
    """The same rules, one a line of `rows`, in the form that suits a relaxation best.

    Returns the matrix by quantity and row, and the lower and upper limits.
    """
    rows, upper, equal = rows.copy(), upper.astype(float), equal.copy()
    rows.eliminate_zeros()
    for row in range(len(upper)):
        entries = rows.data[rows.indptr[row] : rows.indptr[row + 1]]
        if len(entries) and np.isfinite(upper[row]):
            upper[row] = _tidy(entries, upper[row], equal[row])
    impossible = np.isnan(upper) | (upper == -np.inf) | (equal & (upper == np.inf))
    rows.data[np.repeat(impossible, np.diff(rows.indptr))] = 0
    rows.eliminate_zeros()
    upper[impossible], equal[impossible] = -1.0, False
    needed = np.isfinite(upper)
    return csr_array(rows[needed].T), np.where(equal, upper, -np.inf)[needed], upper[needed]


def _tidy(entries: Floats, limit: float, equal: bool) -> float:
    """Scale `entries` in place. Returns the limit, rounded to what whole numbers can reach.

    That is NaN for an equation that they cannot meet.
    """
    scale = np.abs(entries).max() * (-1 if equal and entries.max() < 0 else 1)
    entries /= scale
    limit, unit = limit / scale, np.abs(entries).min()
    multiples = entries / unit
    if np.abs(multiples - multiples.round()).max() > 1e-12:
        return float(limit)
    reachable = float(np.floor((limit + TOLERANCE) / unit) * unit)
    return np.nan if equal and limit - reachable > TOLERANCE else reachable
