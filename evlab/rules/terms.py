"""The cvxpy variables that users write with. Each stands for a sum of a plan's quantities."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy.sparse import csr_array

from evlab.arrays import Floats, Ints
from evlab.data.names import known_name, tidy_name
from evlab.errors import InputError

MOST_NAMED = 3


class Definition(NamedTuple):
    """Both have the variable's shape, and a last axis to sum over."""

    quantities: Ints
    weights: Floats | float


class Terms:
    """The variables handed out so far, over `size` numbered quantities."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._definitions: dict[int, Definition] = {}

    def table(self, name: str, quantities: Ints, weights: Floats | float = 1.0) -> Any:
        """Sums over the last axis."""
        variable = cp.Variable(quantities.shape[:-1], name=name, nonneg=True)
        self._definitions[variable.id] = Definition(quantities, weights)
        return variable

    def total(self, name: str, quantities: Ints, weights: Floats | float = 1.0) -> Any:
        if isinstance(weights, np.ndarray):
            weights = np.broadcast_to(weights, quantities.shape).ravel()
        return self.table(name, quantities.ravel(), weights)

    def defines(self, variable: Any) -> bool:
        return variable.id in self._definitions

    def matrix(self, variables: list[Any]) -> csr_array:
        """A line for each entry of each variable, in cvxpy's order, which is column by column."""
        entries, quantities, lengths = [np.zeros(0)], [np.zeros(0, np.int64)], [0]
        for variable in variables:
            summed, weights = np.broadcast_arrays(*self._definitions[variable.id])
            for values, parts in ((summed, quantities), (weights, entries)):
                parts.append(np.moveaxis(values, -1, 0).ravel(order="F"))
            lengths += [summed.shape[-1]] * variable.size
        compressed = np.concatenate(entries), np.concatenate(quantities), np.cumsum(lengths)
        return csr_array(compressed, shape=(len(lengths) - 1, self.size))


class UnknownTripError(InputError, KeyError):
    __str__ = InputError.__str__


class Served(dict[str, Any]):
    """By trip id, 1 if the trip is served and 0 if not."""

    def __init__(self, terms: Terms, trips: Iterable[str], quantities: Ints) -> None:
        """An id that several scenarios have stands for the number of them that serve it."""
        positions: dict[str, list[int]] = {}
        for at, trip in enumerate(trips):
            positions.setdefault(trip, []).append(at)
        for trip, own in positions.items():
            self[trip] = terms.table(f"served[{trip!r}]", quantities[own])

    def __missing__(self, trip: object) -> Any:
        if isinstance(trip, str) and tidy_name(trip) in self:
            return self[tidy_name(trip)]
        hint = "Ids are text." if str(trip) in self else "Only the days that are planned count."
        some = ", ".join(map(repr, list(self)[:MOST_NAMED]))
        raise UnknownTripError(f"There is no trip {trip!r} among {some} and so on. {hint}")


class Selection(NamedTuple):
    positions: Ints
    text: str


def select(kind: str, wanted: str | Iterable[str] | None, known: Iterable[str]) -> Selection:
    """One name, several, or with None all. A name that is given twice counts once."""
    position = {name: at for at, name in enumerate(known)}
    if wanted is None:
        return Selection(np.arange(len(position)), "all")
    single = isinstance(wanted, str) or not isinstance(wanted, Iterable)
    given = map(str, [wanted] if single else wanted)
    names = list(dict.fromkeys(known_name(kind, name, position) for name in given))
    shown = [*names[:MOST_NAMED], "..."] if len(names) > MOST_NAMED else names
    return Selection(np.array([position[name] for name in names], np.int64), " ".join(shown))
