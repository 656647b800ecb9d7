"""The parts of `auto`, against the network written out arc by arc."""

from collections import defaultdict

import numpy as np
import pytest
from pytest import approx

import evlab
from evlab.budget import Budget
from evlab.chargers import Parameters
from evlab.engines.network.arcs import all_arcs, count_arcs, head
from evlab.engines.network.network import Paths
from evlab.engines.network.paths.columns import as_columns
from evlab.engines.network.paths.core import core_arcs
from evlab.engines.network.paths.dive import dive, finished
from evlab.engines.network.paths.master import Master
from evlab.engines.network.paths.neighbourhood import in_the_way
from evlab.engines.network.paths.pricing import STUCK
from evlab.engines.network.paths.search import Search
from tests.chargers.oracle import tiny
from tests.chargers.test_heuristics import instance_of
from tests.helpers import make_city


def every_path(network, scenario, home):
    arcs, leaving, types = all_arcs(network), defaultdict(list), len(network.charged)
    for *tail, move, to in zip(*arcs, zip(*head(network, arcs), strict=True), strict=True):
        leaving[tuple(tail)].append((move, to))

    def go(node, path):
        if node[1] > network.closing:
            yield path
        for move, to in leaving[node]:
            if not (path and path[-1][-1] != move and max(path[-1][-1], move) < types):
                yield from go(to, [*path, (*node, move)])

    return list(go((scenario, 0, home, network.full), []))


@pytest.mark.parametrize("seed", range(12))
def test_the_sweep_and_the_core_agree_with_a_list_of_all_paths(seed):
    network = instance_of(*tiny(seed, intervals=4))
    assert len(all_arcs(network).move) <= count_arcs(network)
    master, regret = Master(network, np.random.default_rng(seed)), 2.0
    prices = master.rng.uniform(0, 3, len(master.duals))
    prices[master.rows.start] = 0

    def gains(fleet):
        columns = as_columns(network, master.rows, fleet)
        return columns.profit - columns.matrix(len(prices)) @ prices

    total, core = 0.0, set()
    for scenario, home in np.argwhere(master.residual.waiting):
        paths = every_path(network, scenario, home)
        moves = np.full((len(paths), network.closing + 1), -1)
        for at, path in enumerate(paths):
            moves[at, [arc[1] for arc in path]] = [arc[-1] for arc in path]
        own = gains(Paths(np.full(len(paths), scenario), np.full(len(paths), home), moves))
        total += own.max() * network.vehicles[home]
        core.update(*(paths[at] for at in np.flatnonzero(own >= own.max() - regret)))
    value, traced = master.best_paths(prices, master.residual.waiting)
    assert (value, gains(traced).sum()) == approx((total, total))
    assert set(zip(*core_arcs(network, master.rows, prices, regret, 10**6), strict=True)) == core
    assert core_arcs(network, master.rows, prices, regret, len(core) - 1) is None


def test_a_dive_that_strands_a_vehicle_is_repaired():
    """With one spot each and no staff, A's trip to B leaves B's vehicle nowhere to go."""
    city = make_city([("A", "B", 480, 540), ("B", "B", 420, 450)])
    search = Search(instance_of(city, Parameters(spots=1, staff=0)), Budget(60), 0)
    root = search.root
    paths = root.best_paths(np.zeros(len(root.duals)), root.residual.waiting)[1]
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
