"""Method `milp`: the paper's arc model, in cvxpy on SCIP."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy.sparse import csr_array

from evlab.arrays import Flags, Ints
from evlab.budget import Budget, Stop
from evlab.engines.network.arcs import Arcs, all_arcs, decompose, head, kinds, profits, trip_of
from evlab.engines.network.network import Design, Network, Solution
from evlab.engines.solver import Subproblem, maximise_cvxpy


class Model(NamedTuple):
    objective: Any
    constraints: list[Any]
    flow: Any  # on each arc: d, r or z, by the arc's kind
    upgrades: Any  # f, by station and type


def formulate(network: Network, arcs: Arcs) -> Model:
    """Model (1)-(13) with (31)-(36), on any subset of the network's arcs.

        max  sum P_s (TR_i z - (RC + D PC) r) - sum DC_p f                              (1)
        trips and relocations that arrive at a node     = sum_p b                       (2)
        trips and relocations that leave a node         = sum_p b_bar                   (3)
        d of the interval before, charged + b - b_bar   = d                             (4)-(6)
        c = sum_k d  <=  IC_j0 - sum_p f_jp  (regular),  IC_jp + f_jp  (fast)           (7)-(9)
        sum_k z_ik <= 1                                                                 (10)
        relocations that start within a window <= MaxPer                                (11)
        the station's vehicles are there at opening, full, and at closing               (31)-(36)

    Only the overnight arcs that satisfy (35) exist. The vehicles at opening arrive in (2), so
    that they may take any charger. b and b_bar are whole wherever the flows are.
    """
    (stations, types), days = network.chargers.shape, len(network.probability)
    stay, relocation, trip = kinds(network, arcs.move)
    grid = days, network.closing + 2, stations, network.full + 1
    day, home = np.indices((days, stations)).reshape(2, -1)
    opening = np.ravel_multi_index((day, 0, home, network.full), grid)
    tails, heads = (np.ravel_multi_index(end, grid) for end in (arcs.tail, head(network, arcs)))
    night = arcs.time == network.closing
    nodes = np.unique(np.concatenate([opening, tails, heads[~night]]))
    tails, heads = np.searchsorted(nodes, tails), np.searchsorted(nodes, heads)
    vehicles = np.tile(network.vehicles, days)
    starting = np.bincount(np.searchsorted(nodes, opening), vehicles, len(nodes))

    flow = cp.Variable(len(arcs.move), integer=True, nonneg=True)
    upgrades = cp.Variable((stations, types), integer=True, bounds=[network.least, network.most])
    plugging, unplugging = (cp.Variable((len(nodes), types), nonneg=True) for _ in range(2))

    staying = sum_into(flow, [tails, arcs.move], plugging.shape, stay)
    stayed = sum_into(flow, [heads, arcs.move], plugging.shape, stay & ~night)
    arriving, leaving = (sum_into(flow, [end], nodes.shape, ~stay) for end in (heads, tails))
    spots = arcs.scenario * (network.closing + 1) + arcs.time, arcs.station, arcs.move
    started = sum_into(flow, [arcs.scenario, arcs.time], (days, network.closing), relocation)
    windows = np.tri(network.closing) - np.tri(network.closing, k=-network.staff_window)
    overnight = sum_into(flow, [arcs.scenario, arcs.station], (days, stations), night)
    constraints = [
        starting + arriving == cp.sum(plugging, axis=1),  # (2), (31)
        leaving == cp.sum(unplugging, axis=1),  # (3)
        stayed + plugging - unplugging == staying,  # (4)-(6)
        within_spots(flow, *spots, network.chargers, upgrades, stay),  # (7)-(9)
        started @ csr_array(windows) <= network.staff,  # (11)
        overnight == network.vehicles[None],  # (34)
    ]
    if trip.any():
        served = sum_into(flow, [trip_of(network, arcs.move)], network.trips.row.shape, trip)
        constraints.append(served <= 1)  # (10)
    if network.total >= 0:
        constraints.append(cp.sum(upgrades) == network.total)
    objective = profits(network, arcs) @ flow - cp.sum(cp.multiply(upgrades, network.charger_cost))
    return Model(objective, constraints, flow, upgrades)


def within_spots(
    flow: Any, moment: Ints, station: Ints, kind: Ints, chargers: Ints, upgrades: Any,
    among: Flags | None = None,
) -> Any:  # fmt: skip
    """Constraints (7)-(9) for stays at a `moment`, which numbers the scenario and the interval."""
    types = chargers.shape[1]
    occupied = sum_into(
        flow, [moment, station * types + kind], (moment.max() + 1, chargers.size), among
    )
    converted = np.eye(types) - np.eye(types)[0]  # an upgrade replaces a regular charger
    return occupied <= cp.reshape(chargers + upgrades @ converted, (1, chargers.size), order="C")


def sum_into(
    flow: Any, by: Sequence[Ints], shape: Sequence[int], among: Flags | None = None
) -> Any:
    """Add each entry of `flow`, or those flagged in `among`, to the cell that `by` gives it."""
    at = np.arange(flow.size) if among is None else np.flatnonzero(among)
    cells = np.ravel_multi_index([index[at] for index in by], shape)
    matrix = csr_array((np.ones(len(at)), (cells, at)), shape=(int(np.prod(shape)), flow.size))
    return cp.reshape(matrix @ flow, tuple(shape), order="C")


def solve_arcs(
    network: Network, arcs: Arcs, budget: Budget, seed: int, subproblem: Subproblem | None = None
) -> Solution:
    model = formulate(network, arcs)
    problem = cp.Problem(cp.Maximize(model.objective), model.constraints)
    outcome = maximise_cvxpy(problem, budget, seed, subproblem)
    if not outcome.found:
        return Solution(None, outcome.bound, outcome.stop)
    flow, upgrades = (np.rint(each.value).astype(np.int64) for each in (model.flow, model.upgrades))
    profit = profits(network, arcs) @ flow - (upgrades * network.charger_cost).sum()
    design = Design(upgrades, decompose(network, arcs, flow), float(profit))
    return Solution(design, outcome.bound, outcome.stop)


def solve_milp(network: Network, budget: Budget, seed: int) -> Solution:
    try:
        return solve_arcs(network, all_arcs(network), budget, seed)
    except Stop as stop:  # the model was not even built
        return Solution(None, np.inf, str(stop))
