"""The constants of `auto`'s relocations, chosen on San Francisco's first three weeks."""

from typing import NamedTuple


class Tuning(NamedTuple):
    """What each trades off.

    Attributes:
        like_days: the most earlier days in a forecast. More are steadier, and slower.
        unlike_weight, today_weight: of the other kind of days, and of today's last hours, in days.
        blur_minutes: by which the copies of a day are moved, at most.
        own_revenue: the weight of a past trip's own revenue, against the mean at its origin.
        fading_trips: for each vehicle, over which revenue fades by 1/e in the outlook. That stands
            for the relocations still to come.
        outlook_minutes: for which an outlook serves, unless a booking comes.
        spare_minutes: added to each task, so that the very short are not overrated.
        flat, needy: shares of the usable charge. Below the first a vehicle is no stock, and below
            the second it needs a charger.
        rescue_trips: what bringing an empty vehicle to a charger is worth, in mean trips.
    """

    like_days: int = 16
    unlike_weight: float = 0.5
    today_weight: float = 0.5
    blur_minutes: float = 45.0
    own_revenue: float = 0.2
    fading_trips: float = 0.8
    outlook_minutes: float = 10.0
    spare_minutes: float = 2.0
    flat: float = 0.03
    needy: float = 0.2
    rescue_trips: float = 3.0


TUNING = Tuning()
