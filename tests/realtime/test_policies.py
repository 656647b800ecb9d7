"""One epoch's decisions, against brute force and the printed algorithms."""

import numpy as np
import pytest
from pytest import approx

import evlab
from evlab import relocation, staff
from evlab.budget import Budget
from evlab.engines.solver import Subproblem, maximise_binary
from evlab.realtime.chains import END, checked
from evlab.realtime.pricing import Priced
from evlab.realtime.scheduler import concurrent
from evlab.relocation import packing
from evlab.relocation.exact import Exact
from evlab.relocation.labels import multi_label
from tests.helpers import make_city
from tests.realtime.oracle import algorithm_5_1, best_packing, every_chain, opening_state, rough_day


def known_state(seed, trips=9):
    city, settings = rough_day(seed, trips, known=True)
    parameters = relocation.Parameters(**settings)
    return opening_state(city, parameters, relocation.parameters.costs(parameters))


def as_dict(chains):
    spans = zip(chains.vehicle, chains.offsets, chains.offsets[1:], chains.value, strict=False)
    return {(vehicle, tuple(chains.orders[a:b])): value for vehicle, a, b, value in spans}


@pytest.mark.parametrize("seed", range(20))
def test_labels_find_the_best_chains_and_all_that_are_nearly_as_good(seed):
    state = known_state(seed, 14)
    prices = np.random.default_rng(seed).uniform(0, 8, 14)
    priced, near, every = Priced(state, prices), {}, {}
    for vehicle in range(3):
        chains = every_chain(state, vehicle)
        gains = {chain: value - prices[list(chain)].sum() for chain, value in chains.items()}
        assert priced.best[vehicle] == approx(max(gains.values()))
        every |= {(vehicle, chain): value for chain, value in chains.items() if chain}
        near |= {
            (vehicle, each): chains[each]
            for each in gains
            if each and gains[each] >= priced.best[vehicle] - 4
        }
    assert as_dict(priced.within(4.0, 10**6)) == approx(near)
    traced = priced.trace(np.arange(3), np.zeros(1))
    assert traced.value.sum() - prices[traced.orders].sum() == approx(priced.best.sum())
    assert as_dict(multi_label(state, 10**6, 0.0)) == approx(every)


def test_the_multi_label_method_keeps_the_best_labels_of_each_link():
    state = known_state(2, 18)
    every = as_dict(multi_label(state, 10**6, 0.0))
    kept = as_dict(multi_label(state, 1, 0.0))
    links = [(vehicle, chain[-2:]) for vehicle, chain in kept]
    assert len(set(links)) == len(links) < len(every)
    assert kept.keys() <= every.keys()
    assert as_dict(multi_label(state, 1, 1.0)).keys() != kept.keys()


def test_a_repaired_chain_loses_only_what_it_cannot_serve():
    city = make_city([("A", "A", 0, 60), ("A", "A", 30, 40), ("A", "A", 70, 80)])
    parameters = relocation.Parameters(vehicles=1)
    state = opening_state(city, parameters, relocation.parameters.costs(parameters))
    assert as_dict(checked(state, np.array([0, 0, 1, 2, END, 0, END]))) == {
        (0, (0, 2)): approx(31.5)
    }


@pytest.mark.parametrize("seed", range(25))
def test_an_epoch_is_solved_as_well_as_by_brute_force(seed):
    state = known_state(seed, 11)
    best, bound = Exact(Budget(60), 0.0, patient=False).optimise(state)
    assert (best.value.sum(), bound) == approx((best_packing(state),) * 2, rel=1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_cuts_and_enumeration_agree_with_scip_on_the_whole_set_packing(seed, monkeypatch):
    parameters = relocation.Parameters(vehicles=6, draw=seed)
    city = evlab.standin.relocation_day(8, 26, 0, 0, seed)
    state = opening_state(city, parameters, relocation.parameters.costs(parameters))
    every = multi_label(state, 10**6, 0.0)
    rows = every.matrix(26, 6).T.tocsr()
    limits = np.full(32, -np.inf), np.ones(32), Subproblem(0.0, -1), Budget(60)
    optimum = every.value @ maximise_binary(every.value, rows, *limits)[0]
    for rounds in (packing.CUT_ROUNDS, 0):
        monkeypatch.setattr(packing, "CUT_ROUNDS", rounds)
        best, bound = Exact(Budget(60), 0.0, patient=False).optimise(state)
        assert (best.value.sum(), bound) == approx((optimum, optimum), rel=1e-5)


def test_a_cut_closes_the_gap_of_an_odd_cycle():
    city = make_city([("A", "A", start, start + 10) for start in (0, 20, 40)])
    parameters = relocation.Parameters(vehicles=3)
    state = opening_state(city, parameters, relocation.parameters.costs(parameters))
    relaxation = packing.Relaxation(state)
    relaxation.enter(checked(state, np.array([0, 0, 1, END, 1, 1, 2, END, 2, 0, 2, END])))
    assert relaxation.value == approx(13.5)
    assert relaxation.cut()
    assert relaxation.value == approx(9)
    assert not relaxation.cut()


@pytest.mark.parametrize("seed", range(20))
def test_the_concurrent_scheduler_is_algorithm_5_1(seed):
    city, settings = rough_day(seed, 25, known=True)
    parameters = staff.Parameters(
        **settings | {"vehicles": 5}, staff=seed % 4, electricity_cost=0.2
    )
    state = opening_state(city, parameters, staff.parameters.costs(parameters))
    dispatch = concurrent(state)
    assert list(zip(dispatch.vehicle, dispatch.staff, strict=True)) == algorithm_5_1(state)
