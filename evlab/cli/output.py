"""What a command prints and saves."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import typer

import evlab
from evlab.background import deferring_ctrl_c


def deliver(
    solve: Callable[[], evlab.Result],
    city: evlab.City,
    out: Path | None,
    as_json: bool,
    inputs: Sequence[Path],
    tables: Sequence[str],
) -> None:
    """Solve, print and save. `tables` are those that the result has besides its plan and losses."""
    from evlab import storage
    from evlab.files import make_folder

    tell(*city.notes)
    if out is not None:  # fail before solving, if at all
        names = [storage.SUMMARY, *(storage.FILES[name] for name in ("plan", "unserved", *tables))]
        refuse_overwriting(f"--out {out}", [out / name for name in names], inputs)
        make_folder(out)
    stopped: list[bool] = []
    try:
        result = solve()
    except KeyboardInterrupt as error:
        if not hasattr(error, "result"):
            raise
        result, stopped = error.result, [True]
        if result.objective is not None:
            tell("Stopped. This is the best plan so far.")
        else:
            tell("Stopped before there was a plan.")
            out = None if out and (out / storage.SUMMARY).exists() else out  # keep the earlier one
    with deferring_ctrl_c(lambda: stopped.append(True)):
        try:
            if out is not None:
                _store(city, result, out, inputs, tables)
        finally:
            tell(*(note for note in result.notes if note not in city.notes))
            print(json.dumps(result.summary(), allow_nan=False) if as_json else result)
    if out is not None:
        tell(f"The summary, audited plan and plots are in {out}")
    if stopped:
        raise typer.Exit(130)


def _store(
    city: evlab.City,
    result: evlab.Result,
    out: Path,
    inputs: Sequence[Path],
    written: Sequence[str],
) -> None:
    """The tables first, so that they are safe whatever becomes of the pictures."""
    from evlab import storage
    from evlab.plots.results import pictures_of
    from evlab.result import tables_of

    summary, tables = result.summary(), tables_of(result)
    given = out / storage.FILES["assets"]
    if "assets" not in written and any(given.exists() and given.samefile(each) for each in inputs):
        tables.pop("assets", None)  # the user's own file is there, and stays as it is
    storage.save(out, summary, tables, keep=inputs)
    storage.save(out, summary, tables, pictures_of(city, result), keep=inputs)


def tell(*lines: str) -> None:
    for line in lines:
        print(line, file=sys.stderr)


def refuse_overwriting(option: str, outputs: list[Path], inputs: Sequence[Path | None]) -> None:
    for path in filter(None, inputs):
        if any(each.exists() and each.samefile(path) for each in outputs):
            raise evlab.InputError(f"{option} would overwrite {path}. Name another place.")
