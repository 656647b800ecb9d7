"""Finishing a dive with SCIP, where rules ask for at least or exactly so much.

Rounding path by path meets such a rule only by luck, as the last vehicle must fill the gap alone.
"""

import numpy as np
from scipy.sparse import csr_array

from evlab.budget import Budget
from evlab.engines.linear import TOLERANCE
from evlab.engines.network.network import Design
from evlab.engines.network.paths.assets import design_of
from evlab.engines.network.paths.columns import tally
from evlab.engines.network.paths.master import Master
from evlab.engines.network.paths.tuning import TUNING
from evlab.engines.network.rows import Rows
from evlab.engines.solver import Subproblem, maximise_binary


def has_floors(rows: Rows) -> bool:
    own = rows.blocks.get("own", np.zeros(0, np.int64))
    return bool(((~rows.packing | np.isfinite(rows.lower)) & ~rows.of_assets)[own].any())


def complete(master: Master, cutoff: float, budget: Budget) -> Design | None:
    """The best plan above `cutoff` that the pool holds for the waiting vehicles, if found."""
    network, rows, residual = master.network, master.rows, master.residual
    counted = tally(network, rows, master.pool)
    columns = counted.columns(rows, np.arange(len(counted.profit)))
    lowest, highest = columns.minimum(0).sum(axis=0), columns.maximum(0).sum(axis=0)
    may_bind = (lowest < residual.lower - TOLERANCE) | (highest > residual.upper + TOLERANCE)
    may_bind |= residual.upper < -TOLERANCE
    limits = Subproblem(cutoff - residual.earned, TUNING.core_nodes, plain=True)
    lines, lower, upper = csr_array(columns.T)[may_bind], residual.lower, residual.upper
    chosen, _ = maximise_binary(
        counted.profit, lines, lower[may_bind], upper[may_bind], limits, budget
    )
    if chosen is None:
        return None
    paths = residual.fixed.join(master.pool.take(chosen > 0))
    return design_of(network, rows, residual.least, paths)
