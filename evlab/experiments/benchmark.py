"""Timing a solve, a read or a map, and measuring its memory, in a process of its own."""

import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from timeit import timeit
from typing import Any

import numpy as np
import pandas as pd
from joblib import wrap_non_picklable_objects

import evlab
from evlab.operations.choice.choosing import split, stage_until
from evlab.operations.choice.trials import Trials
from evlab.result import HEADLINE, Result
from evlab.scenario.assets import Assets
from evlab.scenario.period import period_of
from evlab.scenario.scenario import Scenario

STATIONS, ROWS_AT_ONCE = 2000, 50_000
OFFLINE = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
WATCH_PICTURES = """() => {
  const figure = [...Bokeh.documents[0].all_models].find(each => each.type == "Figure");
  window.drawn = [];
  Bokeh.index.find_one(figure).repainted.connect(() => drawn.push(performance.now()));
}"""


def measure(solve: Callable[..., Result], *arguments: Any, **options: Any) -> dict[str, Any]:
    """The result's headline, and the process's peak memory in GB (None on Windows).

    The option `save` names a folder for the whole result.
    """
    options = {  # a notebook's functions cannot be pickled by name
        name: wrap_non_picklable_objects(value) if callable(value) else value
        for name, value in options.items()
    }
    return _apart(_solved, solve, arguments, options, forked=sys.platform != "win32")


def measure_reading(path: Path) -> dict[str, Any]:
    """The time and memory of `evlab.read`, and the time of plain pandas."""
    return _apart(_read, path) | {"pandas_seconds": _apart(_read_plainly, path)["seconds"]}


def measure_playing(path: Path, chromium: str, seconds: float) -> dict[str, Any]:
    """How often a saved map is drawn once Play is pressed. It needs playwright."""
    facts = _apart(_played, path, chromium, seconds)
    return {name: value for name, value in facts.items() if name != "memory_gb"}


def best_of_all(scenario: Scenario, chosen: Result, counts: Sequence[int]) -> tuple[float, int]:
    """The most that any choice earns on the days which `chosen` saw, and the number of choices.

    `counts` says how many there are for a station's vehicles, for its chargers, and for the staff.
    """
    assert chosen.ledger is not None
    seen, _ = split(period_of(scenario, None, None, []), chosen.ledger["day"].iloc[0])
    trials, stations = Trials(stage_until(scenario, seen)), len(scenario.city.stations)
    vehicles, chargers = (
        [np.array(each)[:, None] for each in product(range(count), repeat=stations)]
        for count in counts[:2]
    )
    choices = [Assets(*each) for each in product(vehicles, chargers, np.arange(counts[2])[:, None])]
    return max(float(np.mean(trials.once(each, None)["daily"])) for each in choices), len(choices)


def write_export(path: Path, rows: int) -> None:
    """A month of random trips. Each start has coordinates of its own, as from a vehicle's GPS."""
    rng, numbers = np.random.default_rng(0), pd.Series(range(STATIONS)).astype(str)
    places = pd.DataFrame({"station_name": "Møhlen Street & " + numbers + " Ave"}).assign(
        station_id="5" + numbers + ".10",
        lat=rng.uniform(40.6, 40.9, STATIONS),
        lng=rng.uniform(-74, -73.8, STATIONS),
    )
    for first in range(0, rows, ROWS_AT_ONCE):
        count = min(ROWS_AT_ONCE, rows - first)
        start = pd.Timestamp("2024-06-01") + pd.to_timedelta(
            rng.integers(2_500_000_000, size=count), "ms"
        )
        trips = pd.DataFrame({"ride_id": [f"{first + at:016X}" for at in range(count)]}).assign(
            rideable_type="electric_bike",
            started_at=start,
            ended_at=start + pd.to_timedelta(rng.integers(-1000, 3_600_000, count), "ms"),
        )
        for end in ("start_", "end_"):
            drawn = places.sample(count, replace=True, random_state=rng, ignore_index=True)
            trips = trips.join(drawn.add_prefix(end))
        trips[["start_lat", "start_lng"]] += rng.normal(0, 1e-4, (count, 2))
        trips.to_csv(path, mode="a" if first else "w", header=not first, index=False)


def write_streets(path: Path, side: int) -> pd.DataFrame:
    """A square grid as GraphML, whose every third street is one-way. Returns its nodes."""
    rng, (north, east) = np.random.default_rng(0), np.divmod(np.arange(side**2), side)
    nodes = pd.DataFrame({"lat": 40 + north / 1000, "lon": -74 + east / 1000})
    keys = {"x": "node", "y": "node", "length": "edge", "travel_time": "edge"}
    lines = ['<graphml xmlns="http://graphml.graphdrawing.org/xmlns">']
    lines += [f'<key id="{key}" for="{keys[key]}" attr.name="{key}"/>' for key in keys]
    lines.append('<graph edgedefault="directed">')
    for node, (lat, lon) in enumerate(nodes.to_numpy()):
        lines.append(
            f'<node id="{node}"><data key="x">{lon}</data><data key="y">{lat}</data></node>'
        )
    for step, along, street in ((1, east, north), (side, north, east)):
        for node in np.flatnonzero(along < side - 1).tolist():
            roads = [(node, node + step), (node + step, node)]
            for tail, head in roads[: 1 if street[node] % 3 == 1 else 2]:
                lines.append(
                    f'<edge source="{tail}" target="{head}"><data key="length">100</data>'
                    f'<data key="travel_time">{rng.uniform(7, 20):.1f}</data></edge>'
                )
    path.write_text("\n".join([*lines, "</graph></graphml>"]))
    return nodes.assign(station=nodes.index.astype(str))


def _apart(
    function: Callable[..., dict[str, Any]], *arguments: Any, forked: bool = False
) -> dict[str, Any]:
    """A `forked` process begins with the solvers imported, which saves two seconds."""
    context = get_context("forkserver" if forked else "spawn")
    if forked:
        context.set_forkserver_preload([__name__, "evlab.fleet", "evlab.chargers", "cvxpy"])
    with ProcessPoolExecutor(1, mp_context=context) as pool:
        return pool.submit(_with_memory, function, arguments).result()


def _with_memory(function: Callable[..., dict[str, Any]], arguments: Any) -> dict[str, Any]:
    facts, peak = function(*arguments), None
    if sys.platform != "win32":
        import resource

        unit = 1 if sys.platform == "darwin" else 1024
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
    return facts | {"memory_gb": peak}


def _solved(solve: Callable[..., Result], arguments: Any, options: Any) -> dict[str, Any]:
    folder = options.pop("save", None)
    result = solve(*arguments, **options)
    if folder is not None:
        result.save(folder)
    return {name: getattr(result, name) for name in HEADLINE}


def _read(path: Path) -> dict[str, Any]:
    return {"seconds": timeit(lambda: evlab.read(path), number=1)}


def _read_plainly(path: Path) -> dict[str, Any]:
    def read() -> None:
        table = pd.read_csv(path, dtype=str, usecols=lambda name: name != "rideable_type")
        table[["started_at", "ended_at"]].apply(pd.to_datetime, format="ISO8601")

    return {"seconds": timeit(read, number=1)}


def _played(path: Path, chromium: str, seconds: float) -> dict[str, Any]:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=chromium, args=OFFLINE).new_page()
        page.goto(path.as_uri())
        page.wait_for_function("window.Bokeh?.documents[0]?.is_idle")
        page.get_by_text("Play").click()
        page.evaluate(WATCH_PICTURES)
        page.wait_for_timeout(1000 * seconds)
        waits = np.diff(page.evaluate("drawn"))
    return {"pictures_a_second": 1000 / waits.mean(), "longest_wait_ms": waits.max()}
