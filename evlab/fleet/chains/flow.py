"""A first bound where chains are long: a flow of vehicles that never wait to charge."""

from typing import Any

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import block_array, csr_array, eye_array, vstack

from evlab.arrays import Ints
from evlab.fleet.chains.certificate import Certificate
from evlab.fleet.chains.grid import connections, departure_order
from evlab.fleet.chains.rules import Rules
from evlab.fleet.instance import Instance, least_wear

MOST_MOVES = 250_000  # beyond this, column generation is the quicker way to a bound


def flow_certificate(instance: Instance, rules: Rules, seconds: float) -> Certificate | None:
    """The optimum of a linear program and its duals; None if it is too large or time runs out.

    Wear is at its least. Free first charges are pooled, and what the fleet uses beyond them
    wears at the lowest rate. With short trips, little is lost by either.
    """
    count, first = len(instance.row), connections(instance)[0]
    if np.count_nonzero(first >= 0) > MOST_MOVES:
        return None
    rental, station = np.nonzero(first >= 0)
    pair = instance.destination[rental], station
    drive, following = instance.relocation_energy[pair], departure_order(instance)[0]
    waits = np.flatnonzero(following >= 0)
    one = eye_array(count, format="csc")
    slope = (
        instance.wear_scale
        * instance.wear_exponent
        * (1 - instance.min_soc) ** (instance.wear_exponent - 1)
    )

    # Columns: serve a rental, move on from it, wait for the next departure, add a vehicle, charge.
    values: list[Any] = [
        instance.gain - least_wear(instance, instance.return_soc, instance.energy),
        -instance.relocation_cost[pair] - least_wear(instance, instance.min_soc, drive),
        np.zeros(len(waits)),
        np.full(count, -instance.vehicle_cost),
        [-slope * instance.starts_full],
    ]
    vehicles = csr_array(np.ones((1, count)))
    blocks: Any = [
        [one, None, None, None, None],  # served at most once
        [-one, one[:, rental], None, None, None],  # only a vehicle that served it moves on
        [
            one,
            -one[:, first[rental, station]],
            one[:, waits] - one[:, following[waits]],
            -one,
            None,
        ],
        [None, None, None, vehicles, None],
        [
            instance.energy[None],
            drive[None],
            None,
            (instance.return_soc - 1) * vehicles,
            [[-1]],
        ],
    ]
    rows: Any = block_array(blocks)
    limits = np.concatenate([np.ones(count), np.zeros(2 * count), [instance.max_vehicles, 0]])
    own, equal = _own_rows(instance, rules, pair, len(waits)), rules.lower == rules.upper
    rows = vstack([rows, own, -own[equal]]) if rules.rows else rows
    limits = np.concatenate([limits, rules.upper, -rules.upper[equal]])
    solved = linprog(-np.concatenate(values), rows, limits, options={"time_limit": seconds})
    if not solved.success:
        return None
    duals = -solved.ineqlin.marginals.clip(max=0)
    tolls, below = np.split(duals[3 * count + 2 :].copy(), [rules.rows])
    tolls[equal] -= below
    return Certificate(float(duals @ limits), duals[:count], float(duals[3 * count]), tolls)


def _own_rows(instance: Instance, rules: Rules, pair: tuple[Ints, Ints], waits: int) -> csr_array:
    if not rules.rows:
        return csr_array((0, 0))
    roads = rules.of.road(instance.station[pair[0]], instance.station[pair[1]])
    vehicles = np.full(len(instance.row), rules.of.vehicles)
    columns: list[Any] = [
        rules.matrix[instance.row],
        rules.matrix[roads],
        csr_array((waits, rules.rows)),
        rules.matrix[vehicles],
        csr_array((1, rules.rows)),
    ]
    return csr_array(vstack(columns).T)
