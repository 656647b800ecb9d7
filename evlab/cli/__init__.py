"""The `evlab` command. It turns options into calls, and results into text and files.

Each command imports what it needs when it runs, so that `--help` is quick.
"""

import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import evlab
from evlab.cli import operations
from evlab.cli.options import Settings, json_or_text, pairs
from evlab.cli.output import tell
from evlab.cli.studies import STUDIES, check, parameters, study

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        print(f"evlab {evlab.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    _version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show it and exit.")
    ] = False,
) -> None:
    """A research workbench for one-way electric carsharing."""


for command in (operations.init, operations.simulate, operations.optimise):
    app.command()(command)
app.command("optimize", hidden=True)(operations.optimise)
for study_name, summary in STUDIES.items():
    hint = f"'evlab parameters {study_name}' lists what --set can change."
    app.command(study_name, help=summary, epilog=hint)(study)
app.command()(check)
app.command()(parameters)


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
    from evlab.experiments.reproduce import reproduce, stored_solves

    given = {name: json_or_text(text) for name, text in pairs("--set", settings).items()}
    stored = stored_solves(out)
    try:
        failed = reproduce(studies or [], out, full, jobs, scheduler, given)
    except KeyboardInterrupt:
        if stored_solves(out) > stored:
            tell("\nStopped. The same command goes on from the solves that are done.")
        else:
            tell("\nStopped. This run has stored no solve to go on from.")
        raise typer.Exit(130) from None
    print(f"The results{' so far' if failed else ''} are in {out.resolve()}")
    raise typer.Exit(int(bool(failed)))


@app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})
def lab(context: typer.Context) -> None:
    """Open start-here, or a student's lessons, in JupyterLab, which gets any further options."""
    from evlab.experiments.lab import open_lab

    raise typer.Exit(open_lab(context.args))


@app.command()
def course(
    out: Annotated[Path, Option(help="Folder for the lessons.")] = Path("course"),
) -> None:
    """Write a student copy of the lessons, with no solution in it."""
    from evlab.course.copies import write_student_copy

    print(f"Wrote {len(write_student_copy(out))} lessons to {out}. Run evlab lab there.")


def main() -> None:
    try:
        app()
    except evlab.InputError as error:
        tell(f"Error: {error}")
        sys.exit(2)
