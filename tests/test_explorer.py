import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import time

import pandas as pd
import pytest
from pytest import approx

import evlab
from evlab import fleet, plots
from evlab.experiments import notebooks
from evlab.plots.explorer import Explorer
from tests.helpers import three_rentals

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


def explorer(ranges):
    def draw(city, result, ax):
        plots.timeline(result.plan, ax=ax)

    return Explorer(fleet, fleet.Parameters(), ranges, three_rentals(), draw, {"profit": "Profit"})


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


@pytest.fixture
def lab(tmp_path):
    """The address of `evlab lab` on loopback, with copies of the notebooks."""
    for name in ("explore", "start-here"):
        shutil.copy(notebooks.find(name), tmp_path)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port, token = free.getsockname()[1], secrets.token_hex()
    options = {
        "ServerApp.ip": "127.0.0.1",
        "ServerApp.port": port,
        "ServerApp.port_retries": 0,
        "ServerApp.root_dir": tmp_path,
        "ServerApp.allow_root": True,
        "IdentityProvider.token": token,
        "LabApp.extension_manager": "readonly",
        "LabApp.news_url": None,
        "LabApp.check_for_updates_class": "jupyterlab.NeverCheckForUpdate",
    }
    homes = {f"JUPYTER_{name}_DIR": str(tmp_path / ".lab") for name in ("CONFIG", "DATA")}
    command = [sys.executable, "-m", "evlab", "lab", "--no-browser"]
    command += [f"--{name}={value}" for name, value in options.items()]
    with subprocess.Popen(command, env=os.environ | homes, cwd=tmp_path) as server:
        try:
            while not listens(port):
                assert server.poll() is None
                time.sleep(0.2)
            yield f"http://127.0.0.1:{port}{{}}?token={token}"
        finally:
            server.terminate()


def listens(port):
    with socket.socket() as probe:
        return not probe.connect_ex(("127.0.0.1", port))


@pytest.mark.extra("playwright")
def test_jupyterlab_opens_on_a_map_and_a_slider_changes_the_profit(lab, tmp_path):
    from playwright import sync_api as playwright

    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        page = browser.new_page(viewport={"width": 1400, "height": 1000})
        page.set_default_timeout(120_000)
        page.goto(lab.format("/"))
        page.get_by_text("Python 3 (ipykernel) | Idle").wait_for()
        page.get_by_role("menuitem", name="Run", exact=True).click()
        page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()
        frame = page.locator("iframe[title=Map]")
        page.locator(".jp-InputPrompt", has_text="[4]").wait_for(state="attached")
        page.locator("p", has_text="The same day on a map").scroll_into_view_if_needed()
        frame.scroll_into_view_if_needed()
        frame.content_frame.get_by_text("rented,").wait_for()
        page.screenshot(path=tmp_path / "start-here.png")

        page.goto(lab.format("/lab/workspaces/other/tree/explore.ipynb"))
        page.get_by_text("Python 3 (ipykernel) | Idle").wait_for()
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
