"""Each kernel run once on a single rental, so that compiling never counts as solving."""

from functools import cache

import numpy as np

from evlab.engines.compiling import loading
from evlab.fleet.chains import pricing, walks
from evlab.fleet.chains.dispatch import quick_plan
from evlab.fleet.chains.exchange import Exchanges
from evlab.fleet.chains.grid import build_grid
from evlab.fleet.chains.master import Master
from evlab.fleet.chains.rules import NO_RULES
from evlab.fleet.charging import charge_on_demand, make_drivable
from evlab.fleet.instance import Instance
from evlab.fleet.visits import NONE


@cache
def load_kernels() -> None:
    """Those that every solve needs. The other process must first import, so it gets less."""
    with loading(meanwhile=load_pricing):
        _load_walks()
    with loading():
        load_pricing()


def load_pricing() -> None:
    instance = _one_rental()
    grid = build_grid(instance, 4, False, None, None)
    pricing.sweep(grid, np.zeros(1), pricing.empty_outlook(grid), NONE)
    charge_on_demand(instance, instance.row, np.zeros((2, 5)))
    Master(instance, NO_RULES, 0, 1).improve()


def _load_walks() -> None:
    instance, prices = _one_rental(), np.zeros(1)
    make_drivable(instance, instance.row, np.arange(2))  # first, as `load_pricing` ends with it
    grid = build_grid(instance, 4, False, None, None)
    outlook, nothing = pricing.empty_outlook(grid), np.zeros(0, np.int64)
    for table in outlook:
        table[:] = 0
    walks.greedy_chains(grid, outlook, walks.new_walk(grid, prices, NONE, 1), nothing, 0.0)
    list(walks.all_fragments(grid, prices, outlook, NONE, 1.0, 1))


@cache
@loading()
def load_quick_plan() -> None:
    quick_plan(_one_rental())


@cache
@loading()
def load_local_search() -> None:
    Exchanges(instance := _one_rental(), [[0]], np.random.default_rng(0)).move(instance, 0.0)


def _one_rental() -> Instance:
    one, index, square = np.ones(1), np.zeros(1, np.int64), np.zeros((1, 1))
    return Instance(
        row=index,
        station=index,
        needless=np.zeros((1, 1), bool),
        origin=index,
        destination=index,
        start=0 * one,
        end=one,
        energy=one / 2,
        gain=3 * one,
        relocation_minutes=square,
        relocation_energy=square,
        relocation_cost=square,
        vehicle_cost=1.0,
        max_vehicles=1,
        base_profit=0.0,
        charge_rate=1.0,
        min_soc=0.0,
        return_soc=0.0,
        wear_scale=1.0,
        wear_exponent=0.5,
        starts_full=False,
        charges=np.ones(1, bool),
        stops=index[:0],
        homes=index[:0],
        bonus=0.0,
    )
