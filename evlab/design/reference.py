"""The simulation's rules in plain Python, which the compiled one is tested and timed against."""

import numpy as np
from scipy.optimize import linprog

from evlab.design.instance import Demand, Design, Roads


def plain_day(roads: Roads, design: Design, demand: Demand, day: int) -> tuple[float, float]:
    """The minutes that users wait, and the cost of rebalancing."""
    times, socs = roads.curve.tolist()
    places, first = range(len(design.built)), demand.first[day].tolist()
    energy, travel = roads.energy.tolist(), roads.intervals.tolist()
    lots = [[socs[-1]] * count for count in design.vehicles]  # (23)
    queues = [[0 for _ in places] for _ in places]  # (18)
    driving: list[tuple[int, int, float]] = []
    waited = 0.0
    for interval in range(len(first) - 1):
        for arrival, place, soc in driving:  # (22)
            if arrival == interval:
                lots[place].append(soc)
        driving = [each for each in driving if each[0] > interval]
        for request in range(first[interval], first[interval + 1]):
            queues[demand.origin[request]][demand.destination[request]] += 1
        for origin in places:
            for to in places:  # (20)
                for _ in range(min(queues[origin][to], roads.capacity)):
                    enough = [soc for soc in lots[origin] if soc >= energy[origin][to] - 1e-9]
                    if not enough or travel[origin][to] > 1e6:  # or there is no road
                        break
                    lots[origin].remove(min(enough))
                    queues[origin][to] -= 1  # (17)
                    left = max(0.0, min(enough) - energy[origin][to])
                    driving.append((interval + travel[origin][to], to, left))
            if design.built[origin]:  # (25)
                later = np.interp(lots[origin], socs, times) + roads.minutes
                lots[origin] = np.interp(later, times, socs).tolist()
        waited += roads.minutes * sum(map(sum, queues))
    ending = [len(lots[place]) + sum(each[1] == place for each in driving) for place in places]
    return waited, _transport(roads, np.array(ending) - design.vehicles)


def _transport(roads: Roads, surplus: np.ndarray) -> float:
    """(31)-(34) as a linear program."""
    if roads.flat_cost:
        return float(surplus.clip(0).sum() * roads.move_cost[0, 0])
    each, every = np.eye(len(surplus)), np.ones(len(surplus))
    rows = np.vstack([np.kron(each, every), np.kron(every, each)])
    totals = np.concatenate([surplus.clip(0), (-surplus).clip(0)])
    return float(linprog(roads.move_cost.ravel(), A_eq=rows, b_eq=totals).fun or 0.0)
