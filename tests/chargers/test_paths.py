"""The parts of `auto`, against the network written out arc by arc."""

from collections import defaultdict

import numpy as np
import pytest
from pytest import approx

import evlab
from evlab.budget import Budget
from evlab.chargers import Parameters
from evlab.engines.network.arcs import all_arcs, count_arcs, head
from evlab.engines.network.moves import decode
from evlab.engines.network.network import Paths
from evlab.engines.network.paths.columns import reduced_profits, tally
from evlab.engines.network.paths.core import core_arcs
from evlab.engines.network.paths.dive import dive, finished
from evlab.engines.network.paths.master import Master
from evlab.engines.network.paths.neighbourhood import in_the_way
from evlab.engines.network.paths.pricing import STUCK
from evlab.engines.network.paths.search import Search
from tests.chargers import oracle_of_options
from tests.chargers.oracle import tiny
from tests.chargers.test_heuristics import instance_of
from tests.helpers import make_city


def every_path(network, scenario, home):
    arcs, leaving = all_arcs(network), defaultdict(list)
    moves = decode(network, arcs.move)
    chargers = np.where(moves.is_stay, moves.charger, -1)
    heads = zip(*head(network, arcs), strict=True)
    for *tail, move, charger, to in zip(*arcs, chargers, heads, strict=True):
        leaving[tuple(tail)].append((move, charger, to))

    def go(node, plugged, path):
        if node[1] > network.closing:
            yield path
        for move, charger, to in leaving[node]:
            if -1 in (plugged, charger) or plugged == charger:
                yield from go(to, charger, [*path, (*node, move)])

    return list(go((scenario, 0, home, network.full), -1, []))


@pytest.mark.parametrize("seed", range(24))
def test_the_sweep_and_the_core_agree_with_a_list_of_all_paths(seed):
    case = tiny(seed, intervals=4) if seed < 12 else oracle_of_options.tiny(seed)[:2]
    network = instance_of(*case)
    assert len(all_arcs(network).move) <= count_arcs(network)
    master, regret = Master(network, np.random.default_rng(seed)), 2.0
    of, waiting = master.rows.quantities, master.residual.waiting
    prices = master.best_prices = master.rng.uniform(-1, 2, of.size)
    prices[of.start] = 0
    prices[of.charged] *= network.meter is not None

    def gains(paths):
        return reduced_profits(tally(network, master.rows, paths), prices, master.residual.ceilings)

    best, core = np.zeros(waiting.shape), set()
    for scenario, home in np.argwhere(waiting):
        paths = every_path(network, scenario, home)
        moves = np.full((len(paths), network.closing + 1), -1)
        for at, path in enumerate(paths):
            moves[at, [arc[1] for arc in path]] = [arc[-1] for arc in path]
        own = gains(Paths(np.full(len(paths), scenario), np.full(len(paths), home), moves))
        best[scenario, home] = own.max()
        core.update(*(paths[at] for at in np.flatnonzero(own >= own.max() - regret)))
    values, traced = master.best_paths(prices, waiting)
    assert values[waiting > 0] == approx(best[waiting > 0])
    assert gains(traced) == approx(best[traced.scenario, traced.home])
    assert set(zip(*core_arcs(master, regret, 10**6), strict=True)) == core
    assert core_arcs(master, regret, len(core) - 1) is None


def test_a_dive_that_strands_a_vehicle_is_repaired():
    """With one spot each and no staff, A's trip to B leaves B's vehicle nowhere to go."""
    city = make_city([("A", "B", 480, 540), ("B", "B", 420, 450)])
    search = Search(instance_of(city, Parameters(spots=1, staff=0)), Budget(60), 0)
    root = search.root
    paths = root.best_paths(np.zeros(root.rows.quantities.size), root.residual.waiting)[1]
    stranding = root.restricted(
        paths.take(paths.home == 0), root.residual.least, root.residual.least
    )
    stranding.step()
    assert stranding.bound < STUCK
    assert in_the_way(root, stranding.residual).any()
    search.relax(root, 5)
    search.dive(stranding)
    assert search.best.profit == approx(6.5)


@pytest.mark.parametrize("total", [1, 7, 30])
def test_a_dive_from_a_rough_relaxation_still_meets_a_fixed_total(total):
    network = instance_of(evlab.standin.nice(10), Parameters(total_chargers=total))
    master = Master(network, np.random.default_rng(0))
    master.step()
    design = finished(dive(master, lambda each: each.step() is None))
    assert design.upgrades.sum() == total
