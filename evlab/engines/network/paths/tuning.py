"""The constants that steer the search. None of them bears on the truth of a bound."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Money is in units of what a typical trip earns. A round is one of column generation.

    Attributes:
        root_rounds, node_rounds, dive_rounds: at most, for each relaxation. More give tighter
            bounds and surer choices, but fewer nodes and dives in the same time.
        converged: the convergence gap, as a share of the bound, at which a relaxation ends sooner.
        primal_weight, stiffness: see `first_order.improve`. Less stiffness steadies the duals, and
            slows them.
        crowding: a round traces each vehicle's path once for each of these; see `tracing.trace`.
            More values find more varied paths, and make a round longer.
        pooled, working: paths for each vehicle that are kept, and that the first-order method gets.
        whole: how near a whole number a value counts as one.
        sure: the share from which a dive fixes a path at once.
        asset_steps, path_steps: each step of a dive decides one in so many of what is open. More
            steps lose less, and take longer.
        repairs: how often a dive that fails starts again from part of what it had.
        completed: the most waiting vehicles that SCIP plans from the pool; see `completion`.
        freed: the range of a neighbourhood's vehicles. Larger ones are slower, and see further.
        least_regret: added to each vehicle's, so that a neighbourhood may draw any.
        core_arcs, core_nodes: what SCIP may have at a node's first visit; each visit doubles them,
            up to `most_effort` times as many, and `most_core_arcs`.
        core_halvings: of the regret, to make a core small enough.
        arcs_a_round: SCIP's work in rounds, of which the neighbourhoods get as many beforehand.
        vehicles_a_round: a round for more than these counts as several.
        poor, progress: while the first plan's gap is above the first, neighbourhoods come before
            the tree, as long as each `root_rounds` of them close the second share of that gap.
        costly, small_step: if a step of more paths than the second loses more than the first for
            each, the dive takes it back and fixes half as many.
    """

    root_rounds: int = 400
    node_rounds: int = 30
    dive_rounds: int = 4
    converged: float = 4e-4
    primal_weight: float = 7.0
    stiffness: float = 5.0
    crowding: tuple[float, ...] = (0.0, 0.12, 0.24, 0.36)
    pooled: int = 24
    working: int = 12
    whole: float = 0.05
    sure: float = 0.9
    asset_steps: int = 4
    path_steps: int = 8
    repairs: int = 6
    completed: int = 10
    freed: tuple[int, int] = (6, 22)
    least_regret: float = 0.02
    core_arcs: int = 2000
    core_nodes: int = 50
    most_effort: int = 2**20
    most_core_arcs: int = 200_000
    core_halvings: int = 8
    arcs_a_round: int = 8
    vehicles_a_round: int = 60
    poor: float = 0.01
    progress: float = 0.02
    costly: float = 0.05
    small_step: int = 20


TUNING = Tuning()
