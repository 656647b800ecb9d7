"""The `evlab` command. It turns options into calls, and results into text and files."""

import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import evlab
from evlab import storage
from evlab.background import deferring_ctrl_c
from evlab.data.travel import DETOUR, SPEED_KMH, trip_minutes
from evlab.files import make_folder, write_csv
from evlab.result import tables_of

app = typer.Typer(
    help="A research workbench for one-way electric carsharing.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

STUDIES = {
    "fleet": "Size a fleet, counting battery wear. Methods: auto, milp, minlp.",
    "chargers": "Choose where fast chargers go. Methods: auto, milp.",
    "relocation": "Relocate and charge in real time. Methods: auto, reactive, optimal, insertion.",
    "staff": "Relocate in real time, routing the staff. Methods: auto, concurrent, decomposition.",
    "assignment": "Simulate who gets which vehicle. Methods: auto, instant, bum, busom, best_fit.",
    "design": "Choose stations and fleets by simulation. Methods: auto, genetic.",
}
USE_SEVERAL_DAYS = ("chargers", "assignment", "design")
READING = ("date_order", "encoding", "timezone", "merge", "busiest", "detour", "speed")

Trips = Annotated[
    list[Path], Argument(help="CSV, xlsx, Parquet or JSON with origin, destination, start, end.")
]
Stations = Annotated[Path | None, Option(help="Table with station, lat, lon; GeoJSON; GBFS.")]
Travel = Annotated[Path | None, Option(help="Table with origin, destination, minutes; matrix.")]
Columns = Annotated[
    list[str] | None,
    Option(metavar="NAME=HEADER", help="The header of a column, or of a unit such as miles."),
]
DateOrder = Annotated[str | None, Option(metavar="dmy|mdy", help="For dates like 01/02/2024.")]
Encoding = Annotated[str | None, Option(help="Of files that are neither Unicode nor cp1252.")]
Timezone = Annotated[str | None, Option(help="In which days begin and end, like Europe/Oslo.")]
Area = Annotated[str | None, Option(metavar="S,W,N,E", help="Keep the stations in this box.")]
Merge = Annotated[float | None, Option(metavar="METRES", help="Merge stations this near.")]
Busiest = Annotated[int | None, Option(metavar="N", help="Keep the N busiest stations.")]
Detour = Annotated[float, Option(help="Road over straight line, for travel from coordinates.")]
Speed = Annotated[float, Option(help="On that road, in km/h.")]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="NAME=VALUE", help="Set a parameter.")
]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]


def study(
    context: typer.Context,
    trips: Trips,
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
    seed: Annotated[int, Option(help="Of the method's random choices.")] = 0,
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
) -> None:
    """Run the study that the command is named after."""
    module = getattr(evlab, str(context.command.name))
    values = _pairs("--set", settings).items()
    parameters = module.Parameters(
        **{name: None if text.lower() == "none" else text for name, text in values}
    )
    city = _read(context.params)
    if day is not None or context.command.name not in USE_SEVERAL_DAYS:
        city = city.day(day)
    _tell(*city.notes)
    inputs = [path for path in (*trips, stations, travel) if path is not None]
    if out is not None:
        _prepare_folder(out, inputs, str(context.command.name))
    limits = {"time_limit": time_limit, "gap": gap, "work_limit": work_limit}
    stopped: list[bool] = []
    try:
        result = module.solve(city, parameters, method=method, seed=seed, progress=True, **limits)
    except KeyboardInterrupt as error:
        if not hasattr(error, "result"):
            raise
        result, stopped = error.result, [True]
        if result.objective is not None:
            _tell("Stopped. This is the best plan so far.")
        else:
            _tell("Stopped before there was a plan.")
            out = None if out and (out / storage.SUMMARY).exists() else out  # keep the earlier one
    with deferring_ctrl_c(lambda: stopped.append(True)):
        try:
            if out is not None:
                _store(city, result, out, inputs)
        finally:
            _tell(*(note for note in result.notes if note not in city.notes))
            print(json.dumps(result.summary(), allow_nan=False) if as_json else result)
    if out is not None:
        _tell(f"The summary, audited plan and plots are in {out}")
    if stopped:
        raise typer.Exit(130)


for study_name, summary in STUDIES.items():
    app.command(study_name, help=summary)(study)


@app.command()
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
) -> None:
    """Read the files and show what was understood, without solving."""
    city = _read(context.params)
    _tell(*city.notes)
    if dropped is not None:
        _refuse_overwriting(f"--dropped {dropped}", [dropped], [*trips, stations, travel])
        write_csv(dropped, city.dropped)
    elif len(city.dropped):
        _tell("--dropped FILE writes the rows set aside, each with its reason.")
    facts = {
        "trips": len(city.trips),
        "stations": len(city.stations),
        "total_minutes": round(float(trip_minutes(city.trips).sum()), 6),
        "first_start": city.trips["start"].min().isoformat(),
        "dropped": city.dropped["reason"].value_counts().to_dict(),
    }
    print(json.dumps(facts) if as_json else "\n".join(f"{name:15}{facts[name]}" for name in facts))


@app.command()
def reproduce(
    studies: Annotated[
        list[str] | None, Argument(help="Default: all. Or another notebook.")
    ] = None,
    full: Annotated[bool, Option("--full", help="The papers' sizes.")] = False,
    out: Annotated[Path, Option(help="Folder for the results.")] = Path("results"),
    jobs: Annotated[int | None, Option(min=1, help="Processes. Default: one a core.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Solve on Dask.")] = None,
    settings: Settings = None,
) -> None:
    """Run the papers' notebooks, and write their tables, figures and scorecard."""
    from evlab.experiments.reproduce import reproduce

    given = {name: _json_or_text(text) for name, text in _pairs("--set", settings).items()}
    try:
        failed = reproduce(studies or [], out, full, jobs, scheduler, given)
    except KeyboardInterrupt:
        _tell("\nStopped. The same command goes on from the solves that are done.")
        raise typer.Exit(130) from None
    print(f"The results{' so far' if failed else ''} are in {out.resolve()}")
    raise typer.Exit(int(bool(failed)))


@app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})
def lab(context: typer.Context) -> None:
    """Open the notebooks in JupyterLab, which gets any further options."""
    from evlab.experiments import notebooks

    raise typer.Exit(notebooks.open_lab(context.args))


def main() -> None:
    try:
        app()
    except evlab.InputError as error:
        _tell(f"Error: {error}")
        sys.exit(2)


def _read(given: dict[str, Any]) -> evlab.City:
    """From a command's options."""
    try:
        area = given["area"] and [float(each) for each in given["area"].split(",")]
    except ValueError:
        raise evlab.InputError(
            f"--area {given['area']}: write south, west, north and east, like 60.3,5.2,60.4,5.4."
        ) from None
    return evlab.read(
        *(given[name] for name in ("trips", "stations", "travel")),
        columns=_pairs("--column", given["column"]),
        area=area,
        **{name: given[name] for name in READING},
    )


def _store(city: evlab.City, result: evlab.Result, out: Path, inputs: list[Path]) -> None:
    """The tables first, so that they are safe whatever becomes of the pictures."""
    summary, tables = result.summary(), tables_of(result)
    storage.save(out, summary, tables, keep=inputs)
    plots = evlab.plots
    drawn = {
        draw.__name__: draw(result.plan) for draw in (plots.timeline, plots.charge, plots.activity)
    }
    if result.staff is not None:
        drawn["staff_timeline"] = plots.timeline(result.staff)
    if result.sites is not None and plots.stations.has_map(city):
        draw_map = plots.design_map if result.study == "design" else plots.charger_map
        drawn[draw_map.__name__] = draw_map(city, result.sites)
    pictures = {f"{name}.png": plots.style.rendered(ax) for name, ax in drawn.items()}
    storage.save(out, summary, tables, pictures, keep=inputs)


def _tell(*lines: str) -> None:
    for line in lines:
        print(line, file=sys.stderr)


def _pairs(option: str, texts: list[str] | None) -> dict[str, str]:
    pairs = {}
    for text in texts or []:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise evlab.InputError(f"{option} {text}: write a name, '=' and a value.")
        pairs[name] = value
    return pairs


def _json_or_text(text: str) -> Any:
    words = {"none": None, "true": True, "false": False}
    if text.lower() in words:
        return words[text.lower()]
    try:
        return json.loads(text)
    except ValueError:
        return text


def _prepare_folder(out: Path, inputs: list[Path], study: str) -> None:
    """Fail before solving if the results cannot be written, or would replace an input."""
    own = {"chargers": ["sites.csv"], "design": ["sites.csv"], "staff": ["staff.csv"]}.get(
        study, []
    )
    names = ["summary.json", "plan.csv", "unserved.csv", *own]
    _refuse_overwriting(f"--out {out}", [out / name for name in names], inputs)
    make_folder(out)


def _refuse_overwriting(option: str, outputs: list[Path], inputs: Sequence[Path | None]) -> None:
    for path in filter(None, inputs):
        if any(each.exists() and each.samefile(path) for each in outputs):
            raise evlab.InputError(f"{option} would overwrite {path}. Name another place.")
