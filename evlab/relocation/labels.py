"""The multi-label method: trajectories for the first epoch (Algorithm 4.1)."""

import numpy as np

from evlab.arrays import Ints
from evlab.engines.kernels import compiled
from evlab.errors import InputError
from evlab.realtime.chains import END, Chains, checked
from evlab.realtime.legs import FLAT, serve
from evlab.realtime.state import Network, Orders, Resources, State

MOST_LABELS = 5_000_000


def multi_label(state: State, link_labels: int, soc_weight: float) -> Chains:
    """Every label becomes a trajectory; none is dropped for being dominated."""
    flat, count = _label(state.network, state.orders, state.free, link_labels, soc_weight)
    if count > MOST_LABELS:
        raise InputError(
            f"With {len(state.orders.row):,} rentals booked by opening, Algorithm 4.1 makes "
            f"over {MOST_LABELS:,} trajectories. Lower link_labels, or use the method auto."
        )
    return checked(state, flat)


@compiled
def _label(
    network: Network, orders: Orders, free: Resources, link_labels: int, soc_weight: float
) -> tuple[Ints, int]:
    flat, count = [0][:0], 0
    for vehicle, station in enumerate(free.station):
        labels = [(0.0, free.soc[vehicle], END, END)]  # profit, charge, order, label before
        first = [0, 1]  # where the labels of the vehicle's start, and then of each order, begin
        for order in range(len(orders.row)):
            if network.given_up[0]:
                return np.zeros(0, np.int64), 0
            for node in range(order + 1):
                time, place = free.time[vehicle], station
                if node:
                    time, place = orders.end[node - 1], orders.destination[node - 1]
                gain, begun = (
                    orders.gain[order] - network.cost[place, orders.origin[order]],
                    len(labels),
                )
                for label in range(
                    first[node], first[node + 1] if time <= orders.start[order] + 1 else 0
                ):
                    profit, soc = labels[label][:2]
                    left = serve(network, orders, order, time, place, soc, time)[1]
                    if left > FLAT:
                        _keep(
                            labels,
                            begun,
                            (profit + gain, left, order, label),
                            link_labels,
                            soc_weight,
                        )
            first.append(len(labels))
            if count + len(labels) > MOST_LABELS:
                return np.zeros(0, np.int64), MOST_LABELS + 1
        for label in range(1, len(labels)):
            flat.append(vehicle)
            _back_track(labels, label, flat)
        count += len(labels) - 1
    return np.array(flat), count


Label = tuple[float, float, int, int]


@compiled
def _keep(labels: list[Label], begun: int, label: Label, most: int, soc_weight: float) -> None:
    """PromisingLabels: of those from `begun` on, the `most` with the best weighted sum."""

    def promise(each: Label) -> float:
        return (1 - soc_weight) * each[0] + soc_weight * 100 * each[1]

    if len(labels) - begun < most:
        labels.append(label)
        return
    worst = begun
    for at in range(begun + 1, len(labels)):
        worst = at if promise(labels[at]) < promise(labels[worst]) else worst
    if promise(label) > promise(labels[worst]):
        labels[worst] = label


@compiled
def _back_track(labels: list[Label], label: int, flat: list[int]) -> None:
    begun = len(flat)
    while label:
        flat.insert(begun, labels[label][2])
        label = labels[label][3]
    flat.append(END)
