"""The steps of a proof, each against all chains of a small instance.

The grids are absurdly coarse, so that a rounding in the wrong direction shows.
"""

import numpy as np
import pytest
from pytest import approx

from evlab import fleet
from evlab.fleet.chains import pricing, walks
from evlab.fleet.chains.certificate import certify
from evlab.fleet.chains.exchange import Exchanges
from evlab.fleet.chains.flow import flow_certificate
from evlab.fleet.chains.fragments import best_by_opening, continuations, split
from evlab.fleet.chains.grid import build_grid, exact_cells
from evlab.fleet.chains.rules import NO_RULES
from evlab.fleet.charging import total_value
from evlab.fleet.instance import build_instance
from evlab.fleet.visits import NONE, RENTAL, end_to_end
from tests.fleet.oracle import best_packing, random_city, subsets
from tests.fleet.oracle_of_hubs import with_hubs


def all_values(instance):
    values = {chain: total_value(instance, [chain]) for chain in subsets(len(instance.row))}
    return {chain: value for chain, value in values.items() if value > -1e20}


def priced(seed):
    """An instance, random prices, every chain's net value, and the grid's outlook."""
    rng, whole = np.random.default_rng(seed), seed % 3 == 0
    city, parameters = random_city(seed, count=9, whole=whole)
    # with no vehicle cost, no relocation is left out as dominated
    instance = build_instance(city, parameters.replace(fleet_size=9))
    prices = instance.gain * rng.uniform(0, 0.9, len(instance.row))
    net = {
        chain: value - prices[list(chain)].sum() for chain, value in all_values(instance).items()
    }
    grid = build_grid(
        instance, exact_cells(instance, 100) if whole else int(rng.integers(3, 60)), whole
    )
    outlook = pricing.empty_outlook(grid)
    pricing.sweep(grid, prices, outlook, NONE)
    best = [
        max(value for chain, value in net.items() if chain[0] == at) for at in range(len(prices))
    ]
    return instance, prices, net, np.array(best), grid, outlook


@pytest.mark.parametrize("seed", [*range(60), 1072, 1261])  # the last two keep a comfort charge
def test_the_grid_never_undervalues_a_chain_and_is_exact_on_whole_minutes(seed):
    _, _, _, best, grid, outlook = priced(seed)
    assert (outlook.first >= best - 1e-9).all()
    if not grid.rounding:
        assert outlook.first == approx(best)


@pytest.mark.parametrize("seed", range(60))
def test_enumeration_misses_no_fragment_of_a_good_chain(seed):
    instance, prices, net, best, grid, outlook = priced(seed)
    floor = np.quantile(list(net.values()), 0.6) - 1e-6
    found = {}
    for opening, *chains in walks.all_fragments(grid, prices, outlook, NONE, floor, batch=7):
        found |= (split if opening else continuations)(instance, *chains)
    wanted = split(instance, *end_to_end([chain for chain in net if net[chain] > floor]))
    assert {fragment: found.get(fragment) for fragment in wanted} == approx(wanted)
    assert best_by_opening(found, prices).clip(floor) == approx(best.clip(floor))


@pytest.mark.parametrize("seed", range(30))
def test_any_prices_give_a_true_bound(seed):
    instance = build_instance(*random_city(seed, count=8, whole=False))
    count, values = len(instance.row), all_values(instance)
    optimum = best_packing(values, count, instance.max_vehicles)
    for share in np.random.default_rng(seed).uniform(0, 1, (5, count)):
        prices, best = share * instance.gain, np.full(count, -np.inf)
        for chain, value in values.items():
            best[chain[0]] = max(best[chain[0]], value - prices[list(chain)].sum())
        assert certify(instance, prices, best, 0, instance.max_vehicles).bound >= optimum - 1e-9


@pytest.mark.parametrize("seed", range(60))
def test_the_flow_certificate_is_true(seed):
    instance = build_instance(*random_city(seed, count=9, whole=False))
    values, certificate = all_values(instance), flow_certificate(instance, NO_RULES, 60)
    assert (
        certificate.bound >= best_packing(values, len(instance.row), instance.max_vehicles) - 1e-6
    )
    if not instance.vehicle_cost:  # otherwise chains with dominated relocations are left out
        nets = [value - certificate.prices[list(chain)].sum() for chain, value in values.items()]
        assert max(nets) <= certificate.fee + 1e-6


@pytest.mark.parametrize("seed", range(60))
def test_auto_closes_the_gap_on_real_valued_data(seed):
    city, parameters = random_city(seed, count=11, whole=False)
    instance, result = build_instance(city, parameters), fleet.solve(city, parameters)
    optimum = best_packing(all_values(instance), len(instance.row), instance.max_vehicles)
    assert result.status == "optimal"
    assert result.objective == approx(optimum + instance.base_profit, abs=1e-3)


def estimate(instance, chain):
    """A chain's value. A free first charge spares up to a battery of the rentals' mean wear."""
    if not instance.starts_full:
        return total_value(instance, [chain])
    empty, exponent = 1 - instance.return_soc, instance.wear_exponent
    wear = instance.wear_scale * (empty**exponent - (empty - instance.energy).clip(0) ** exponent)
    spared = empty * wear.sum() / instance.energy.sum()
    all_worn = total_value(instance._replace(starts_full=False), [chain])
    return min(all_worn + spared, total_value(instance._replace(wear_scale=0.0), [chain]))


@pytest.mark.parametrize("seed", range(40))
def test_exchanges_keep_a_plan_valid_and_report_their_gain(seed):
    city, parameters = random_city(seed, count=40, whole=False)
    instance = build_instance(city, with_hubs(parameters, seed) if seed % 4 else parameters)
    plan, value = Exchanges(instance, [], np.random.default_rng(seed)), 0.0
    for _ in range(60):
        gain, chains = plan.move(instance, 0.0), plan.chains()
        value += gain
        rentals = end_to_end(chains)[0] & RENTAL
        assert gain >= -1e-9
        assert value == approx(sum(estimate(instance, each) for each in chains), rel=2e-3, abs=0.1)
        leeway = instance.starts_full * instance.wear_scale * len(chains) / 2  # of that estimate
        assert value == approx(total_value(instance, chains), rel=2e-3, abs=0.1 + leeway)
        assert len(set(rentals)) == len(rentals)
        assert len(chains) <= instance.max_vehicles
