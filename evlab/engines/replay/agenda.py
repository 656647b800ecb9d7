"""The next event of each vehicle and person, in a binary heap; and the log of what has been."""

from typing import Any

from evlab.engines.kernels import inlined
from evlab.engines.replay.world import NONE, State


@inlined
def _is_before(state: State, one: int, other: int) -> bool:
    return bool(
        state.due[one] < state.due[other] or (state.due[one] == state.due[other] and one < other)
    )


@inlined
def schedule(state: State, actor: int, time: float) -> None:
    """Replace the actor's next event. At the same time, vehicles come before people."""
    heap, place, at = state.heap, state.place, state.place[actor]
    state.due[actor] = time
    while at > 0 and _is_before(state, actor, heap[(at - 1) // 2]):
        heap[at] = heap[(at - 1) // 2]
        place[heap[at]], at = at, (at - 1) // 2
    while 2 * at + 1 < len(heap):
        child = 2 * at + 1
        if child + 1 < len(heap) and _is_before(state, heap[child + 1], heap[child]):
            child += 1
        if not _is_before(state, heap[child], actor):
            break
        heap[at] = heap[child]
        place[heap[at]], at = at, child
    heap[at], place[actor] = actor, at


@inlined
def new_row(
    state: State, kind: int, origin: int, destination: int, start: float, end: float
) -> Any:
    """For the caller to fill in further. The log must be kept, and have room."""
    totals = state.totals[0]
    row = state.log[totals.rows]
    totals.rows += 1
    row.kind, row.origin, row.destination, row.start, row.end = (
        kind,
        origin,
        destination,
        start,
        end,
    )
    row.vehicle = row.staff = row.request = row.charger = NONE
    row.soc_start = row.soc_end = row.kw = 0.0
    return row


@inlined
def is_log_full(state: State) -> bool:
    """Half of it is kept for one event, and for what a policy does after it."""
    return bool(0 < len(state.log) < 2 * state.totals[0].rows)
