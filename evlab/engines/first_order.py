"""A first-order method for linear programs that change a little between solves.

This is the reflected, restarted Halpern variant of the primal-dual hybrid gradient method, with
diagonal step sizes. A simplex method stalls on the degenerate masters of column generation and
jumps between extreme duals; these iterations are cheap and move the duals only as far as
needed. The answers are approximate, so they guide a search but never enter a proof directly.
"""

import numpy as np
from scipy.sparse import csr_array

from evlab.arrays import Floats
from evlab.engines.kernels import compiled

RESTART_EVERY = 100


def improve(
    values: Floats,
    columns: csr_array,
    lower: Floats,
    upper: Floats,
    x: Floats,
    duals: Floats,
    weight: float,
    stiffness: float = 0.0,
    restarts: int = 2,
) -> float:
    """Move `x` and `duals`, in place, towards max `values @ x`: `lower <= Ax <= upper`, x >= 0.

    `columns` is A transposed, with no empty line. `weight` is the expected size of a move
    in x over that of a move in the duals; a better guess for the next call is returned.
    With `stiffness`, a row may be broken by that much for each unit that its dual moves, which
    is a proximal step: the duals stay near where they were.
    """
    sizes = np.abs(columns.data)
    primal_step = weight / np.add.reduceat(sizes, columns.indptr[:-1])
    dual_step = 1 / (weight * np.bincount(columns.indices, sizes, len(duals)).clip(1))
    matrix = columns.indptr.astype(np.uint32), columns.indices.astype(np.uint32), columns.data
    x_before, duals_before = x.copy(), duals.copy()
    shift = stiffness * duals
    limits = lower - shift, upper - shift
    for _ in range(restarts):
        _iterate(values, matrix, *limits, x, duals, primal_step, dual_step, stiffness)
    primal_move = ((x - x_before) ** 2 / primal_step).sum() + 1e-20
    dual_move = ((duals - duals_before) ** 2 / dual_step).sum() + 1e-20
    return float(weight * np.clip((primal_move / dual_move) ** 0.2, 0.5, 2.0))


@compiled
def _iterate(
    values: Floats,
    matrix: tuple[np.ndarray, np.ndarray, Floats],
    lower: Floats,
    upper: Floats,
    x: Floats,
    duals: Floats,
    primal_step: Floats,
    dual_step: Floats,
    stiffness: float,
) -> None:
    offsets, rows, entries = matrix
    x_anchor, duals_anchor, x_now, duals_now = x.copy(), duals.copy(), x.copy(), duals.copy()
    activity, damped_step = np.empty(len(duals)), dual_step / (1 + stiffness * dual_step)
    for iteration in range(RESTART_EVERY):
        pull = 1 / (iteration + 2)
        activity[:] = 0
        for j in range(len(x)):
            reduced = values[j]
            for k in range(offsets[j], offsets[j + 1]):
                reduced -= entries[k] * duals_now[rows[k]]
            x[j] = max(0.0, x_now[j] + primal_step[j] * reduced)
            reflected = 2 * x[j] - x_now[j]
            if reflected != 0:
                for k in range(offsets[j], offsets[j + 1]):
                    activity[rows[k]] += entries[k] * reflected
            x_now[j] = reflected + pull * (x_anchor[j] - reflected)
        for i in range(len(duals)):
            shifted = duals_now[i] / dual_step[i] + activity[i]
            duals[i] = damped_step[i] * (shifted - min(max(shifted, lower[i]), upper[i]))
            reflected = 2 * duals[i] - duals_now[i]
            duals_now[i] = reflected + pull * (duals_anchor[i] - reflected)
