"""The simulation as a Gymnasium environment."""

import time
from typing import Any

import numpy as np

try:
    import gymnasium
    from gymnasium import spaces
except ModuleNotFoundError as error:
    if error.name != "gymnasium":
        raise
    raise ModuleNotFoundError(
        "The environment needs Gymnasium, which is optional: pip install gymnasium", name=error.name
    ) from None

from evlab.engines.replay import orders
from evlab.engines.replay.events import LOG_IS_FULL
from evlab.engines.replay.world import NEVER, REFUSED, STANDING
from evlab.errors import InputError
from evlab.operations import actions
from evlab.operations.actions import Arrays
from evlab.operations.policies.own import Moment, OwnPolicy, known_requests
from evlab.operations.run import Run, fixed_costs
from evlab.operations.simulation import result_of
from evlab.operations.stage import Stage, build_stage
from evlab.registration import register_environment
from evlab.result import Result
from evlab.scenario.assets import Assets, Source, read_assets
from evlab.scenario.period import Day, period_of
from evlab.scenario.scenario import Scenario, checked_scenario

HOURS_AHEAD = 24


class _RenderModeError(InputError, TypeError):
    """Stable-Baselines3 asks for pictures, and does without them after a `TypeError`."""


class Environment(gymnasium.Env[Any, Any]):
    """An episode is all the days, and a step lasts the scenario's `policy.epoch_minutes`.

    The rewards add up to the profit of all days. docs/gymnasium.md lists the observations and
    actions.

    Args:
        scenario, assets, first_day, last_day: as in `simulate`.
        flat: make each observation and each action one array, in place of a dict of arrays.
        render_mode: must be None. Plot the `result` to see an episode.
    """

    def __init__(
        self,
        scenario: Scenario,
        assets: Source,
        first_day: Day = None,
        last_day: Day = None,
        *,
        flat: bool = False,
        render_mode: None = None,
    ) -> None:
        if render_mode is not None:
            raise _RenderModeError(
                f"The environment draws nothing, so render_mode must be None, not {render_mode!r}."
            )
        scenario = checked_scenario(scenario)
        self._notes: list[str] = []
        self._assets = read_assets(scenario, assets)
        self._stage = build_stage(scenario, period_of(scenario, first_day, last_day, self._notes))
        if not self._assets.vehicles.any():
            raise InputError("The assets have no vehicle, so there is nothing to act on.")
        self._is_flat = flat
        self._observations = _observation_space(self._stage, self._assets)
        self._actions = _action_space(self._stage, self._assets)
        self.observation_space = _flat_box(self._observations) if flat else self._observations
        self.action_space = actions.flat_space(self._actions) if flat else self._actions
        self._begin()

    def _begin(self) -> None:
        self._run = Run(self._stage, self._assets)
        self._hands = OwnPolicy(self._run, _decide_nothing)
        self._profit = 0.0
        self._seconds = 0.0  # spent in steps; a clock's reading means nothing in another process
        self._result: Result | None = None

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        """Begin the first day again. No `seed` changes the episode, and there are no `options`.

        Returns the first observation, and an empty dict.
        """
        super().reset(seed=seed)
        self._begin()
        return self._observe(), {}

    def idle_action(self) -> Any:
        """Return the action that accepts every trip, charges at once, and relocates nothing."""
        return actions.flat_idle(self._actions) if self._is_flat else actions.idle(self._actions)

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Play one step. Parts of `action` that are left out are those of `idle_action`.

        Returns the observation, the reward, whether the episode has ended, False and an empty dict.

        Raises:
            InputError: if the action is outside the action space. Nothing has then been played.
        """
        began = time.perf_counter() - self._seconds
        stage, run = self._stage, self._run
        end = stage.midnight(stage.period.days)
        if run.now >= end:
            raise InputError("The episode has ended. Call reset.")
        until = min(end, run.now + stage.scenario.settings.policy.epoch_minutes)
        read = actions.from_flat if self._is_flat else actions.checked
        self._act(read(self._actions, action), until)
        while orders.play(stage.world, run.state, until) == LOG_IS_FULL:
            run.keep_rows()
        if until == end:
            self._result = result_of(
                run, "environment", 0, began, [*self._notes, *self._hands.notes()]
            )
        fixed = np.interp(
            until, stage.period.midnights(), np.append(0, fixed_costs(stage, run.assets).cumsum())
        )
        before, self._profit = (
            self._profit,
            run.takings() - fixed - run.peak_cost_a_day() * stage.period.days,
        )
        self._seconds = time.perf_counter() - began
        return self._observe(), float(self._profit - before), until == end, False, {}

    def result(self) -> Result:
        """The audited plan and ledger of the episode that has ended."""
        if self._result is None:
            raise InputError("There is a result only once the episode has ended.")
        return self._result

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

    def _observe(self) -> Any:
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
        parts = {name: np.array(seen[name], box.dtype) for name, box in self._observations.items()}
        if self._is_flat:
            return np.asarray(spaces.flatten(self._observations, parts), np.float32)
        return parts


def _decide_nothing(_moment: Moment) -> None:
    """Actions give the orders. A lambda in this place could not be pickled."""


def _observation_space(stage: Stage, assets: Assets) -> spaces.Dict:
    vehicles = int(assets.vehicles.sum())
    people = int(assets.staff.sum())
    stations = len(stage.world.reach)
    dearest = float(np.abs(stage.prices.per_kwh).max()) + 1
    parts: dict[str, spaces.Space[Any]] = {
        "day_share": _box(1, 1),
        "weekday": _box(7, 1),
        "prices": _box(HOURS_AHEAD, dearest, -dearest),
        "stock": _box(stations, vehicles),
        "bookings": _box(stations, max(1, len(stage.row))),
        "vehicle_station": spaces.MultiDiscrete([stations] * vehicles),
        "vehicle_soc": _box(vehicles, 1),
        "vehicle_is_free": spaces.MultiBinary(vehicles),
    }
    if people:
        parts["staff_station"] = spaces.MultiDiscrete([stations] * people)
        parts["staff_is_free"] = spaces.MultiBinary(people)
    return spaces.Dict(sorted(parts.items()))


def _action_space(stage: Stage, assets: Assets) -> spaces.Dict:
    vehicles = int(assets.vehicles.sum())
    people = int(assets.staff.sum())
    stations = len(stage.world.reach)
    parts: dict[str, spaces.Space[Any]] = {
        "accept": spaces.MultiBinary(stations),
        "up_to": _box(vehicles, 1),
        "power": _box(vehicles, 1),
    }
    if people:
        parts["fetch"] = spaces.MultiDiscrete([vehicles + 1] * people)
        parts["to"] = spaces.MultiDiscrete([stations + 1] * people)
    return spaces.Dict(sorted(parts.items()))


def _flat_box(observations: spaces.Dict) -> spaces.Box:
    box: Any = spaces.flatten_space(observations)
    return spaces.Box(box.low.astype(np.float32), box.high.astype(np.float32))


def _box(size: int, high: float, low: float = 0.0) -> spaces.Box:
    return spaces.Box(low, high, (size,), np.float32)


register_environment()
