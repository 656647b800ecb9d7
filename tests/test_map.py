"""The interactive map, as Chromium shows it."""

from dataclasses import replace

import pandas as pd
import pytest
import xyzservices
from pytest import approx

import evlab
from evlab import plots
from evlab.experiments.document import Document
from tests.browser import chromium
from tests.helpers import make_city, three_rentals

NAME = "</script><img src=x onerror=alert(1)> $$x$$"
MODELS = "[...Bokeh.documents[0].all_models]"
SLIDER = f"{MODELS}.find(each => each.type == 'Slider')"
FIGURE = f"{MODELS}.find(each => each.type == 'Figure')"
WHEEL = f"{MODELS}.find(each => each.type == 'WheelZoomTool')"
VEHICLES = f"{MODELS}.find(each => each.data?.percent).data"


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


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


def first_station(frame):
    """Return where it is on the map, in pixels."""
    return frame.evaluate(f"""() => {{
        const view = Bokeh.index.find_one({FIGURE});
        const stations = {MODELS}.find(each => each.data?.departures).data;
        const {{ x_scale, y_scale }} = view.frame;
        return {{x: x_scale.compute(stations.x[0]), y: y_scale.compute(stations.y[0])}};
    }}""")


@pytest.mark.extra("playwright")
def test_one_tooltip_shows_at_a_time_with_a_station_s_name_as_text(show):
    city = located()
    frame = show(plots.explore(city, evlab.fleet.solve(city, {"fleet_size": 1})))
    frame.evaluate(f"{SLIDER}.value = 1")  # the vehicle sets out from that station
    canvas = frame.locator(".bk-events").first
    place = first_station(frame)
    tooltips = frame.locator(".bk-tooltip-content:visible")
    canvas.hover(position=place)
    frame.get_by_text(NAME, exact=True).wait_for(timeout=10_000)
    assert tooltips.count() == 1
    canvas.hover(position=place | {"x": place["x"] + 60})  # on two flows
    frame.get_by_text("back:").first.wait_for(timeout=10_000)
    assert tooltips.count() == 1
    assert tooltips.inner_text().count("back:") == 1


@pytest.mark.extra("playwright")
def test_the_wheel_scrolls_the_page_until_the_map_is_clicked(show):
    city = located()
    frame = show(plots.explore(city, evlab.fleet.solve(city)))
    page = frame.page
    page.evaluate("document.body.style.height = '3000px'")
    width = f"{FIGURE}.x_range.end - {FIGURE}.x_range.start"
    first = frame.evaluate(width)
    page.mouse.move(500, 350)
    page.mouse.wheel(0, 50)
    page.wait_for_function("scrollY == 50", timeout=10_000)
    assert frame.evaluate(width) == first
    page.mouse.click(500, 350)
    frame.wait_for_function(f"{WHEEL}.active", timeout=10_000)
    page.mouse.wheel(0, -50)
    frame.wait_for_function(f"{width} < {first}", timeout=10_000)
    assert page.evaluate("scrollY") == 50
    frame.get_by_text("Play").hover()
    frame.wait_for_function(f"!{WHEEL}.active", timeout=10_000)


@pytest.mark.extra("playwright")
def test_on_paper_a_picture_takes_the_map_s_place(show):
    city = located()
    page = show(plots.explore(city, evlab.fleet.solve(city))).page
    picture = page.get_by_alt_text("A still picture of the map")
    assert not picture.is_visible()
    page.emulate_media(media="print")
    assert picture.bounding_box()["height"] > 300
    assert not page.locator("iframe").is_visible()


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
    title = frame.evaluate(f"{FIGURE}.title.text")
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


def test_tiles_come_from_the_provider_named():
    city = located()
    result = evlab.fleet.solve(city)
    address = "http://127.0.0.1:1/{z}/{x}/{y}.png"
    own = xyzservices.TileProvider(name="Own", url=address, attribution="By us")
    for tiles, expected in [
        ("OpenTopoMap", "tile.opentopomap.org"),
        (address, address),
        (own, "By us"),
    ]:
        page = plots.explore(city, result, tiles=tiles).html
        assert expected in page
        assert "tile.openstreetmap.org/{z}" not in page
    for wrong in ("Positrom", "http://127.0.0.1:1/map.png", "Thunderforest Landscape", {"a": 1}):
        with pytest.raises(evlab.InputError, match="a provider's name"):
            plots.explore(city, result, tiles=wrong)


def test_the_day_shown_is_one_of_the_ledger_s():
    """The plan of `optimise` also covers the days seen, which its ledger leaves out."""
    city = make_city([("A", "A", 60, 90), ("A", "A", 120, 150), ("A", "A", 3000, 3030)])
    assets = pd.DataFrame([{"kind": "vehicles", "type": "compact", "station": "A", "count": 1}])
    whole = evlab.simulate(evlab.Scenario.of(city), assets, policy="none")
    last = replace(whole, ledger=whole.ledger[1:])
    assert "05 Jan 2026: 2 trips" in plots.explore(city, whole).html
    assert "07 Jan 2026: 1 trips" in plots.explore(city, last).html
    assert "05 Jan 2026: 2 trips" in plots.explore(city, last, day="2026-01-05").html
    idle = replace(whole, ledger=whole.ledger[1:2])
    assert "Nothing moves on the days tested" in plots.explore(city, idle).html
