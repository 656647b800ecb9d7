import pandas as pd
from pytest import approx

import evlab
from evlab import fleet
from evlab.experiments.report import Report, published
from evlab.experiments.sweep import sweep


def test_a_sweep_does_not_depend_on_the_number_of_jobs():
    cities = [evlab.standin.suzhou(15, seed) for seed in range(2)]
    cases = [{"vehicle_cost": 5}, {"vehicle_cost": 40, "seed": 1}]
    one, two = (sweep(fleet.solve, cities, fleet.Parameters(), cases, jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(one.drop(columns="seconds"), two.drop(columns="seconds"))
    assert one[["vehicle_cost", "instance"]].to_numpy().tolist() == [
        [5, 0],
        [5, 1],
        [40, 0],
        [40, 1],
    ]
    assert list(one["cost_of_vehicles"]) == list(one["vehicle_cost"] * one["fleet_size"])


def test_published_values_are_matched_by_row(tmp_path):
    ours = pd.DataFrame({"fleet_with_wear": [1.0, 2.0]}, pd.Index([125, 3], name="trips"))
    Report(tmp_path, "fleet", "stand-in").compare(3, ours, "Fleet.")
    assert (tmp_path / "fleet" / "table-3.csv").read_text().splitlines() == [
        "trips,fleet_with_wear,fleet_with_wear_published,data",
        "125,1.0,69.2,stand-in",
        "3,2.0,,stand-in",
    ]


def test_text_stays_text(tmp_path):
    table = pd.DataFrame({"name": ["<b>x</b>", "A_&$B"]}, pd.Index(["50%", "<i>"], name="key"))
    html = Report(tmp_path, "fleet", "R&D <u>").table("x", table, "95% sure.").to_html()
    latex = (tmp_path / "fleet" / "table-x.tex").read_text()
    assert not any(tag in html for tag in ("<b>", "<i>", "<u>"))
    assert all(text in latex for text in (r"A\_\&\$B", r"50\%", r"95\% sure. Data: R\&D"))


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
