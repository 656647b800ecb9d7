import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import time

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


@pytest.fixture
def lab(tmp_path):
    """The address of a copy of explore.ipynb in JupyterLab, on loopback."""
    shutil.copy(notebooks.find("explore"), tmp_path)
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
    command = [sys.executable, "-m", "jupyterlab", "--no-browser"]
    command += [f"--{name}={value}" for name, value in options.items()]
    with subprocess.Popen(command, env=os.environ | homes, cwd=tmp_path) as server:
        try:
            while not listens(port):
                assert server.poll() is None
                time.sleep(0.2)
            yield f"http://127.0.0.1:{port}/lab/tree/explore.ipynb?token={token}"
        finally:
            server.terminate()


def listens(port):
    with socket.socket() as probe:
        return not probe.connect_ex(("127.0.0.1", port))


@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not on the PATH")
def test_moving_a_slider_in_jupyterlab_changes_the_profit(lab, tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        page = browser.new_page(viewport={"width": 1400, "height": 1000})
        page.set_default_timeout(240_000)
        page.goto(lab)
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
