"""The trips that `auto` expects: those of like days before, and the bookings once they are made."""

from typing import NamedTuple

import numpy as np

from evlab.arrays import Floats, Ints
from evlab.engines.replay.world import NEVER, SLACK, Records
from evlab.operations.policies.tuning import Tuning
from evlab.operations.stage import HISTORY_DAYS, Stage, is_servable

ECHO_MINUTES = (60.0, 90.0, 120.0)  # today's trips are expected again so much later
SATURDAY = 5

# A trip counts with its `chance` from the time `since` until the time `until`.
EXPECTED = np.dtype(
    [("origin", "i8"), ("destination", "i8")]
    + [(name, "f8") for name in ("start", "end", "revenue", "chance", "since", "until")],
    align=True,
)


class Forecast(NamedTuple):
    """Of two days. No trip counts before the time at which an operator could know of it."""

    trips: Records
    times: Floats  # of the departures and arrivals, in order
    events: Ints  # at each of those: a trip that departs, or ~trip for one that arrives
    news: Floats  # the times at which a booking is made or cancelled


NO_FORECAST = Forecast(np.zeros(0, EXPECTED), np.zeros(0), np.zeros(0, np.int64), np.zeros(0))


def forecast_from(stage: Stage, day: int, tuning: Tuning) -> Forecast:
    """Made at that day's midnight."""
    earlier = [
        past for past in range(max(day - HISTORY_DAYS, -HISTORY_DAYS), day) if _count(stage, past)
    ]
    ahead = stage.requests_of(day, day + 2)
    bookings = _copied(stage, ahead, 0.0)
    bookings["since"] = stage.booked[ahead]
    bookings["until"] = np.minimum(stage.cancelled[ahead], bookings["start"] + SLACK)
    bookings = bookings[(bookings["since"] < bookings["start"]) & is_servable(stage, ahead)]
    guesses = [_guesses(stage, earlier, day, each, tuning) for each in (day, day + 1)]
    trips = np.concatenate([bookings, *guesses]).astype(EXPECTED)
    times, numbers = np.append(trips["end"], trips["start"]), np.arange(len(trips))
    order = np.argsort(times, kind="stable")
    cancellations = bookings["until"][bookings["until"] <= bookings["start"]]
    news = np.sort(np.append(bookings["since"], cancellations))
    return Forecast(trips, times[order], np.append(~numbers, numbers)[order], news)


def _count(stage: Stage, day: int) -> int:
    own = stage.requests_of(day, day + 1)
    return int(own.stop - own.start)


def _guesses(stage: Stage, earlier: list[int], today: int, day: int, tuning: Tuning) -> Records:
    """A weighted mean of the latest like days, of the others, and of today's last hours.

    Working days are alike, and so are those of a weekend. Where they are few, each is taken several
    times, a little earlier and later.
    """

    def is_weekend(number: int) -> bool:
        return (stage.period.first.weekday() + number) % 7 >= SATURDAY

    like = [past for past in earlier if is_weekend(past) == is_weekend(day)][-tuning.like_days :]
    unlike = [past for past in earlier if is_weekend(past) != is_weekend(day)][-2:]
    samples = []  # the day that it is of, how much later it comes again, and its weight
    for days, weight, least in (
        (like, len(like), tuning.like_days),
        (unlike, tuning.unlike_weight, 4),
    ):
        if days is unlike and len(like) >= tuning.like_days // 2:
            continue
        copies = max(1, least // max(1, len(days)))
        shifts = tuning.blur_minutes * ((2 * np.arange(copies) + 1) / copies - 1)
        samples += [
            (past, stage.midnight(day) - stage.midnight(past) + shift, weight / copies / len(days))
            for past in days
            for shift in shifts
        ]
    if day == today:
        samples += [(today, lag, tuning.today_weight / len(ECHO_MINUTES)) for lag in ECHO_MINUTES]
    total = sum(weight for _, _, weight in samples)
    trips = np.concatenate(
        [NO_FORECAST.trips]
        + [_again(stage, past, lag, weight / total) for past, lag, weight in samples]
    )
    mean = np.bincount(trips["origin"], trips["revenue"] * (trips["since"] < stage.midnight(today)))
    mean = mean / np.bincount(trips["origin"], trips["since"] < stage.midnight(today)).clip(1)
    own = np.where(mean[trips["origin"]] > 0, tuning.own_revenue, 1.0)
    trips["revenue"] = own * trips["revenue"] + (1 - own) * mean[trips["origin"]]
    return trips


def _again(stage: Stage, day: int, lag: float, chance: float) -> Records:
    """A trip counts from when it has left until its repetition would be booked."""
    own = stage.requests_of(day, day + 1)
    trips = _copied(stage, own, lag)
    trips["since"], trips["until"] = (
        stage.world.requests["start"][own] + SLACK,
        stage.booked[own] + lag,
    )
    trips["chance"] = chance
    return trips[(stage.cancelled[own] == NEVER) & is_servable(stage, own)]


def _copied(stage: Stage, which: slice, lag: float) -> Records:
    requests = stage.world.requests[which]
    trips = np.zeros(len(requests), EXPECTED)
    for name in ("origin", "destination", "revenue"):
        trips[name] = requests[name]
    trips["start"], trips["end"], trips["chance"] = (
        requests["start"] + lag,
        requests["end"] + lag,
        1.0,
    )
    return trips
