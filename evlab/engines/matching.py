"""The assignment problem, for use inside kernels, which cannot call SciPy's."""

import numpy as np

from evlab.arrays import Floats, Ints
from evlab.engines.kernels import compiled

FAR = 1e300


@compiled
def cheapest_matching(cost: Floats) -> Ints:
    """Each row's column, or -1, in a cheapest matching of all rows or of all columns.

    The Hungarian method, by one shortest augmenting path for each line of the shorter side.
    """
    flipped = cost.shape[0] > cost.shape[1]
    lines = np.ascontiguousarray(cost.T) if flipped else cost
    count, width = lines.shape
    line_price, price = np.zeros(count), np.zeros(width + 1)
    holder, came_from = np.full(width + 1, -1), np.zeros(width + 1, np.int64)
    for line in range(count):
        place, holder[width] = width, line  # the spare last place holds the line to be matched
        distance, reached = np.full(width + 1, FAR), np.zeros(width + 1, np.bool_)
        while holder[place] >= 0:
            reached[place], own, step, nearest = True, holder[place], FAR, 0
            for other in range(width):
                if not reached[other]:
                    through = lines[own, other] - line_price[own] - price[other]
                    if through < distance[other]:
                        distance[other], came_from[other] = through, place
                    if distance[other] < step:
                        step, nearest = distance[other], other
            for other in range(width + 1):
                if reached[other]:
                    line_price[holder[other]] += step
                    price[other] -= step
                else:
                    distance[other] -= step
            place = nearest
        while place != width:
            holder[place], place = holder[came_from[place]], came_from[place]
    if flipped:
        return holder[:width]
    matched = np.full(count, -1)
    for place in range(width):
        if holder[place] >= 0:
            matched[holder[place]] = place
    return matched
