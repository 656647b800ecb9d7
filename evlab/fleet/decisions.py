"""What own constraints and costs can say of a fleet plan."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from evlab.data.city import City
from evlab.fleet.quantities import Quantities
from evlab.rules import Constraints, Costs
from evlab.rules.own import OwnRules, own_rules
from evlab.rules.terms import Served, Terms, select

Names = str | Iterable[str] | None  # one, several, or with None all


class Decisions(NamedTuple):
    """The decisions, as cvxpy expressions.

    Attributes:
        served: by trip id, 1 or 0.
        vehicles_used: those that serve a trip.
        relocations, relocation_minutes: their number, and their driving time.
        relocations_between: a function of `origins` and `destinations`, each one station, several
            or by default all. It gives the number of relocations between them.
    """

    served: dict[str, Any]
    vehicles_used: Any
    relocations: Any
    relocation_minutes: Any
    relocations_between: Callable[..., Any] | None = None


def read_rules(city: City, constraints: Constraints | None, costs: Costs | None) -> OwnRules:
    stations = city.travel.minutes.index
    of, everywhere = Quantities(len(city.trips), len(stations)), np.arange(len(stations))
    terms, roads = Terms(of.size), of.road(everywhere[:, None], everywhere)
    moves = everywhere[:, None] != everywhere

    def relocations_between(origins: Names = None, destinations: Names = None) -> Any:
        at, to = (select("station", end, stations) for end in (origins, destinations))
        pairs = np.ix_(at.positions, to.positions)
        return terms.total(f"relocations_between({at.text}, {to.text})", roads[pairs][moves[pairs]])

    minutes = np.nan_to_num(city.travel.minutes.to_numpy(), posinf=0)
    decisions = Decisions(
        served=Served(terms, city.trips["trip"], np.arange(of.trips)),
        vehicles_used=terms.total("vehicles_used", np.array([of.vehicles])),
        relocations=terms.total("relocations", roads[moves]),
        relocation_minutes=terms.total("relocation_minutes", roads[moves], minutes[moves]),
        relocations_between=relocations_between,
    )
    return own_rules(terms, decisions, constraints, costs)
