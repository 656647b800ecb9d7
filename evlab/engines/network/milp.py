"""Method `milp`: the arc model, in cvxpy on SCIP."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import cvxpy as cp
import numpy as np
from scipy.sparse import csr_array

from evlab.arrays import Flags, Floats, Ints
from evlab.budget import Budget, Stop
from evlab.engines.network.arcs import Arcs, all_arcs, arc_amounts, arc_costs, decompose, head
from evlab.engines.network.moves import decode
from evlab.engines.network.network import Design, Network, Solution
from evlab.engines.network.quantities import asset_limits
from evlab.engines.network.rows import Rows, build_rows
from evlab.engines.solver import Subproblem, maximise_cvxpy


class Extension(Protocol):
    """Further rules in cvxpy, on the vector of a model's quantities."""

    def tied_to(self, amounts: Any) -> tuple[list[Any], Any]:
        """Constraints, and a cost."""

    def audit(self, amounts: Floats) -> float:
        """The cost of a solution."""


class Model(NamedTuple):
    objective: Any
    constraints: list[Any]
    flow: Any  # on each arc: d, r or z, by the arc's kind
    assets: Any  # f, and then the vehicles
    amounts: Any  # of the quantities


def formulate(network: Network, rows: Rows, arcs: Arcs, least: Ints, most: Ints) -> Model:
    """Model (1)-(13) with (31)-(36), on any subset of the arcs, with assets within limits.

        max  sum P_s (TR_i z - (RC + D PC) r) - sum DC_p f                              (1)
        trips and relocations that arrive at a node     = sum_p b                       (2)
        trips and relocations that leave a node         = sum_p b_bar                   (3)
        d of the interval before, charged + b - b_bar   = d                             (4)-(6)
        c = sum_k d  <=  IC_j0 - sum_p f_jp  (regular),  IC_jp + f_jp  (fast)           (7)-(9)
        sum_k z_ik <= 1                                                                 (10)
        relocations that start within a window <= MaxPer                                (11)
        the station's vehicles are there at opening, full, and at closing               (31)-(36)

    From (7) on, these are `rows`. A meter takes wear and electricity off (1) for each d, and adds
    rows that limit the levels gained at a station.
    """
    of = rows.quantities
    flow = cp.Variable(len(arcs.move), integer=True, nonneg=True)
    assets = cp.Variable(of.assets, integer=True, bounds=[least, most])
    by_arc = arc_amounts(network, of, arcs)
    lines = np.append(np.arange(of.assets), np.broadcast_to(of.vehicles, of.start.shape))
    cells = lines, np.append(np.arange(of.assets), of.start)
    by_asset = csr_array((np.ones(len(lines)), cells), shape=(of.assets, of.size))

    flow_rows, asset_rows = csr_array((by_arc @ rows.matrix).T), (by_asset @ rows.matrix).T
    constraints = _conservation(network, arcs, flow, assets[of.vehicles])
    equal = rows.lower == rows.upper
    highest = asset_rows.maximum(0) @ most + asset_rows.minimum(0) @ least
    may_bind = ~equal & ((np.diff(flow_rows.indptr) > 0) | (highest > rows.upper))

    def excess(which: Flags) -> Any:
        return flow_rows[which] @ flow + csr_array(asset_rows)[which] @ assets - rows.upper[which]

    constraints.append(excess(equal) == 0)
    if may_bind.any():
        constraints.append(excess(may_bind) <= 0)
    earned = (by_arc @ rows.profit - arc_costs(network, arcs)) @ flow
    objective = earned + rows.profit[: of.assets] @ assets + rows.fixed_profit
    return Model(objective, constraints, flow, assets, by_arc.T @ flow + by_asset.T @ assets)


def _conservation(network: Network, arcs: Arcs, flow: Any, vehicles: Any) -> list[Any]:
    """(2)-(6). Only the overnight arcs that satisfy (35) exist. The vehicles at opening arrive in
    (2), so that they may take any charger. b and b_bar are whole wherever the flows are.
    """
    (stations, types), days = network.chargers.shape, len(network.probability)
    moves, night = decode(network, arcs.move), arcs.time == network.closing
    grid = days, network.closing + 2, stations, network.full + 1
    day, home = np.indices((days, stations)).reshape(2, -1)
    opening = np.ravel_multi_index((day, 0, home, network.full), grid)
    tails, heads = (np.ravel_multi_index(end, grid) for end in (arcs.tail, head(network, arcs)))
    nodes = np.unique(np.concatenate([opening, tails, heads[~night]]))
    opening, tails, heads = (np.searchsorted(nodes, each) for each in (opening, tails, heads))

    plugging, unplugging = (cp.Variable((len(nodes), types), nonneg=True) for _ in range(2))
    starting = sum_into(vehicles[home], [opening], nodes.shape)
    staying = sum_into(flow, [tails, moves.charger], plugging.shape, moves.is_stay)
    stayed = sum_into(flow, [heads, moves.charger], plugging.shape, moves.is_stay & ~night)
    arriving = sum_into(flow, [heads], nodes.shape, ~moves.is_stay)
    leaving = sum_into(flow, [tails], nodes.shape, ~moves.is_stay)
    return [
        starting + arriving == cp.sum(plugging, axis=1),  # (2), (31)
        leaving == cp.sum(unplugging, axis=1),  # (3)
        stayed + plugging - unplugging == staying,  # (4)-(6)
    ]


def sum_into(
    flow: Any, by: Sequence[Ints], shape: Sequence[int], among: Flags | None = None
) -> Any:
    """Add each entry of `flow`, or those flagged in `among`, to the cell that `by` gives it."""
    at = np.arange(flow.size) if among is None else np.flatnonzero(among)
    cells = np.ravel_multi_index([index[at] for index in by], shape)
    matrix = csr_array((np.ones(len(at)), (cells, at)), shape=(int(np.prod(shape)), flow.size))
    return cp.reshape(matrix @ flow, tuple(shape), order="C")


def solve_model(
    network: Network,
    arcs: Arcs,
    model: Model,
    budget: Budget,
    seed: int,
    subproblem: Subproblem | None = None,
    extension: Extension | None = None,
) -> Solution:
    constraints, cost = extension.tied_to(model.amounts) if extension else ([], 0.0)
    problem = cp.Problem(cp.Maximize(model.objective - cost), model.constraints + constraints)
    outcome = maximise_cvxpy(problem, budget, seed, subproblem)
    if not outcome.found:
        return Solution(None, outcome.bound, outcome.stop)
    for variable in (model.flow, model.assets):
        variable.save_value(np.rint(variable.value))
    upgrades, vehicles = np.split(_whole(model.assets.value), [network.chargers.size])
    paths = decompose(network, arcs, _whole(model.flow.value), vehicles)
    profit = float(model.objective.value)
    if extension is not None:
        profit -= extension.audit(model.amounts.value)
    design = Design(upgrades.reshape(network.chargers.shape), vehicles, paths, profit)
    return Solution(design, outcome.bound, outcome.stop)


def _whole(values: Floats) -> Ints:
    return values.astype(np.int64)


def solve_milp(
    network: Network, budget: Budget, seed: int, extension: Extension | None = None
) -> Solution:
    arcs = all_arcs(network)
    model = formulate(network, build_rows(network), arcs, *asset_limits(network))
    try:
        return solve_model(network, arcs, model, budget, seed, extension=extension)
    except Stop as stop:  # the model was not even built
        return Solution(None, np.inf, str(stop))
