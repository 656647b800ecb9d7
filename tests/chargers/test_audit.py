"""The audit passes a plan written by hand, and catches each way of spoiling it."""

import pandas as pd
import pytest
from pytest import approx

from evlab import AuditError, chargers
from evlab.chargers import Parameters
from evlab.plan import COLUMNS
from tests.helpers import MIDNIGHT, make_city

CITY = make_city([("A", "B", 370, 400)], {("A", "B"): 10, ("B", "A"): 10}, energy=0.75)
DAY = Parameters(closing=8, spots=2, staff=1)
SITES = pd.DataFrame({"station": ["A", "B"], "new_fast": [0, 1]})
ROWS = [
    (1, "trip", "1", "A", "B", 370, 400, 32, 8, "fast"),
    (1, "charge", None, "B", "B", 405, 420, 8, 24, "fast"),
    (1, "relocation", None, "B", "A", 420, 430, 24, 22, "regular"),
    (1, "charge", None, "A", "A", 435, 480, 22, 25, "regular"),
    (2, "park", None, "B", "B", 360, 480, 32, 32, "regular"),
]


def audit(rows=ROWS, profit=None, sites=SITES, **changes):
    plan = pd.DataFrame(rows, columns=[*COLUMNS, "charger"]).assign(scenario="2026-01-05")
    plan[["soc_start", "soc_end"]] /= 32
    for column in ("start", "end"):
        plan[column] = MIDNIGHT + pd.to_timedelta(plan[column], unit="min")
    return chargers.audit(CITY, DAY.replace(**changes), plan, profit, sites=sites)


def changed(at, *rows, **fields):
    """With row `at` replaced by `rows`, or with some of its fields changed."""
    edited = dict(zip([*COLUMNS, "charger"], ROWS[at], strict=True)) | fields
    return [*ROWS[:at], *(rows or [tuple(edited.values())]), *ROWS[at + 1 :]]


def test_the_plan_earns_what_it_should():
    kpis = audit()
    assert kpis["profit"] == approx(6.5 - 12.7 - 11.5 / 4 - 0.05)
    assert (kpis["utilisation"], kpis["new_chargers"], kpis["relocations"]) == (30 / 240, 1, 1)


SWITCH = [(2, "park", None, "B", "B", *times, 32, 32, kind) for *times, kind in
          [(360, 450, "regular"), (450, 480, "fast")]]  # fmt: skip
TOUR = [
    (2, "relocation", None, "B", "A", 360, 370, 32, 30, "regular"),
    (2, "charge", None, "A", "A", 375, 405, 30, 32, "regular"),
    (2, "relocation", None, "A", "B", 405, 415, 32, 30, "regular"),
    (2, "park", None, "B", "B", 420, 480, 30, 30, "regular"),
]
STAYS_AT_B = [*ROWS[:2], (1, "park", None, "B", "B", 420, 480, 24, 24, "fast"), ROWS[4]]


@pytest.mark.parametrize(
    ("spoiled", "message"),
    [
        ({"rows": changed(4, charger="fast")}, "2 vehicles on 1 fast chargers in interval 3"),
        ({"sites": SITES.assign(new_fast=0)}, "1 vehicles on 0 fast chargers"),
        ({"sites": SITES.assign(new_fast=[0, 2])}, "1 vehicles on 0 regular chargers"),
        ({"rows": changed(4, charger="turbo")}, "on 0 turbo chargers"),
        ({"rows": changed(4, *SWITCH)}, "switches chargers"),
        ({"rows": changed(1, charger="regular")}, "charges 0.5000 of a battery in time for 0.0312"),
        ({"rows": changed(3, kind="park")}, "in time for 0.0000"),
        ({"charging_tables": {"fast": [min(k + 15, 32) for k in range(33)]}}, "time for 0.4688"),
        ({"rows": changed(4, *TOUR)}, "staff of 1 starts 2 relocations from interval 0"),
        ({"rows": changed(4, *TOUR), "staff_window": 3}, "starts 2 relocations from interval 3"),
        ({"staff": 0}, "staff of 0 starts 1"),
        ({"rows": STAYS_AT_B}, "'A' has 0 of its 1 at closing"),
        ({"rows": ROWS[:4]}, "'B' has 0 of its 1 at opening"),
        ({"rows": changed(4, end=465)}, "does not end its day at closing"),
        ({"rows": changed(4, start=375)}, "does not begin where"),
        ({"rows": changed(3, start=450, soc_end=24)}, "does not begin where"),
        ({"rows": changed(2, start=421, end=431)}, "not on the grid"),
        ({"rows": changed(4, soc_start=31, soc_end=31)}, "without a full battery"),
        ({"rows": changed(2, soc_end=22.6)}, "the drive takes 0.0625"),
        ({"start_soc": 0.8}, "below the compulsory level"),
        ({"charging_tables": {"regular": [*range(1, 26), *range(25, 33)]}}, "not full again"),
        ({"opening": 6.25}, "does not begin where"),
        ({"sites": SITES.assign(new_fast=[0, 3])}, "'B' cannot have these new chargers"),
        ({"sites": SITES.assign(new_fast=[-1, 1])}, "'A' cannot have these new chargers"),
        ({"fixed_chargers": {"A": 1, "B": 1}}, "'A' cannot have these new chargers"),
        ({"total_chargers": 2}, "1 new chargers, not 2"),
        ({"sites": SITES[1:]}, "each of the city's stations once"),
        ({"sites": SITES[["station"]]}, "lack the column new_fast"),
        ({"profit": 0}, "not the 0.000000 claimed"),
    ],
)
def test_a_spoiled_plan_fails(spoiled, message):
    with pytest.raises(AuditError, match=message):
        audit(**spoiled)


def test_relocations_a_whole_window_apart_share_their_staff():
    assert audit(changed(4, *TOUR), staff_window=1)["relocations"] == 3
    assert audit(changed(4, *TOUR), staff=2)["relocations"] == 3
