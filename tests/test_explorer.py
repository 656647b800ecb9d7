import html
import re
import shutil
import signal
from types import SimpleNamespace

import pandas as pd
import pytest
from pytest import approx

import evlab
from evlab import fleet, plots
from evlab.budget import Budget
from evlab.experiments import notebooks
from evlab.plots.explorer import Explorer
from evlab.solving import within
from tests.browser import IDLE, chromium, lab_in
from tests.helpers import three_rentals

PRICE = {"price": (0.1, 1, 0.1)}


def timeline(city, result, ax):
    plots.timeline(result.plan, ax=ax)


def explorer(ranges, study=fleet, city=None, draw=timeline, shown=None, **values):
    city = city or three_rentals()
    shown = shown or {"profit": "Profit"}
    return Explorer(study, fleet.Parameters(**values), ranges, city, draw, shown)


def test_a_slider_solves_again_and_a_bad_value_is_shown():
    shown = explorer({"price": (0.1, 1, 0.1), "min_soc": (0, 1, 0.1)})
    picture, profit = shown.picture.value, shown.result.objective
    shown.sliders["price"].value = 1
    assert shown.result.objective == approx(profit + 0.5 * 180)
    shown.sliders["min_soc"].value = 0.5
    assert shown.picture.value != picture
    shown.sliders["min_soc"].value = 1
    assert "min_soc = 1" in shown.numbers.value
    with pytest.raises(evlab.InputError, match="Did you mean 'price'"):
        explorer({"prise": (0, 1, 1)})


def test_a_pin_shows_differences_and_a_reset_goes_back():
    shown = explorer(
        {"price": (0.1, 1, 0.1), "range_minutes": (10, 300, 10), "fleet_size": (1, 3, 1)}
    )
    labels, first = [each.description for each in shown.sliders.values()], shown.result.objective
    assert labels == ["price (money/min)", "range (min)", "fleet size (vehicles)"]
    shown.pin()
    shown.sliders["price"].value = 1
    assert "(+90)" in shown.numbers.value
    assert "price (money/min) at 0.5." in shown.numbers.value
    shown.sliders["range_minutes"].value = 10
    assert "No trip is served: 3 unservable" in shown.numbers.value
    shown.reset()
    assert (shown.result.objective, shown.pinned) == (approx(first), None)


def test_a_scenario_has_sliders_too():
    assets = pd.DataFrame([{"kind": "vehicles", "type": "compact", "station": "A", "count": 2}])
    scenario, key = evlab.Scenario.of(three_rentals()), "vehicles.compact.cost_per_day"
    shown = Explorer.of_scenario(scenario, assets, {key: (0, 50, 5)}, policy="none")
    shown.pin()
    shown.sliders[key].value = 30
    assert shown.result.objective == approx(shown.pinned.objective - 2 * 10)
    with pytest.raises(evlab.InputError, match="Did you mean"):
        Explorer.of_scenario(scenario, assets, {"staff.wage": (0, 50, 5)})


@pytest.mark.parametrize(("name", "value"), [("price", 2.5), ("price", 0.03), ("fleet_size", 7)])
def test_a_range_widens_to_hold_the_value_given(name, value):
    shown = explorer({name: (1, 2, 1)}, **{name: value})
    assert shown.sliders[name].value == shown.result.parameters[name] == value


def test_a_misspelt_indicator_is_an_error():
    with pytest.raises(evlab.InputError, match="Did you mean 'profit'"):
        explorer(PRICE, shown={"proft": "Profit"})


def test_the_notes_are_shown_as_text_and_those_on_a_slider_come_first():
    trips = three_rentals().trips.assign(revenue=30.0, **{"<i>own": 1})
    shown = explorer(PRICE | {"fleet_size": (1, 3, 1)}, city=evlab.read(trips), price=0.7)
    notes = re.findall("<li>(.*?)</li>", shown.numbers.value)
    assert notes[0] == "The slider&#x27;s one number replaces fleet_size = None."
    assert "price" in notes[1]
    assert set(map(html.unescape, notes[1:])) == set(shown.result.notes)
    assert "&lt;i&gt;own" in shown.numbers.value


def stopped_at_a_price_of_one(when):
    """A study whose solve gets a real Ctrl-C `before` it begins, or `within` its search."""

    def solve(city, parameters):
        def search():
            signal.raise_signal(signal.SIGINT)
            return found

        found = fleet.solve(city, parameters)
        if parameters.price != 1:
            return found
        return search() if when == "before" else within(Budget(60), search)

    return SimpleNamespace(solve=solve)


def test_the_stop_button_leaves_the_best_plan_so_far():
    shown = explorer(PRICE, stopped_at_a_price_of_one("within"))
    first = shown.result.objective
    shown.sliders["price"].value = 1
    assert f"<b>{first + 90:,.0f}</b>" in shown.numbers.value
    assert "stopped after" in shown.numbers.value
    assert "Solving" not in shown.numbers.value
    with pytest.raises(KeyboardInterrupt):  # in a cell, it must stop the cells after it too
        explorer(PRICE, stopped_at_a_price_of_one("within"), price=1)


def test_the_stop_button_before_any_plan_takes_the_old_figures_away():
    shown = explorer(PRICE, stopped_at_a_price_of_one("before"))
    shown.sliders["price"].value = 1
    assert "Stopped" in shown.numbers.value
    assert "Profit" not in shown.numbers.value
    assert not shown.picture.value
    shown.sliders["price"].value = 0.9
    assert "solved and drawn" in shown.numbers.value


def test_a_picture_that_fails_does_not_leave_the_panel_solving():
    shown = explorer(PRICE, draw=lambda city, result, ax: 1 / (1 - result.parameters["price"]))
    with pytest.raises(ZeroDivisionError):
        shown.sliders["price"].value = 1
    assert "ZeroDivisionError" in shown.numbers.value
    assert "Solving" not in shown.numbers.value


@pytest.fixture
def lab(tmp_path):
    """The address of `evlab lab` on loopback, with copies of the notebooks."""
    for name in ("explore", "start-here"):
        shutil.copy(notebooks.find(name), tmp_path)
    with lab_in(tmp_path, tmp_path / ".lab", f"--ServerApp.root_dir={tmp_path}") as address:
        yield address


@pytest.mark.extra("playwright")
def test_jupyterlab_opens_on_a_map_and_a_slider_changes_the_profit(lab, tmp_path):
    from playwright import sync_api as playwright

    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1400, "height": 1000})
        page.set_default_timeout(120_000)
        page.goto(lab.format("/"))
        page.get_by_text(IDLE).wait_for()
        page.get_by_role("menuitem", name="Run", exact=True).click()
        page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()
        frame = page.locator("iframe[title=Map]")
        page.locator(".jp-InputPrompt", has_text="[4]").wait_for(state="attached")
        page.locator("p", has_text="The same day on a map").scroll_into_view_if_needed()
        frame.scroll_into_view_if_needed()
        frame.content_frame.get_by_text("rented,").wait_for()
        page.screenshot(path=tmp_path / "start-here.png")

        page.goto(lab.format("/lab/workspaces/other/tree/explore.ipynb"))
        page.get_by_text(IDLE).wait_for()
        page.locator(".jp-CodeCell .cm-content").first.click()
        page.keyboard.press("Control+Enter")

        profit = page.locator(".widget-html-content b").first
        slider = page.locator(".widget-slider", has_text=re.compile(r"^price"))
        before, picture = profit.inner_text(), page.locator("img.widget-image")
        drawn = picture.get_attribute("src")
        handle = slider.locator(".noUi-handle")
        handle.hover()
        page.mouse.down()
        page.mouse.move(handle.bounding_box()["x"] + 400, handle.bounding_box()["y"], steps=5)
        page.mouse.up()
        playwright.expect(profit).not_to_have_text(before, timeout=60_000)
        picture.scroll_into_view_if_needed()
        page.screenshot(path=tmp_path / "explore.png")

        best = fleet.solve(evlab.standin.suzhou(100), fleet.Parameters(price=1)).objective
        assert float(profit.inner_text().replace(",", "")) == approx(best, rel=0.02)
        assert picture.get_attribute("src") != drawn
