"""The simulation as a Gymnasium environment. It needs `pip install 'evlab[gym]'`."""

import time
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from evlab.engines.replay import orders
from evlab.engines.replay.events import LOG_IS_FULL
from evlab.engines.replay.world import NEVER, REFUSED, STANDING
from evlab.errors import InputError, unknown_name
from evlab.operations.policies.own import OwnPolicy, known_requests
from evlab.operations.run import Run, fixed_costs
from evlab.operations.simulation import result_of
from evlab.operations.stage import build_stage
from evlab.result import Result
from evlab.scenario.assets import Source, read_assets
from evlab.scenario.period import Day, period_of
from evlab.scenario.scenario import Scenario, checked_scenario

Arrays = dict[str, np.ndarray]
HOURS_AHEAD = 24


class Environment(gymnasium.Env[Arrays, Arrays]):
    """An episode is all the days, and a step lasts the scenario's `policy.epoch_minutes`.

    The rewards add up to the profit of all days. docs/simulation.md lists the observations and
    actions.

    Args:
        scenario, assets, first_day, last_day: as in `simulate`.
    """

    def __init__(
        self, scenario: Scenario, assets: Source, first_day: Day = None, last_day: Day = None
    ) -> None:
        scenario, self._notes = checked_scenario(scenario), list[str]()
        self._assets = read_assets(scenario, assets)
        self._stage = stage = build_stage(
            scenario, period_of(scenario, first_day, last_day, self._notes)
        )
        vehicles, people = int(self._assets.vehicles.sum()), int(self._assets.staff.sum())
        stations, dearest = len(stage.world.reach), float(np.abs(stage.prices.per_kwh).max()) + 1
        if not vehicles:
            raise InputError("The assets have no vehicle, so there is nothing to act on.")
        observations: dict[str, spaces.Space[Any]] = {
            "day_share": _box(1, 1),
            "weekday": _box(7, 1),
            "prices": _box(HOURS_AHEAD, dearest, -dearest),
            "stock": _box(stations, vehicles),
            "bookings": _box(stations, max(1, len(stage.row))),
            "vehicle_station": spaces.MultiDiscrete([stations] * vehicles),
            "vehicle_soc": _box(vehicles, 1),
            "vehicle_is_free": spaces.MultiBinary(vehicles),
        }
        actions: dict[str, spaces.Space[Any]] = {
            "accept": spaces.MultiBinary(stations),
            "up_to": _box(vehicles, 1),
            "power": _box(vehicles, 1),
        }
        if people:
            observations["staff_station"] = spaces.MultiDiscrete([stations] * people)
            observations["staff_is_free"] = spaces.MultiBinary(people)
            actions["fetch"] = spaces.MultiDiscrete([vehicles + 1] * people)
            actions["to"] = spaces.MultiDiscrete([stations + 1] * people)
        self.observation_space, self.action_space = spaces.Dict(observations), spaces.Dict(actions)  # type: ignore[assignment]
        self._begin()

    def _begin(self) -> None:
        self._run, self._began = Run(self._stage, self._assets), time.perf_counter()
        self._hands = OwnPolicy(self._run, lambda _: None)
        self._profit = 0.0
        self._result: Result | None = None

    def reset(
        self, *, seed: int | None = None, options: Any = None
    ) -> tuple[Arrays, dict[str, Any]]:
        """Begin the first day again. No `seed` changes the episode, and there are no `options`."""
        super().reset(seed=seed)
        self._begin()
        return self._observe(), {}

    def idle_action(self) -> Arrays:
        """Accept every trip, charge at once, and relocate nothing."""
        boxes = self.action_space.spaces  # type: ignore[attr-defined]
        return {
            name: np.full(box.shape, name not in ("fetch", "to"), box.dtype)
            for name, box in boxes.items()
        }

    def step(self, action: Arrays) -> tuple[Arrays, float, bool, bool, dict[str, Any]]:
        """Parts of `action` that are left out are those of `idle_action`."""
        stage, run = self._stage, self._run
        end = stage.midnight(stage.period.days)
        if run.now >= end:
            raise InputError("The episode has ended. Call reset.")
        until = min(end, run.now + stage.scenario.settings.policy.epoch_minutes)
        self._act(self._checked(action), until)
        while orders.play(stage.world, run.state, until) == LOG_IS_FULL:
            run.keep_rows()
        if until == end:
            self._result = result_of(
                run, "environment", 0, self._began, [*self._notes, *self._hands.notes()]
            )
        fixed = np.interp(
            until, stage.period.midnights(), np.append(0, fixed_costs(stage, run.assets).cumsum())
        )
        before, self._profit = (
            self._profit,
            run.takings() - fixed - run.peak_cost_a_day() * stage.period.days,
        )
        return self._observe(), float(self._profit - before), until == end, False, {}

    def result(self) -> Result:
        """The audited plan and ledger of the episode that has ended."""
        if self._result is None:
            raise InputError("There is a result only once the episode has ended.")
        return self._result

    def _checked(self, action: Arrays) -> Arrays:
        whole = self.idle_action()
        for name, values in action.items():
            if name not in whole:
                raise unknown_name("part of an action", name, whole)
            whole[name] = np.asarray(values, whole[name].dtype)
        if not self.action_space.contains(whole):
            raise InputError(f"The action is outside {self.action_space}.")
        return whole

    def _act(self, action: Arrays, until: float) -> None:
        world, state = self._stage.world, self._run.state
        due = np.arange(*np.searchsorted(world.requests["start"], [self._run.now, until]))
        state.choice[due[action["accept"][world.requests["origin"][due]] == 0]] = REFUSED
        state.vehicles["up_to"] = action["up_to"]
        state.vehicles["most_kw"] = np.where(
            action["power"] < 1, action["power"] * world.step_kw.max(), NEVER
        )
        self._hands.make_room()
        orders.recharge(world, state, np.arange(len(state.stations)))
        for member in np.flatnonzero(action.get("to", [])):
            self._hands.order(
                int(member), int(action["fetch"][member]) - 1, int(action["to"][member]) - 1
            )

    def _observe(self) -> Arrays:
        stage, state, now = self._stage, self._run.state, self._run.now
        day = int(np.searchsorted(stage.period.midnights(0, 1), now, "right")) - 1
        hours = now + 60.0 * np.arange(HOURS_AHEAD + 1)
        known = known_requests(self._run, self._hands.longest_notice)
        known = known[stage.booked[known] < stage.world.requests["start"][known]]
        seen = {
            "day_share": [
                (now - stage.midnight(day)) / (stage.midnight(day + 1) - stage.midnight(day))
            ],
            "weekday": np.arange(7) == (stage.period.first.weekday() + day) % 7,
            "prices": stage.prices.mean(hours[:-1], hours[1:]),
            "stock": state.stations["stock"],
            "bookings": np.bincount(
                stage.world.requests["origin"][known], minlength=len(state.stations)
            ),
            "vehicle_station": state.vehicles["station"],
            "vehicle_soc": orders.charges(state).clip(0, 1),
            "vehicle_is_free": state.vehicles["status"] == STANDING,
            "staff_station": state.staff["station"],
            "staff_is_free": orders.shift_ends(stage.world, state) > now,
        }
        boxes = self.observation_space.spaces  # type: ignore[attr-defined]
        return {name: np.array(seen[name], box.dtype) for name, box in boxes.items()}


def _box(size: int, high: float, low: float = 0.0) -> spaces.Box:
    return spaces.Box(low, high, (size,), np.float32)


gymnasium.register("evlab/Operations-v0", Environment)  # type: ignore[arg-type]
