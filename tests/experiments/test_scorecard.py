import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from evlab.experiments import scorecard
from evlab.experiments.scorecard import Basis, Estimate, listing, published


def score(ours, margin=np.nan, basis=None):
    """Of a fleet for 125 rentals, for which Table 3 has 69.2."""
    values = pd.DataFrame({"fleet_with_wear": [ours]}, pd.Index([125], name="trips"))
    (only,) = scorecard.table_scores(
        "fleet", 3, Estimate(values, 0 * values + margin), basis or Basis()
    )
    return only


def claim(study, name, ours, basis=None):
    found = Estimate(pd.Series({name: ours}), {name: np.nan})
    return next(scorecard.claim_scores(study, found, basis or Basis())).verdict


@pytest.mark.parametrize(
    ("ours", "margin", "verdict"),
    [
        (72.6, np.nan, "matches"),
        (72.7, np.nan, "differs"),
        (65.7, np.nan, "differs"),
        (76.0, 7.0, "matches"),
        (76.0, 6.0, "differs"),
        (np.nan, np.nan, "not comparable"),
    ],
)
def test_the_verdict_follows_from_the_numbers(ours, margin, verdict):
    found = score(ours, margin)
    assert (found.row, found.published, found.verdict) == ("trips=125", 69.2, verdict)


def test_a_difference_states_its_size_its_interval_and_any_reduction():
    found = score(76.12, 1.0, Basis("2 days"))
    assert found.interval == "[75.12, 77.12]"
    assert found.reason.startswith("Ours is 10.0% above. Reduced run: 2 days.")


def test_at_another_size_only_directions_are_compared():
    smaller = Basis("10 rentals", resized=True)
    assert score(69.2, basis=smaller).verdict == "not comparable"
    assert claim("fleet", "same_rentals", 1.0, smaller) == "not comparable"
    assert claim("fleet", "wear_grows_fleet", 1.1, smaller) == "matches"
    assert claim("fleet", "wear_grows_fleet", 0.9, smaller) == "differs"
    assert [claim("fleet", "less_charging", each) for each in (-1, 1)] == ["matches", "differs"]


def test_a_calibrated_value_is_no_match():
    assert claim("chargers", "width_of_15", 1.5) == "not comparable"


def test_the_interval_of_a_mean_is_student_s():
    runs = pd.DataFrame({"day": range(8), "x": np.random.default_rng(0).normal(size=8)})
    values, margins = scorecard.estimate(lambda some: {"x": some["x"].mean()}, runs, "day")
    expected = stats.ttest_1samp(runs["x"], 0).confidence_interval()
    assert (values["x"] - margins["x"], values["x"] + margins["x"]) == approx(expected)
    assert scorecard.estimate(lambda some: {"x": 1}, runs[:4], "day").margins.isna().all()


def test_22_tables_and_27_figures_are_listed():
    kinds = listing("items")["item"].str.partition("-")[0]
    assert kinds.value_counts().to_dict() == {"figure": 27, "table": 22}


def test_the_base_case_is_transcribed_alike_in_tables_7_to_10():
    base = {
        7: ("vehicle_cost", 20),
        8: ("cycle_efficiency", 0.95),
        9: ("price", 0.5),
        10: ("relocation_cost", 0.3),
    }
    for number, (key, value) in base.items():
        row = published("fleet", number).set_index(key).loc[value]
        assert (row["profit"], row["fleet_size"]) == approx((4003.10, 69.2))
