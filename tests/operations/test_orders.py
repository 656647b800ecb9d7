"""A policy's orders mean what they say, or are refused."""

import datetime

import numpy as np
import pandas as pd
import pytest

import evlab
from tests.operations.cases import assets_of, scenario_of

OSLO = "Europe/Oslo"


def play(policy, day="2024-12-03", timezone=OSLO):
    """Without an alarm, the policy is called at midnight and for the trip at 8."""
    changes = {"policy.epoch_minutes": 1440}
    scenario = scenario_of([("A", "B", 8, 9, 5)], changes, pd.Timestamp(day), timezone)
    return evlab.simulate(scenario, assets_of("A", staff=1), policy=policy)


def calls(*times, **log):
    """Return when a policy is woken that asks for each of the `times` in turn."""
    wanted = list(times)
    woken = []

    def policy(moment):
        if moment.time.hour not in (0, 8, 23):
            woken.append(moment.time.isoformat(timespec="minutes"))
        if wanted:
            moment.wake_at(wanted.pop(0))

    play(policy, **log)
    return woken


@pytest.mark.parametrize(
    "time",
    [
        pd.Timestamp("2024-12-03 17:07"),
        datetime.datetime(2024, 12, 3, 17, 7),
        np.datetime64("2024-12-03T17:07"),
        "2024-12-03 17:07",
        "2024-12-03T16:07Z",
        pd.Timestamp("2024-12-03 11:07", tz="America/New_York"),
    ],
    ids=repr,
)
def test_a_time_without_a_zone_is_on_the_local_clock(time):
    assert calls(time) == ["2024-12-03T17:07+01:00"]


def test_a_time_that_the_clocks_show_twice_is_the_first_that_is_ahead():
    woken = calls(*["2024-10-27 02:37"] * 3, day="2024-10-27")
    assert woken == ["2024-10-27T02:37+02:00", "2024-10-27T02:37+01:00"]


def test_a_time_that_the_clocks_skip_is_when_they_jump():
    assert calls("2024-03-31 02:37", day="2024-03-31") == ["2024-03-31T03:00+02:00"]


def test_a_log_without_a_zone_takes_only_times_without_one():
    assert calls("2024-12-03 17:07", timezone=None) == ["2024-12-03T17:07"]
    with pytest.raises(evlab.InputError, match="the log has no time zone"):
        calls(pd.Timestamp("2024-12-03 17:07", tz=OSLO), timezone=None)


@pytest.mark.parametrize(
    "time",
    [
        *[None, 30, 1.5, True, np.nan, pd.NaT, np.datetime64("NaT", "s")],
        *["", "NaT", "now", "17:07", "03/12/2024 17:07"],
        *[pd.Timedelta(minutes=30), datetime.time(17, 7), [pd.Timestamp("2024-12-03 17:07")]],
    ],
    ids=repr,
)
def test_what_is_no_date_and_time_is_refused(time):
    with pytest.raises(evlab.InputError, match="Give a date and time"):
        calls(time)


@pytest.mark.parametrize(
    ("order", "message"),
    [
        (lambda now: now.charge(True), "the vehicle True"),
        (lambda now: now.charge(now.vehicles.index), "numbered 1 to 1"),
        (lambda now: now.charge(1, kw=True), "kw=True"),
        (lambda now: now.send(now.staff["is_free"][1], "B"), "the person"),
        (lambda now: now.relocate(1, ["B"]), "Give one id"),
        (lambda now: len(now.trips) and now.reject(now.trips.index), "Give one id"),
    ],
)
def test_a_flag_is_no_number_and_a_list_is_no_id(order, message):
    with pytest.raises(evlab.InputError, match=message):
        play(order)
