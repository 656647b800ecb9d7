"""Redraws the manual's pictures, all of stand-ins: python docs/pictures.py. Needs chromium."""

import shutil
from pathlib import Path

import matplotlib.pyplot as plt
from playwright.sync_api import sync_playwright

import evlab
from evlab import plots, standin
from evlab.plots.style import rendered

FOLDER = Path(__file__).with_name("pictures")


def of_the_studies() -> None:
    nice, yantai, day = standin.nice(20), standin.yantai(), standin.staff_day(10, 60, 40, 2)
    booked = standin.relocation_day(10, 60, 40, 2)
    runs = evlab.sweep(
        "assignment",
        [standin.shanghai(854, seed) for seed in range(5)],
        {"hindsight": False},
        method=["instant", "bum", "busom"],
        window_minutes=[1, 5, 15, 30, 60],
        jobs=1,
    )
    wide = plt.subplots(figsize=(7, 3.3), layout="constrained")[1]
    drawn = {
        "fleet": plots.timeline(evlab.fleet.solve(standin.suzhou(60)).plan),
        "chargers": plots.charger_map(nice, evlab.chargers.solve(nice, gap=0.01).sites),
        "relocation": plots.timeline(evlab.relocation.solve(booked, {"vehicles": 12}).plan),
        "staff": plots.timeline(evlab.staff.solve(day, {"vehicles": 14, "staff": 4}).staff),
        "assignment": plots.sensitivity(runs, "window_minutes", "served", hue="method", ax=wide),
        "design": plots.design_map(yantai, evlab.design.solve(yantai, work_limit=8000).sites),
    }
    for name, ax in drawn.items():
        (FOLDER / f"{name}.png").write_bytes(rendered(ax, dpi=80))


def of_the_map() -> None:
    city = standin.nice(40)
    shown = plots.explore(city, evlab.chargers.solve(city, gap=0.01))
    with sync_playwright() as driver:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        page = browser.new_page(viewport={"width": 900, "height": 615})
        page.set_content(shown.html)
        page.get_by_text("rented,").wait_for()
        page.wait_for_timeout(500)
        page.screenshot(path=FOLDER / "map.png")


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    of_the_studies()
    of_the_map()
