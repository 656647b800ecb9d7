"""Playing a policy through days, and the replay's own count of the money."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from evlab.arrays import Floats
from evlab.engines.replay import orders
from evlab.engines.replay.events import LOG_IS_FULL
from evlab.engines.replay.world import Opening, Records, State, opening_state, take_rows
from evlab.operations.stage import Stage, opening_of
from evlab.scenario.assets import Assets


class Policy(Protocol):
    def begin_day(self, day: int) -> None:
        """Called at each midnight."""

    def play(self, state: State, until: float) -> int:
        """As `events.advance`, acting on the way. It is called again if the log was full."""

    def notes(self) -> list[str]:
        """For the result."""


class Run:
    """From the midnight of `first_day`. Unless `recorded`, it keeps the money and no rows."""

    def __init__(
        self,
        stage: Stage,
        assets: Assets,
        first_day: int = 0,
        recorded: bool = True,
        opening: Opening | None = None,
    ) -> None:
        self.stage, self.assets, self.first_day = stage, assets, first_day
        opening = opening or opening_of(stage.scenario, assets)
        self.state = opening_state(stage.world, opening, stage.midnight(first_day), recorded)
        self._rows: list[Records] = []

    @property
    def now(self) -> float:
        return float(self.state.totals["now"][0])

    def days(self, policy: Policy, until_day: int) -> Iterator[int]:
        """Yields each day once it has been played."""
        for day in range(self.first_day, until_day):
            policy.begin_day(day)
            while policy.play(self.state, self.stage.midnight(day + 1)) == LOG_IS_FULL:
                self.keep_rows()
            yield day

    def keep_rows(self) -> None:
        self._rows.append(take_rows(self.state))

    def finish(self) -> Records:
        """Charging ends now; a drive that has begun is completed. Returns all rows."""
        self.keep_rows()
        orders.close(self.stage.world, self.state)
        self.keep_rows()
        return np.concatenate(self._rows)

    def takings(self) -> float:
        """The revenue so far, less wear, electricity, and what the batteries lack."""
        stage = self.stage
        state = self.state
        totals, vehicles = state.totals[0], state.vehicles
        paid = np.interp(np.append(vehicles["since"], self.now), *stage.world.tariff)
        electricity = totals["electricity"] + vehicles["kw"] @ (paid[-1] - paid[:-1])
        lacking = (1 - orders.charges(state)) @ stage.world.types["battery_kwh"][vehicles["type"]]
        price = stage.prices.mean(0.0, stage.midnight(stage.period.days))
        first_owned = self.assets.chargers.any(axis=0).argmax()
        closing = lacking / stage.world.efficiency[first_owned] * price
        return float(totals["revenue"] - totals["wear"] - electricity - closing)

    def peak_cost_a_day(self) -> float:
        price = self.stage.scenario.settings.electricity.peak_price_per_kw_day
        return float(price * self.state.stations["peak_kw"].sum())


def fixed_costs(stage: Stage, assets: Assets) -> Floats:
    """Of the vehicles, chargers and staff, on each day of the period."""
    settings, midnights = stage.scenario.settings, stage.period.midnights()
    costs = np.zeros(stage.period.days)
    for counts, types in (
        (assets.vehicles, settings.vehicles),
        (assets.chargers, settings.chargers),
    ):
        costs += counts.sum(axis=0) @ [each.cost_per_day for each in types.values()]
    costs += (
        settings.staff.wage_per_hour
        * np.diff(stage.staff_minutes(assets.staff, midnights, 0.0))
        / 60
    )
    return costs
