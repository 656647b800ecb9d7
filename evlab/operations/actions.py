"""Checking an action of the Gymnasium environment, and reading one in the flat form."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from evlab.errors import InputError, unknown_name

Arrays = dict[str, np.ndarray]


def idle(space: spaces.Dict) -> Arrays:
    """Return the action that accepts every trip, charges at once and relocates nothing."""
    return {
        name: np.full(_size(part), 0 if name in ("fetch", "to") else 1, part.dtype)
        for name, part in space.items()
    }


def checked(space: spaces.Dict, action: Any) -> Arrays:
    """Return the whole action in the types of `space`. Parts that are left out are idle."""
    if not isinstance(action, Mapping):
        raise InputError(
            f"An action is a dict with some of {', '.join(space.keys())}, not {action!r:.60}. "
            "For one array, make the environment with flat=True."
        )
    whole = idle(space)
    for name, given in action.items():
        if name not in whole:
            raise unknown_name("part of an action", str(name), whole)
        part = space[name]
        what = f"The action's {name}"
        values = _numbers(what, given, _size(part))
        if isinstance(part, spaces.Box):
            values = _within(what, values, 0, 1)
        else:
            _check_choices(what, values, _choices(part))
        whole[name] = values.astype(part.dtype)
    return whole


def flat_space(space: spaces.Dict) -> spaces.Box:
    """Return a space with a number from -1 to 1 for each entry of each part, in their order."""
    return spaces.Box(-1, 1, (sum(map(_size, space.values())),), np.float32)


def flat_idle(space: spaces.Dict) -> np.ndarray:
    """Return the idle action in the flat form. Each of its entries is at one end of its range."""
    return np.where(np.concatenate(list(idle(space).values())), 1, -1).astype(np.float32)


def from_flat(space: spaces.Dict, action: Any) -> Arrays:
    """Return the parts of a flat action. An entry's choices share the range -1 to 1 equally."""
    values = _numbers("A flat action", action, _size(flat_space(space)))
    values = _within("A flat action", values, -1, 1)
    rest = (values + 1) / 2
    whole = {}
    for name, part in space.items():
        shares, rest = np.split(rest, [_size(part)])
        if isinstance(part, spaces.Box):
            whole[name] = shares.astype(part.dtype)
        else:
            choices = _choices(part)
            whole[name] = np.minimum(np.floor(shares * choices), choices - 1).astype(part.dtype)
    return whole


def _size(part: spaces.Space[Any]) -> int:
    return int(np.prod(part.shape or ()))


def _choices(part: spaces.Space[Any]) -> int:
    return int(part.nvec[0]) if isinstance(part, spaces.MultiDiscrete) else 2


def _numbers(what: str, given: Any, size: int) -> np.ndarray:
    try:
        values = np.asarray(given)
        if values.dtype == object:  # as a column of a table may be
            values = np.array(values.tolist())
    except ValueError:  # rows of different lengths
        values = np.array([])
    if values.dtype.kind not in "biuf" or values.shape != (size,):
        raise InputError(f"{what} must be an array of {size} numbers, not {given!r:.60}.")
    return values.astype(float)


def _within(what: str, values: np.ndarray, low: int, high: int) -> np.ndarray:
    noise = np.finfo(np.float32).eps / 2  # which the space's own type rounds away
    wrong = values[~((low - noise <= values) & (values <= high + noise))]
    if len(wrong):
        raise InputError(f"{what} holds {wrong[0]}. Give numbers from {low} to {high}.")
    return values.clip(low, high)


def _check_choices(what: str, values: np.ndarray, choices: int) -> None:
    wrong = values[~np.isin(values, np.arange(choices))]
    if len(wrong):
        raise InputError(f"{what} holds {wrong[0]}. Give whole numbers from 0 to {choices - 1}.")
