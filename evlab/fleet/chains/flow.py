"""A first bound where chains are long: a flow of vehicles that never wait to charge."""

from typing import Any

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import block_array, csr_array, eye_array, vstack
from scipy.sparse.csgraph import maximum_bipartite_matching

from evlab.arrays import Ints
from evlab.fleet.chains.certificate import Certificate
from evlab.fleet.chains.departures import connections, departures_of, queues
from evlab.fleet.chains.rules import Rules
from evlab.fleet.instance import SLACK, UNREACHABLE, Instance, least_wear

MOST_MATCHED = 3000  # rentals
MOST_MOVES = 250_000  # beyond this, column generation is the quicker way to a bound


def flow_certificate(instance: Instance, rules: Rules, seconds: float) -> Certificate | None:
    """The optimum of a linear program and its duals; None if it is too large or time runs out.

    Wear is at its least. Free first charges are pooled, and what the fleet uses beyond them
    wears at the lowest rate. With short trips, little is lost by either. Homes are left out.
    """
    has_ways = len(instance.stops) + len(instance.homes) > 0
    if has_ways and (rules.rows or instance.relocation_cost.min() < 0):
        return None
    can_split, instance = len(instance.stops) > 0, _without_stops(instance)
    departures = departures_of(instance)
    count, first = len(instance.row), connections(instance, departures)[0]
    if np.count_nonzero(first >= 0) > MOST_MOVES:
        return None
    rental, station = np.nonzero(first >= 0)
    pair = instance.destination[rental], station
    drive, following = instance.relocation_energy[pair], queues(departures)[0]
    waits = np.flatnonzero(following >= 0)
    one = eye_array(count, format="csc")
    slope = (
        instance.wear_scale
        * instance.wear_exponent
        * (1 - instance.min_soc) ** (instance.wear_exponent - 1)
    )

    drive_wear = least_wear(instance, instance.min_soc, drive)
    if can_split:
        drive_wear = np.minimum(drive_wear, slope * drive)

    # Columns: serve a rental, move on from it, wait for the next departure, add a vehicle, charge.
    values: list[Any] = [
        instance.gain - least_wear(instance, instance.return_soc, instance.energy),
        -instance.relocation_cost[pair] - drive_wear,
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


def fewest_vehicles(instance: Instance) -> int:
    """That could serve all rentals if batteries set no limit; for many, those out at once."""
    count, start, end = len(instance.row), instance.start, instance.end
    if count > MOST_MATCHED:
        return int((np.arange(1, count + 1) - np.searchsorted(np.sort(end), start + SLACK)).max())
    minutes = _without_stops(instance).relocation_minutes[instance.destination][:, instance.origin]
    follows = csr_array(end[:, None] + minutes <= start + SLACK)
    return int(np.count_nonzero(maximum_bipartite_matching(follows) < 0))


def _without_stops(instance: Instance) -> Instance:
    """Every station charges, and a road is in each respect as good as any way by a stop."""
    exists, tables = instance.relocation_minutes < UNREACHABLE, dict[str, Any]()
    for name in ("relocation_minutes", "relocation_energy", "relocation_cost"):
        direct = getattr(instance, name)
        best = direct = np.where(exists, direct, UNREACHABLE) if len(instance.stops) else direct
        for stop in instance.stops:
            best = np.minimum(best, direct[:, stop, None] + direct[stop])
        tables[name] = best
    needless = instance.needless & (not len(instance.stops))
    everywhere = np.ones_like(instance.charges)
    return instance._replace(
        **tables, needless=needless, charges=everywhere, stops=instance.stops[:0]
    )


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
