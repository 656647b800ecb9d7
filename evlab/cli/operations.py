"""The commands that work on a scenario."""

import os
from functools import partial
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import evlab
from evlab.cli.options import (
    Area,
    AsJson,
    Busiest,
    Columns,
    DateOrder,
    Detour,
    Encoding,
    Merge,
    Roads,
    Seed,
    Settings,
    Speed,
    Stations,
    Timezone,
    Travel,
    Trips,
    pairs,
    read_city,
    reading_options,
    scenario_changes,
)
from evlab.cli.output import deliver, tell
from evlab.data.usual import DETOUR, SPEED_KMH

ScenarioFile = Annotated[Path, Argument(help="A TOML file, as evlab init writes it.")]
FirstDay = Annotated[
    str | None, Option("--from", metavar="YYYY-MM-DD", help="Default: the log's first.")
]
LastDay = Annotated[
    str | None, Option("--to", metavar="YYYY-MM-DD", help="Inclusive. Default: its last.")
]
Out = Annotated[Path | None, Option(help="Folder for the summary, plan, ledger and plots.")]
TABLES = ("staff", "ledger", "load_curve")


def init(
    context: typer.Context,
    trips: Trips,
    stations: Stations = None,
    travel: Travel = None,
    out: Annotated[Path, Option(help="The file to write.")] = Path("scenario.toml"),
    column: Columns = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    timezone: Timezone = None,
    area: Area = None,
    merge: Merge = None,
    busiest: Busiest = None,
    detour: Detour = DETOUR,
    speed: Speed = SPEED_KMH,
    roads: Roads = None,
) -> None:
    """Write a commented scenario for a log, with usual values marked as assumptions."""
    from evlab.files import make_folder, write_text
    from evlab.scenario.template import template

    if out.exists():
        raise evlab.InputError(f"{out} exists, and may hold your values. Remove it, or give --out.")
    tell(*read_city(context.params).notes)
    data, folder = reading_options(context.params), make_folder(out.parent).resolve()
    for name, files in (("trips", trips), ("stations", [stations]), ("travel", [travel])):
        if paths := [_relative(file, folder) for file in files if file is not None]:
            data[name] = paths if len(paths) > 1 else paths[0]
    if roads is not None:
        data["roads"] = _relative(roads, folder)
    write_text(out, template(data))
    print(f"Wrote {out}. Check the values that it marks as assumed.")


def _relative(file: Path, folder: Path) -> str:
    whole = file.expanduser().resolve()
    return Path(os.path.relpath(whole, folder) if whole.drive == folder.drive else whole).as_posix()


def simulate(
    scenario: ScenarioFile,
    assets: Annotated[Path, Option(help="CSV with kind, type, station, count.")],
    first_day: FirstDay = None,
    last_day: LastDay = None,
    policy: Annotated[
        str, Option(metavar="none|threshold|auto", help="Who relocates, and when to charge.")
    ] = "auto",
    seed: Seed = 0,
    settings: Settings = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Play given vehicles, chargers and staff through the log, and keep the books."""
    loaded = evlab.Scenario.load(scenario, scenario_changes(pairs("--set", settings)))
    days = {"first_day": first_day, "last_day": last_day}
    run = partial(evlab.simulate, loaded, assets, policy=policy, seed=seed, progress=True, **days)
    deliver(run, loaded.city, out, as_json, [scenario, assets, *loaded.files], TABLES)


def optimise(
    scenario: ScenarioFile,
    assets: Annotated[Path | None, Option(help="What you have and keep, as for simulate.")] = None,
    budget: Annotated[
        float | None, Option(help="The most a day for all vehicles, chargers and staff.")
    ] = None,
    min_share: Annotated[float, Option(help="Of the trips, to serve; 0.8 is 80%.")] = 0.0,
    first_day: FirstDay = None,
    last_day: LastDay = None,
    test_from: Annotated[
        str | None, Option(metavar="YYYY-MM-DD", help="Unseen days. Default: the last quarter.")
    ] = None,
    time_limit: Annotated[float, Option(help="Seconds.")] = 270.0,
    work_limit: Annotated[int | None, Option(help="The most sets of assets to try.")] = None,
    seed: Seed = 0,
    jobs: Annotated[int | None, Option(min=1, help="Trials at once. Default: one a core.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Try them on Dask.")] = None,
    cache: Annotated[Path | None, Option(help="Folder that keeps trials, to resume.")] = None,
    settings: Settings = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Choose vehicles, chargers and staff together, and forecast their profit on unseen days."""
    loaded = evlab.Scenario.load(scenario, scenario_changes(pairs("--set", settings)))
    run = partial(
        evlab.optimise,
        loaded,
        assets,
        budget=budget,
        min_share=min_share,
        first_day=first_day,
        last_day=last_day,
        test_from=test_from,
        time_limit=time_limit,
        work_limit=work_limit,
        seed=seed,
        jobs=jobs or -1,
        scheduler=scheduler,
        cache=cache,
        progress=True,
    )
    inputs = [scenario, *loaded.files, *filter(None, [assets])]
    deliver(run, loaded.city, out, as_json, inputs, (*TABLES, "assets", "alternatives"))
    if out is None:
        tell("--out DIR saves where everything goes, the ledger and the alternatives.")
