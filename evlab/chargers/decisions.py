"""What own constraints and costs can say of a charger plan."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from evlab.arrays import Floats, Ints
from evlab.chargers.parameters import (
    Parameters,
    charger_types,
    is_metered,
    kw_a_level,
    planned_intervals,
)
from evlab.chargers.setting import Setting
from evlab.data.city import City
from evlab.engines.network.quantities import Quantities, number_quantities
from evlab.errors import InputError
from evlab.rules import Constraints, Costs
from evlab.rules.own import OwnRules, own_rules
from evlab.rules.terms import Served, Terms, select

Names = str | Iterable[str] | None  # one, several, or with None all


class Decisions:
    """The decisions, as cvxpy expressions. Totals are expectations over the scenarios.

    A *table* has a line for each scenario, and a column for each interval in `hours`. It is summed
    over the `stations` and `types` given: one name, several, or by default all.

    Attributes:
        served: by trip id, 1 or 0.
        vehicles_used: the size of the fleet.
        relocations, relocation_minutes: their number, and their driving time.
        new_chargers: the number of upgrades.
        hours: the hour of the clock at which each interval begins, as numbers.
        probability: of each scenario, as numbers.
    """

    def __init__(self, terms: Terms, city: City, parameters: Parameters, setting: Setting) -> None:
        self._terms, self._parameters, self._setting = terms, parameters, setting
        self._of = of = quantities_for(parameters, setting)
        steps = np.arange(planned_intervals(parameters))
        self.hours: Floats = (parameters.opening + steps * parameters.interval_minutes / 60) % 24
        self.probability: Floats = np.array([day.probability for day in setting.scenarios])
        self.vehicles_used = terms.total("vehicles_used", of.vehicles)
        self.new_chargers = terms.total("new_chargers", of.upgrades[:, 1:])
        self.relocations = terms.total("relocations", of.relocations, self.probability[:, None])
        minutes = np.nan_to_num(city.travel.minutes.to_numpy(), posinf=0)
        self.relocation_minutes = terms.total(
            "relocation_minutes", of.relocations_between, self.probability[:, None, None] * minutes
        )

    @cached_property
    def served(self) -> dict[str, Any]:
        return Served(self._terms, self._setting.trips["trip"], self._of.served)

    def new_chargers_at(self, stations: Names = None, types: Names = None) -> Any:
        """The upgrades at `stations` to the fast `types`."""
        at = select("station", stations, self._setting.stations)
        kinds = select("fast charger type", types, charger_types(self._parameters)[1:])
        upgrades = self._of.upgrades[np.ix_(at.positions, 1 + kinds.positions)]
        return self._terms.total(f"new_chargers_at({at.text}, {kinds.text})", upgrades)

    def vehicles_at(self, stations: Names = None) -> Any:
        """The vehicles that open and close the day at `stations`."""
        at = select("station", stations, self._setting.stations)
        return self._terms.total(f"vehicles_at({at.text})", self._of.vehicles[at.positions])

    def relocations_between(self, origins: Names = None, destinations: Names = None) -> Any:
        """The relocations from any of `origins` to any of `destinations`."""
        at, to = (select("station", end, self._setting.stations) for end in (origins, destinations))
        pairs = self._of.relocations_between[:, at.positions[:, None], to.positions]
        name = f"relocations_between({at.text}, {to.text})"
        return self._terms.total(name, pairs, self.probability[:, None, None])

    def relocations_from(self, stations: Names = None) -> Any:
        """A table of the relocations that leave `stations`."""
        return self._table("relocations_from", self._of.relocations_from, stations)

    def relocations_to(self, stations: Names = None) -> Any:
        """A table of the relocations that set out for `stations`."""
        return self._table("relocations_to", self._of.relocations_to, stations)

    def parked(self, stations: Names = None, types: Names = None) -> Any:
        """A table of the vehicles that stand at `stations` on chargers of the `types`."""
        kinds = select("charger type", types, charger_types(self._parameters))
        return self._table("parked", self._of.parked[:, :-1][..., kinds.positions], stations)

    def power(self, stations: Names = None) -> Any:
        """A table of the kW that `stations` draw from the grid."""
        if not is_metered(self._parameters):
            raise InputError(
                "A rule on power needs a plan that says when vehicles charge, at night too. Set "
                "smart_charging=True."
            )
        return self._table("power", self._of.charged, stations, kw_a_level(self._parameters))

    def _table(self, name: str, block: Ints, stations: Names, weight: float = 1.0) -> Any:
        at = select("station", stations, self._setting.stations)
        chosen = block[:, :, at.positions]
        summed = chosen.reshape(*block.shape[:2], int(np.prod(chosen.shape[2:])))
        return self._terms.table(f"{name}({at.text})", summed, weight)


def quantities_for(parameters: Parameters, setting: Setting) -> Quantities:
    stations, types = setting.chargers.shape
    days, requests = len(setting.scenarios), sum(len(day.trips) for day in setting.scenarios)
    return number_quantities(days, planned_intervals(parameters), stations, types, requests)


def read_rules(
    city: City,
    parameters: Parameters,
    setting: Setting,
    constraints: Constraints | None,
    costs: Costs | None,
) -> OwnRules | None:
    if constraints is None and costs is None:
        return None
    terms = Terms(quantities_for(parameters, setting).size)
    return own_rules(terms, Decisions(terms, city, parameters, setting), constraints, costs)
