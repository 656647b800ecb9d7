"""The commands of the six studies, and the one that only reads."""

import json
from dataclasses import replace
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
from evlab.cli.output import deliver, refuse_overwriting, tell
from evlab.data.usual import DETOUR, SPEED_KMH
from evlab.errors import unknown_name

STUDIES = {
    "fleet": "Size a fleet, counting battery wear. Methods: auto, milp, minlp.",
    "chargers": "Choose where fast chargers go. Methods: auto, milp.",
    "relocation": "Relocate and charge in real time. Methods: auto, reactive, optimal, insertion.",
    "staff": "Relocate in real time, routing the staff. Methods: auto, concurrent, decomposition.",
    "assignment": "Simulate who gets which vehicle. Methods: auto, instant, bum, busom, best_fit.",
    "design": "Choose stations and fleets by simulation. Methods: auto, genetic.",
}
USE_SEVERAL_DAYS = ("chargers", "assignment", "design")
OWN_TABLES = {"chargers": ["sites"], "design": ["sites"], "staff": ["staff"]}


def study(
    context: typer.Context,
    trips: Annotated[
        list[Path] | None,
        Argument(help="CSV, xlsx, Parquet or JSON with origin, destination, start, end."),
    ] = None,
    stations: Stations = None,
    travel: Travel = None,
    day: Annotated[
        str | None, Option(metavar="YYYY-MM-DD", help="Default: the busiest; for design, all.")
    ] = None,
    method: Annotated[str, Option(help="How to solve it.")] = "auto",
    time_limit: Annotated[float, Option(help="Seconds; then the best plan so far is kept.")] = 60.0,
    gap: Annotated[float, Option(help="Stop at this proven gap (0.01 is 1%).")] = 0.0,
    work_limit: Annotated[
        int | None, Option(help="Search steps; a limit that repeats exactly.")
    ] = None,
    seed: Seed = 0,
    settings: Settings = None,
    out: Annotated[Path | None, Option(help="Folder for the summary, plan and plots.")] = None,
    as_json: AsJson = False,
    column: Columns = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    timezone: Timezone = None,
    area: Area = None,
    merge: Merge = None,
    busiest: Busiest = None,
    detour: Detour = DETOUR,
    speed: Speed = SPEED_KMH,
    scenario: Annotated[Path | None, Option(help="A TOML file, in place of the trips.")] = None,
    roads: Roads = None,
) -> None:
    """Run the study that the command is named after."""
    name, texts = str(context.command.name), pairs("--set", settings)
    module, own = (
        getattr(evlab, name),
        {key: texts[key] for key in texts if "." not in key or not scenario},
    )
    values = {key: None if text.lower() == "none" else text for key, text in own.items()}
    source = None
    if scenario is None:
        if not trips:
            raise evlab.InputError("Name a file of trips, or give --scenario FILE.")
        parameters, city = module.Parameters(**values), read_city(context.params)
        inputs = [path for path in (*trips, stations, travel, roads) if path is not None]
    else:
        if reading := reading_options(context.params):
            raise evlab.InputError(
                f"With --scenario, {', '.join(reading)} belong in its table [data]."
            )
        changes = scenario_changes({key: texts[key] for key in texts if key not in own})
        source = evlab.Scenario.load(scenario, changes)
        parameters, city, inputs = values, source.city, [scenario, *source.files]
    if day is not None or name not in USE_SEVERAL_DAYS:
        city = city.day(day)
    given = city if source is None else replace(source, city=city)
    limits = {"time_limit": time_limit, "gap": gap, "work_limit": work_limit}
    solve = partial(
        module.solve, given, parameters, method=method, seed=seed, progress=True, **limits
    )
    deliver(solve, city, out, as_json, inputs, OWN_TABLES.get(name, []))


def check(
    context: typer.Context,
    trips: Trips,
    stations: Stations = None,
    travel: Travel = None,
    dropped: Annotated[Path | None, Option(help="CSV file for the rows set aside.")] = None,
    as_json: AsJson = False,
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
    """Read the files and show what was understood, without solving."""
    from evlab.data.travel import trip_minutes
    from evlab.files import write_csv

    city = read_city(context.params)
    tell(*city.notes)
    if dropped is not None:
        refuse_overwriting(f"--dropped {dropped}", [dropped], [*trips, stations, travel, roads])
        write_csv(dropped, city.dropped)
    elif len(city.dropped):
        tell("--dropped FILE writes the rows set aside, each with its reason.")
    facts = {
        "trips": len(city.trips),
        "stations": len(city.stations),
        "total_minutes": round(float(trip_minutes(city.trips).sum()), 6),
        "first_start": city.trips["start"].min().isoformat(),
        "dropped": city.dropped["reason"].value_counts().to_dict(),
    }
    print(json.dumps(facts) if as_json else "\n".join(f"{name:15}{facts[name]}" for name in facts))


def parameters(
    study: Annotated[str, Argument(help="Such as fleet.")], as_json: AsJson = False
) -> None:
    """List what --set can change in a study, with defaults, units and meanings."""
    if study not in STUDIES:
        raise unknown_name("study", study, STUDIES)
    table = getattr(evlab, study).Parameters().table()
    if as_json:
        print(table.to_json(orient="index"))
        return
    for name, value, unit, meaning in table.itertuples():
        print(f"{name} = {value}  [{unit}]\n    {meaning}")
