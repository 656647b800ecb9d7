"""The `evlab` command. It turns options into calls, and results into text and files."""

import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import evlab
from evlab import storage as storage
from evlab.background import deferring_ctrl_c as deferring_ctrl_c
from evlab.cli import operations
from evlab.cli.options import READING as READING
from evlab.cli.options import Area as Area
from evlab.cli.options import AsJson as AsJson
from evlab.cli.options import Busiest as Busiest
from evlab.cli.options import Columns as Columns
from evlab.cli.options import DateOrder as DateOrder
from evlab.cli.options import Detour as Detour
from evlab.cli.options import Encoding as Encoding
from evlab.cli.options import Merge as Merge
from evlab.cli.options import Seed as Seed
from evlab.cli.options import (
    Settings,
    json_or_text,
    pairs,
)
from evlab.cli.options import Speed as Speed
from evlab.cli.options import Stations as Stations
from evlab.cli.options import Timezone as Timezone
from evlab.cli.options import Travel as Travel
from evlab.cli.options import Trips as Trips
from evlab.cli.options import read_city as read_city
from evlab.cli.options import reading_options as reading_options
from evlab.cli.options import scenario_changes as scenario_changes
from evlab.cli.output import deliver as deliver
from evlab.cli.output import refuse_overwriting as refuse_overwriting
from evlab.cli.output import tell
from evlab.cli.studies import STUDIES, check, study
from evlab.data.travel import DETOUR as DETOUR
from evlab.data.travel import SPEED_KMH as SPEED_KMH
from evlab.data.travel import trip_minutes as trip_minutes
from evlab.files import make_folder as make_folder
from evlab.files import write_csv as write_csv
from evlab.files import write_text as write_text
from evlab.result import tables_of as tables_of

app = typer.Typer(
    help="A research workbench for one-way electric carsharing.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

for command in (operations.init, operations.simulate, operations.optimise):
    app.command()(command)
app.command("optimize", hidden=True)(operations.optimise)
for study_name, summary in STUDIES.items():
    app.command(study_name, help=summary)(study)
app.command()(check)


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

    given = {name: json_or_text(text) for name, text in pairs("--set", settings).items()}
    try:
        failed = reproduce(studies or [], out, full, jobs, scheduler, given)
    except KeyboardInterrupt:
        tell("\nStopped. The same command goes on from the solves that are done.")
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
        tell(f"Error: {error}")
        sys.exit(2)
