"""A penalty for each rental and a cost for each link, as in the paper's objective (10)."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import evlab
from evlab import fleet
from tests.fleet.oracle import best_packing, chain_cost, random_case, subsets
from tests.helpers import make_city

TRIPS = pd.DataFrame(
    {
        "origin": ["A", "A"],
        "destination": ["B", "B"],
        "start": ["2026-01-05 08:00", "2026-01-05 10:00"],
        "end": ["2026-01-05 08:30", "2026-01-05 10:30"],
    }
)
ROADS = pd.DataFrame({"origin": ["A", "B"], "destination": ["B", "A"], "minutes": 10})


def brute_force(trips, travel, p, penalties, links):
    minutes = np.array([end - start for _, _, start, end in trips])
    penalties = np.where(np.isnan(penalties), p.penalty * minutes, penalties)

    def value(chain):
        own = [trips[at] for at in chain]
        pairs = [(before[1], after[0]) for before, after in pairwise(own)]
        moves = sum(links.get(pair, p.relocation_cost * travel.get(pair, 0)) for pair in pairs)
        gain = (p.price * minutes + penalties)[list(chain)].sum()
        wear = chain_cost(own, travel, p.replace(relocation_cost=0))
        return gain - moves - wear - (p.vehicle_cost if p.fleet_size is None else 0)

    values = {chain: value(chain) for chain in subsets(len(trips))}
    fixed = penalties.sum() + p.vehicle_cost * (p.fleet_size or 0)
    return best_packing(values, len(trips), p.fleet_size or len(trips)) - fixed


@pytest.mark.parametrize(
    ("method", "count", "seed"),
    [("auto", 7, seed) for seed in range(30)]
    + [(method, 4, seed) for method in ("milp", "minlp") for seed in range(6)],
)
def test_every_method_finds_the_brute_force_optimum(method, count, seed):
    trips, travel, parameters = random_case(seed, count)
    rng = np.random.default_rng(seed)
    penalties = rng.choice([np.nan, 0, 3, 60], count)
    links = {pair: rng.choice([0.0, 1, 9, 50]) for pair in travel if rng.random() < 0.8}
    city = make_city(trips, travel)
    city = replace(
        city,
        trips=city.trips.assign(penalty=penalties),
        relocation_costs=pd.Series(links).unstack(),
    )
    result = fleet.solve(city, parameters, method=method)
    best = brute_force(trips, travel, parameters, penalties, links)
    assert result.objective == approx(best, abs=0.2 if method == "milp" else 1e-2)
    assert result.bound >= best - 1e-2


def test_both_are_read_from_files(tmp_path):
    """One vehicle. It returns for the second trip only if 15 and its penalty pay for the link."""
    parameters = fleet.Parameters(fleet_size=1, vehicle_cost=0, wear=False)
    for penalty, cost, profit in [("€4", "€18", 30 - 18), ("€2", "€18", 15 - 2), ("2", "", 30 - 3)]:
        TRIPS.assign(penalty=["9", penalty]).to_csv(tmp_path / "trips.csv", index=False)
        ROADS.assign(relocation_cost=["1", cost]).to_csv(tmp_path / "roads.csv", index=False)
        city = evlab.read(tmp_path / "trips.csv", travel=tmp_path / "roads.csv")
        assert fleet.solve(city, parameters).objective == approx(profit)


@pytest.mark.parametrize("study", ["relocation", "staff", "assignment"])
def test_the_real_time_studies_pay_a_trip_s_own_penalty(study):
    city = evlab.read(TRIPS.assign(penalty=[5, 7], energy=2), travel=ROADS)
    assert getattr(evlab, study).solve(city).objective == approx(-12)


def test_a_study_that_has_neither_term_says_so():
    city = evlab.read(TRIPS.assign(penalty=5), travel=ROADS.assign(relocation_cost=1))
    notes = " ".join(evlab.chargers.solve(city).notes)
    assert "The column penalty is not used" in notes
    assert "The column relocation_cost is not used" in notes


@pytest.mark.parametrize(
    "costs",
    [
        3,
        pd.DataFrame({"A": [1]}),
        pd.DataFrame({"A": [-1]}, ["B"]),
        pd.DataFrame({"A": ["x"]}, ["B"]),
    ],
)
def test_costs_that_are_no_table_of_amounts_are_refused(costs):
    with pytest.raises(evlab.InputError, match="relocation_costs must be"):
        fleet.solve(replace(evlab.read(TRIPS, travel=ROADS), relocation_costs=costs))


def test_the_linearised_profit_overstates_more_as_the_tolerance_grows():
    city = evlab.standin.suzhou(4)
    best = fleet.solve(city).objective
    fine, coarse = (
        fleet.solve(city, fleet.Parameters(tolerance=each), method="milp").kpis["linearised_profit"]
        for each in (0.01, 0.25)
    )
    assert best <= fine < coarse
