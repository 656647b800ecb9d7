import pandas as pd
import pytest
from pytest import approx

import evlab
from evlab import chargers, fleet, plots
from tests.helpers import three_rentals


@pytest.mark.parametrize("fleet_size", [None, 0])
@pytest.mark.parametrize("draw", [plots.timeline, plots.charge, plots.activity])
def test_plans_are_drawn_with_labelled_axes(draw, fleet_size, tmp_path):
    ax = draw(fleet.solve(three_rentals(), fleet.Parameters(fleet_size=fleet_size)).plan)
    plots.save(ax, tmp_path / "picture.png")
    assert ax.get_xlabel() == "Time of day (h)"
    assert ax.get_ylabel()
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")


def test_the_timeline_puts_rentals_at_their_hours():
    rented = plots.timeline(fleet.solve(three_rentals()).plan).containers[0]
    assert [(bar.get_x(), bar.get_width()) for bar in rented] == [(8, 1), (11, 1.5), (14, 0.5)]


def test_a_timeline_of_part_of_the_fleet_says_so():
    plan = fleet.solve(evlab.standin.suzhou(25)).plan
    assert (
        plots.timeline(plan, vehicles=3).get_ylabel() == f"Vehicle (3 of {plan['vehicle'].max()})"
    )


def test_sensitivity_draws_the_mean():
    ax = plots.sensitivity(pd.DataFrame({"x": [1, 1, 2, 2], "y": [1, 3, 4, 8]}), "x", "y")
    assert ax.lines[0].get_ydata() == approx([2, 6])


def test_a_map_needs_coordinates():
    with pytest.raises(evlab.InputError, match="needs coordinates"):
        plots.station_map(three_rentals())


def test_the_charger_map_marks_new_and_installed_chargers():
    city = evlab.standin.nice(4, trips=3)
    parameters = chargers.Parameters(installed={"S01": 1}, fixed_chargers={"S02": 2})
    ax = plots.charger_map(city, chargers.solve(city, parameters).sites)
    assert {"None", "Installed", "New"} <= {text.get_text() for text in ax.get_legend().texts}
    places = {text.get_text(): text.xy[0] for text in ax.texts}
    lon = city.stations.set_index("station")["lon"]
    assert places == {**lon, "2": lon["S02"]}


def test_a_map_s_scale_is_true_and_its_names_are_text(tmp_path):
    stations = pd.DataFrame({"station": [*"ABC"], "lat": 60.0, "lon": [5.0, 5.09, 5.18]})
    city = evlab.read(three_rentals().trips, stations.assign(name=["$x_$", "b", "c"]))
    plots.save(ax := plots.station_map(city), tmp_path / "map.png")
    assert "$x_$" in [text.get_text() for text in ax.texts]
    (scale,) = ax.artists
    assert scale.txt_label.get_text() == "2 km"
    assert scale.size_bar.get_children()[0].get_width() == approx(2 / 55.6, rel=0.001)


def test_a_plan_of_several_scenarios_shows_the_first():
    city = evlab.standin.nice(2, trips=4, days=2)
    plan = chargers.solve(city, chargers.Parameters(scenarios=2), gap=0.05).plan
    assert max(bar.get_x() for bar in plots.timeline(plan).patches) < 22


def test_demand_is_drawn_by_hour_and_by_station():
    by_hour = [bar.get_height() for bar in plots.hourly_demand(three_rentals()).patches]
    assert [hour for hour, count in enumerate(by_hour) if count] == [8, 11, 14]
    ax = plots.imbalance(three_rentals())
    names = [label.get_text() for label in ax.get_yticklabels()]
    gains = dict(zip(names, (bar.get_width() for bar in ax.patches), strict=True))
    assert gains == {"A": -1, "B": 2, "C": -1}


@pytest.mark.parametrize(("instances", "drawn"), [(4, False), (5, True)])
def test_a_band_needs_five_instances(instances, drawn):
    runs = pd.DataFrame({"x": [1, 2] * instances, "y": range(2 * instances), "kind": "a"})
    ax = plots.sensitivity(runs, "x", "y")
    assert bool(ax.collections) == drawn
    assert ("band" in ax.get_legend().get_texts()[0].get_text()) == drawn
    assert bool(plots.bars(runs, "x", "y", "kind").lines) == drawn


def test_a_comparison_takes_a_logarithmic_scale_and_names_a_unit_once():
    runs = pd.DataFrame({"window_minutes": [1, 10, 100], "profit": [1.0, 2.0, 3.0]})
    ax = plots.sensitivity(runs, "window_minutes", "profit")
    ax.set_xscale("log")
    assert ax.get_xlabel() == "Window (min)"
    assert {(each.get_text()[0], each.get_parse_math()) for each in ax.get_xticklabels()} == {
        ("$", True)
    }
