import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from evlab.experiments import scorecard
from evlab.experiments.scorecard import Basis, Estimate, listing, published


def score(ours, margin=np.nan, basis=None):
    """Of a fleet for 100 rentals, for which Table 3 has 57.1."""
    values = pd.DataFrame({"fleet_with_wear": [ours]}, pd.Index([100], name="trips"))
    (only,) = scorecard.table_scores(
        "fleet", 3, Estimate(values, 0 * values + margin), basis or Basis()
    )
    return only


def claim(study, name, ours, margin=0.0, basis=None):
    found = Estimate(pd.Series({name: ours}), {name: margin})
    return next(scorecard.claim_scores(study, found, basis or Basis())).verdict


def as_published(study, number, keys):
    """The verdicts on a run that gives exactly the paper's table."""
    values = published(study, number).set_index(keys)
    scores = scorecard.table_scores(study, number, Estimate(values, values * np.nan), Basis())
    return pd.DataFrame(scores).set_index(["row", "metric"])["verdict"]


@pytest.mark.parametrize(
    ("ours", "margin", "verdict"),
    [
        (59.9, np.nan, "matches"),
        (60.0, np.nan, "differs"),
        (54.2, np.nan, "differs"),
        (64.0, 7.0, "matches"),
        (64.0, 6.0, "differs"),
        (np.nan, np.nan, "not comparable"),
    ],
)
def test_the_verdict_follows_from_the_numbers(ours, margin, verdict):
    found = score(ours, margin)
    assert (found.row, found.published, found.verdict) == ("trips=100", 57.1, verdict)
    assert found.evidence == ("suspected" if verdict == "differs" else "")


def test_a_difference_states_its_size_its_interval_and_any_reduction():
    found = score(62.81, 1.0, Basis("2 days"))
    assert found.interval == "[61.81, 63.81]"
    assert found.reason.startswith("Ours is 10.0% above. Reduced run: 2 days.")


def test_at_another_size_only_directions_are_compared():
    smaller = Basis("10 rentals", resized=True)
    assert score(57.1, basis=smaller).verdict == "not comparable"
    assert claim("fleet", "same_rentals", 1.0, basis=smaller) == "not comparable"
    assert claim("fleet", "wear_grows_fleet", 1.8, basis=smaller) == "matches"
    assert claim("fleet", "wear_grows_fleet", 1.1, basis=smaller) == "differs"


@pytest.mark.parametrize(
    ("study", "name", "ours", "margin", "verdict"),
    [
        ("fleet", "more_relocation", 151, 10, "differs"),  # is not slightly more
        ("fleet", "more_relocation", 8, 3, "matches"),
        ("assignment", "longer_trips", 2, 1, "differs"),  # is not 37%
        ("assignment", "gain_grows", 0, 0, "differs"),
        ("fleet", "dear_vehicles", -3, 2, "matches"),
        ("fleet", "dear_vehicles", -3, 4, "differs"),
        ("fleet", "dear_vehicles", -3, np.nan, "not comparable"),
        ("design", "dear_stations", -5, 1, "not comparable"),  # follows from optimality
        ("chargers", "width_of_15", 1.5, 0, "not comparable"),  # is calibrated
        ("design", "dear_stations_vehicles", 134, 0, "not comparable"),
    ],
)
def test_a_claim_is_tested_as_made(study, name, ours, margin, verdict):
    assert claim(study, name, ours, margin) == verdict


@pytest.mark.parametrize(("ours", "verdict"), [(3.3, "matches"), (3.5, "differs")])
def test_two_policies_are_compared_in_points(ours, verdict):
    row = pd.MultiIndex.from_tuples([(20, 60, 30)], names=["stations", "vehicles", "staff"])
    values = pd.DataFrame({"profit_over_dp_percent": [ours]}, row)
    (only,) = scorecard.table_scores("staff", "5.1", Estimate(values, values * np.nan), Basis())
    assert (only.published, only.verdict) == (2.4, verdict)


def test_a_fact_counts_once_and_a_calibrated_row_never():
    verdicts = as_published("fleet", 7, ["vehicle_cost", "battery_price"]).unstack()
    assert set(verdicts.loc["vehicle_cost=20, battery_price=20000"]) == {"not comparable"}
    assert set(verdicts["served_share"]) == {"not comparable"}
    assert (verdicts["served"] == "matches").sum() == 9
    assert set(as_published("fleet", 9, "price")["price=0.5"]) == {"not comparable"}
    unstaffed = as_published("staff", "5.2", ["vehicles", "staff"]).unstack()["unstaffed_served"]
    assert (unstaffed == "matches").sum() == 3
    verdicts = as_published("chargers", 3, ["stations", "scenarios", "criterion"])
    assert set(verdicts.filter(like="stations=10, scenarios=1")) == {"not comparable"}
    assert set(verdicts["stations=20, scenarios=1, criterion=served"]) == {"matches"}


def test_the_means_of_table_4_2_are_those_of_its_rows():
    means = published("relocation", "4.2-means").set_index("arrivals")
    rows = published("relocation", "4.2").groupby("arrivals")[list(means)].mean()
    assert means.to_numpy() == approx(rows.to_numpy(), abs=0.051)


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
