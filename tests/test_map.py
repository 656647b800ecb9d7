"""The interactive map, as Chromium shows it."""

import shutil
from dataclasses import replace

import pandas as pd
import pytest
from pytest import approx

import evlab
from evlab import plots
from evlab.experiments.document import Document
from tests.helpers import three_rentals
from tests.test_explorer import QUIET

NAME = "</script><img src=x onerror=alert(1)> $$x$$"
MODELS = "[...Bokeh.documents[0].all_models]"
SLIDER = f"{MODELS}.find(each => each.type == 'Slider')"
VEHICLES = f"{MODELS}.find(each => each.data?.percent).data"


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a map inside a report. Afterwards, it must have raised and fetched nothing."""
    page, faults = browser.new_page(viewport={"width": 1100, "height": 900}), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: (faults.append(dialog), dialog.dismiss()))
    page.route("http*://**", lambda route: (faults.append(route.request.url), route.abort()))

    def show(shown):
        report = Document("Report")
        report.map(shown, "A map.")
        report.save(tmp_path / "report.html")
        page.goto((tmp_path / "report.html").as_uri())
        page.frames[1].wait_for_function("window.Bokeh?.documents[0]?.is_idle")
        return page.frames[1]

    yield show
    page.close()
    assert not faults


def located():
    city = three_rentals()
    places = {"lat": 60.0, "lon": [5.0, 5.18, 5.36], "name": [NAME, "b", "c"]}
    return replace(city, stations=city.stations.sort_values("station").assign(**places))


@pytest.mark.extra("playwright")
def test_the_slider_and_the_button_play_the_day(show):
    city = located()
    frame = show(plots.explore(city, evlab.fleet.solve(city, {"fleet_size": 1, "wear": False})))

    def at(minute):
        frame.evaluate(f"{SLIDER}.value = {minute}")
        frame.wait_for_timeout(100)
        return frame.evaluate(f"[{SLIDER}.title, {VEHICLES}.x[0], {VEHICLES}.percent[0]]")

    (_, first, _), (title, halfway, percent) = at(1), at(31)
    assert title.startswith("1 rented, 0 relocating, 0 charging")
    frame.get_by_text("08:30").first.wait_for(timeout=10_000)
    assert (halfway - first, percent) == (approx(5000, rel=0.005), approx(80))
    frame.get_by_text("Play").click()
    frame.wait_for_function(f"{SLIDER}.value > 40")


@pytest.mark.extra("playwright")
def test_a_station_s_name_is_shown_on_hover_as_text(show):
    city = located()
    frame = show(plots.explore(city, evlab.fleet.solve(city)))
    x, y = frame.evaluate(f"""() => {{
        const view = Bokeh.index.find_one({MODELS}.find(each => each.type == 'Figure'));
        const stations = {MODELS}.find(each => each.data?.departures).data;
        const {{ x_scale, y_scale }} = view.frame;
        return [x_scale.compute(stations.x[0]), y_scale.compute(stations.y[0])];
    }}""")
    frame.locator(".bk-events").first.hover(position={"x": x, "y": y})
    frame.get_by_text(NAME, exact=True).wait_for(timeout=10_000)


@pytest.mark.parametrize("study", [*evlab.STUDIES, "simulate", "empty"])
@pytest.mark.extra("playwright")
def test_every_kind_of_result_is_played(show, study):
    city = evlab.standin.nice(3, 20, days=2)
    if study == "simulate":
        assets = [("vehicles", "compact", "S01", 2), ("chargers", "regular", "S01", 1)]
        table = pd.DataFrame(assets, columns=["kind", "type", "station", "count"])
        result = evlab.simulate(city := evlab.Scenario.of(city), table, policy="none")
    elif study == "empty":
        result = evlab.fleet.solve(city, {"fleet_size": 0})
    else:
        city = evlab.standin.staff_day(4, 20, 10, 0) if study == "staff" else city
        parameters = {"station_cost": 1, "vehicle_cost": 1} if study == "design" else None
        result = getattr(evlab, study).solve(city, parameters, time_limit=1)
    frame = show(plots.explore(city, result))
    title = frame.evaluate(f"{MODELS}.find(each => each.type == 'Figure').title.text")
    assert ("sketch" in title, "empty" in title) == (study == "staff", study == "empty")
    if study != "empty":
        frame.wait_for_function(f"{VEHICLES}.x.length == {result.plan['vehicle'].nunique()}")
        assert frame.evaluate(f"[...{VEHICLES}.x, ...{VEHICLES}.percent].every(Number.isFinite)")


def test_tiles_are_asked_for_and_a_wrong_argument_is_named():
    city = located()
    result = evlab.fleet.solve(city)
    address = "tile.openstreetmap.org/{z}"
    assert address not in plots.explore(city, result).html
    assert address in plots.explore(city, result, tiles=True).html
    with pytest.raises(evlab.InputError, match="nothing on 2026-01-06"):
        plots.explore(city, result, day="2026-01-06")
    with pytest.raises(evlab.InputError, match="which this city lacks"):
        plots.explore(evlab.standin.nice(3), result)
