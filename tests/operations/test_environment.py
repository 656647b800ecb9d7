"""The Gymnasium environment, as its users call it."""

import copy
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import evlab
from evlab import InputError
from tests.helpers import ROOT
from tests.operations.cases import assets_of, random_case, scenario_of

needs_gymnasium = pytest.mark.extra("gymnasium")
ID = "evlab/Operations-v0"


def small(**options):
    """Three stations, two vehicles and one person."""
    scenario = scenario_of([("A", "B", 0.1, 1, 5), ("B", "C", 8, 9, 5)])
    assets = assets_of("AA", "B", staff=1)
    return evlab.operations.environment.Environment(scenario, assets, **options)


def rewards_to_the_end(env, act):
    rewards = []
    ended = False
    while not ended:
        seen, reward, ended, _, _ = env.step(act())
        assert seen in env.observation_space
        rewards.append(reward)
    return rewards


def in_a_new_process(code):
    return subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)


def test_without_gymnasium_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "gymnasium", None)
    monkeypatch.delitem(sys.modules, "evlab.operations.environment", raising=False)
    monkeypatch.delitem(vars(evlab.operations), "environment", raising=False)
    with pytest.raises(ImportError, match=r"pip install gymnasium$"):
        evlab.operations.environment  # noqa: B018
    assert not hasattr(evlab.operations, "enviroment")


@needs_gymnasium
@pytest.mark.parametrize(
    "code",
    [
        "import gymnasium, evlab",
        "import evlab; assert 'gymnasium' not in sys.modules; import gymnasium",
        "import evlab; importlib.util.find_spec('gymnasium'); import gymnasium",
    ],
)
def test_it_is_registered_whichever_is_imported_first(code):
    done = in_a_new_process(f"import importlib.util, sys; {code}; gymnasium.spec({ID!r})")
    assert (done.returncode, done.stderr) == (0, "")


@needs_gymnasium
@pytest.mark.parametrize(
    ("action", "message"),
    [
        ({"accept": [0.9, 1, 1]}, "accept holds 0.9. Give whole numbers from 0 to 1"),
        ({"accept": np.array([256, 1, 1])}, "accept holds 256"),
        ({"accept": [np.nan, 1, 1]}, "accept holds nan"),
        ({"accept": 0.9}, "array of 3 numbers"),
        ({"accept": ["1", "0", "1"]}, "array of 3 numbers"),
        ({"accept": [[1], [1, 1], 1]}, "array of 3 numbers"),
        ({"to": [1.7]}, "to holds 1.7. Give whole numbers from 0 to 3"),
        ({"fetch": [-0.5]}, "fetch holds -0.5"),
        ({"fetch": [3]}, "from 0 to 2"),
        ({"power": [1e300, 1]}, "Give numbers from 0 to 1"),
        ({"power": np.array([0.5j, 1])}, "array of 2 numbers"),
        ({"up_to": [None, 1]}, "array of 2 numbers"),
        ({"acept": [1, 1, 1]}, "Did you mean 'accept'"),
        (np.ones(9), "flat=True"),
    ],
)
def test_an_action_that_a_cast_would_change_is_refused_and_plays_nothing(action, message):
    env = small()
    with pytest.raises(InputError, match=message):
        env.step(action)
    assert rewards_to_the_end(env, dict) == rewards_to_the_end(small(), dict)


@needs_gymnasium
@pytest.mark.parametrize("kind", [bool, int, float, object])
def test_whole_numbers_of_any_type_are_taken(kind):
    env = small()
    rewards_to_the_end(env, lambda: {"accept": pd.Series([1, 0, 1], dtype=kind)})
    assert env.result().unserved[["trip", "reason"]].values.tolist() == [["2", "rejected"]]


@needs_gymnasium
@pytest.mark.filterwarnings("error", "ignore:.*render_mode='rgb_array'")
@pytest.mark.parametrize("flat", [False, True])
def test_make_gives_an_environment_that_passes_the_checker(flat):
    import gymnasium
    from gymnasium.utils.env_checker import check_env

    scenario, assets = random_case(4, days=1)
    env = gymnasium.make(ID, scenario=scenario, assets=assets, flat=flat, render_mode=None)
    check_env(env.unwrapped)
    env.reset()
    total = sum(rewards_to_the_end(env, env.unwrapped.idle_action))
    assert total == approx(evlab.simulate(scenario, assets, policy="none").objective)
    with pytest.raises(TypeError, match="render_mode must be None"):
        gymnasium.make(ID, scenario=scenario, assets=assets, render_mode="rgb_array")


@needs_gymnasium
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_from_mid_episode_goes_on_alike_and_leaves_the_original_alone(clone):
    env = evlab.operations.environment.Environment(*random_case(4, days=1))
    env.action_space.seed(0)
    for _ in range(40):
        env.step(env.action_space.sample())
    twin = clone(env)
    rewards = rewards_to_the_end(twin, twin.action_space.sample)
    assert rewards == rewards_to_the_end(env, env.action_space.sample)
    pd.testing.assert_frame_equal(clone(twin).result().plan, env.result().plan)


@needs_gymnasium
def test_a_flat_action_means_what_the_manual_says():
    # accept at A, B, C; fetch; power of the two vehicles; to; their up_to
    flat = [0, -0.01, 1, -0.3, -1, 0, 1, 0.5, 1]
    parts = {"accept": [1, 0, 1], "fetch": [1], "power": [0, 0.5], "to": [3], "up_to": [0.75, 1]}
    one, other = small(flat=True), small()
    assert rewards_to_the_end(one, lambda: flat) == rewards_to_the_end(other, lambda: parts)
    pd.testing.assert_frame_equal(one.result().plan, other.result().plan)
    assert one.result().kpis["relocations"] == 1
    one.reset()
    for wrong in ([*flat[1:], 1.1], [*flat[1:], np.nan], flat[1:], parts):
        with pytest.raises(InputError, match="A flat action"):
            one.step(wrong)


@needs_gymnasium
def test_a_flat_observation_holds_every_part():
    from gymnasium.spaces import unflatten

    env = small()
    parts = env.step({})[0]
    flat = small(flat=True)
    seen = flat.step(flat.idle_action())[0]
    assert (seen.dtype, list(env.observation_space)) == (np.float32, sorted(parts))
    np.testing.assert_equal(dict(unflatten(env.observation_space, seen)), parts)
