"""What no assets and no policy can beat on given days, even with hindsight."""

import math

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from evlab.arrays import Floats, Ints
from evlab.engines.replay.world import NEVER, NONE, SLACK, Records
from evlab.operations.stage import Stage, battery_shares, is_servable

MOST_TRIPS, MOST_SECONDS = 30_000, 60.0


def hindsight_bound(stage: Stage, seconds: float, days_before: int = 0) -> float:
    """Return a bound on the profit a day after the first `days_before`, or infinity for none.

    It is a linear program of vehicle flows:

    - A trip earns its revenue less the least wear and electricity that any type could have.
    - Batteries, chargers and spots set no limit, and each vehicle costs what the cheapest does.
    - A relocation costs the wages and time of the shortest drive from its origin. It leads into a
      pool, from which a vehicle can start any trip. The fleet begins in that pool.

    A negative price could make driving pay, so there is then no bound.
    """
    world = stage.world
    settings = stage.scenario.settings
    own = stage.requests_of(days_before, stage.period.days)
    days = stage.period.days - days_before
    trips = world.requests[own][is_servable(stage, own)]
    trips = trips[trips["is_cancelled"] == 0]
    if len(trips) > MOST_TRIPS or stage.prices.per_kwh.min() < 0 or seconds <= 0:
        return math.inf
    if not len(trips):
        return 0.0
    pool = len(world.reach)
    drive = np.where(np.eye(pool, dtype=bool), NEVER, world.road_minutes).min(axis=1)
    drive = drive[trips["destination"]]
    can_move = np.flatnonzero(drive < NEVER)
    wages = settings.staff.wage_per_hour / 60 * (world.handling_minutes + drive[can_move])

    # The variables: each way for a trip to get its vehicle, and each way to leave it.
    sources = np.column_stack([world.reach[trips["origin"]], np.full(len(trips), pool)])
    taker, column = np.nonzero(sources != NONE)
    giver = np.append(np.arange(len(trips)), can_move)
    place = np.concatenate(
        [sources[taker, column], trips["destination"], np.full(len(can_move), pool)]
    )
    freed = np.append(trips["end"], trips["end"][can_move] + drive[can_move])
    sign = np.append(np.full(len(taker), -1.0), np.ones(len(giver)))
    balance, opening = _balance(place, np.append(trips["start"][taker], freed - SLACK), sign, pool)

    nodes, ways = balance.shape[0], len(sign)
    by_trip = sparse.csr_array(
        (sign, (np.append(taker, giver), np.arange(ways))), (len(trips), ways + nodes)
    )
    cheapest = min(each.cost_per_day for each in settings.vehicles.values())
    gains = np.concatenate([_margins(stage, trips)[taker], np.zeros(len(trips)), -wages])
    answer = linprog(  # type: ignore[call-overload]  # its stubs know no sparse arrays
        -np.append(gains, -cheapest * days * opening),
        A_ub=by_trip.maximum(0),
        b_ub=np.ones(len(trips)),
        A_eq=sparse.vstack([balance, by_trip]),
        b_eq=np.zeros(nodes + len(trips)),
        method="highs-ipm",
        options={"time_limit": min(seconds, MOST_SECONDS)},
    )
    return max(0.0, -float(answer.fun) / days) if answer.status == 0 else math.inf


def _balance(place: Ints, time: Floats, sign: Floats, pool: int) -> tuple[sparse.csr_array, Floats]:
    """A row for each run of arrivals and then departures at a place, and which rows are last.

    After the events' columns come those of the vehicles that wait after each run. Those who wait
    after a place's last run open the pool, as if for the same days again.
    """
    order = np.lexsort((-sign, time, place))
    is_first = np.append(True, np.diff(place[order]) != 0)
    begins = is_first | np.append(True, np.diff(sign[order]) > 0)
    node = np.empty(len(order), np.int64)
    node[order] = begins.cumsum() - 1
    nodes = np.arange(begins.sum())
    is_last = np.append(is_first[begins][1:], True)
    following = np.where(is_last, node[place == pool].min(), nodes + 1)
    rows = np.concatenate([node, nodes, following])
    columns = np.concatenate([np.arange(len(sign)), len(sign) + nodes, len(sign) + nodes])
    values = np.concatenate([sign, -np.ones(len(nodes)), np.ones(len(nodes))])
    return sparse.csr_array((values, (rows, columns))), is_last.astype(float)


def _margins(stage: Stage, trips: Records) -> Floats:
    """Wear is least at the bottom of the battery."""
    world = stage.world
    price, depth = stage.prices.per_kwh.min() / world.efficiency.max(), 1 - world.reserve
    share = battery_shares(trips, world.types)
    wear = depth**world.wear_exponent - (depth - share).clip(0) ** world.wear_exponent
    costs = share * world.types["battery_kwh"] * price + world.types["wear_scale"] * wear
    margins: Floats = trips["revenue"] - costs.min(axis=1)
    return margins
