"""Verdicts on our numbers against the published ones. The rules are the same for every paper."""

import math
from collections.abc import Callable, Iterator
from fnmatch import fnmatchcase
from functools import cache
from importlib.resources import files as package_files
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

TOLERANCE = 0.05
LEAST_INSTANCES = 5  # behind an interval; with fewer it is so wide that anything would match
MATCHES, DIFFERS, NOT_COMPARABLE = VERDICTS = ("matches", "differs", "not comparable")


class Score(NamedTuple):
    study: str
    item: str
    row: str
    metric: str
    published: float | None
    ours: float | None
    interval: str
    verdict: str
    reason: str


class Estimate(NamedTuple):
    """Values, and half the width of their 95% intervals; NaN where there is none."""

    values: Any
    margins: Any


class Basis(NamedTuple):
    """How a run falls short of its paper's: `reduced` in words, and whether its instances are
    of another size, so that no value can be compared.
    """

    reduced: str = ""
    resized: bool = False


def estimate(summary: Callable[[pd.DataFrame], Any], runs: pd.DataFrame, by: str) -> Estimate:
    """`summary` of the runs, a table or a dict, with intervals by the jackknife over `by`."""

    def summarised(some: pd.DataFrame) -> Any:
        found = summary(some)
        return pd.Series(found, dtype=float) if isinstance(found, dict) else found

    values, instances = summarised(runs), runs[by].unique()
    if (count := len(instances)) < LEAST_INSTANCES:
        return Estimate(values, values * np.nan)
    without = [summarised(runs[runs[by] != each]).reindex_like(values) for each in instances]
    error = np.sqrt((count - 1) * np.var([each.to_numpy(float) for each in without], axis=0))
    return Estimate(values, 0 * values + stats.t.ppf(0.975, count - 1) * error)


def published(study: str, number: int | str, **options: Any) -> pd.DataFrame:
    """A table as its paper prints it. For comparison only: no result may depend on it."""
    return _read(f"{study}/table-{number}.csv", **options)


@cache
def listing(name: str) -> pd.DataFrame:
    """The papers' `items`, their `claims`, or the known `causes` of differences."""
    return _read(f"{name}.csv", dtype=str, keep_default_na=False)


def table_scores(study: str, number: int | str, ours: Estimate, basis: Basis) -> Iterator[Score]:
    """One for each published value in the rows and columns that `ours` has."""
    keys = list(ours.values.index.names)
    paper, printed = published(study, number).set_index(keys), published(study, number, dtype=str)
    for metric in paper.columns.intersection(ours.values.columns):
        rounding = 0.5 / 10 ** printed[metric].str.partition(".")[2].str.len().max()
        for label, value in paper[metric].reindex(ours.values.index).dropna().items():
            parts = zip(keys, label if isinstance(label, tuple) else [label], strict=True)
            row = ", ".join(
                f"{key}={each:g}" if isinstance(each, float) else f"{key}={each}"
                for key, each in parts
            )
            found = ours.values[metric].loc[label], ours.margins[metric].loc[label]
            judged = _near(*found, value, rounding)
            place = (study, f"table-{number}", row, metric)
            yield _score(place, metric, value, found, judged, basis)


def claim_scores(study: str, ours: Estimate, basis: Basis) -> Iterator[Score]:
    """One for each claim that `ours` has a measure of. A direction is tested at any size."""
    claims = listing("claims").query("study == @study").set_index("name")
    for name, value in ours.values.items():
        item, text, metric, test, stated = claims.loc[
            name, ["item", "claim", "measure", "test", "value"]
        ]
        found, target = (value, ours.margins[name]), float(stated)
        if test == "near":
            judged = _near(*found, target, 0.5 / 10 ** len(stated.partition(".")[2]))
            yield _score((study, item, text, metric), name, target, found, judged, basis)
        else:
            holds = value > target if test == "above" else value < target
            doubt = f", though its interval includes {stated}" * bool(
                abs(value - target) <= found[1]
            )
            judged = holds, f"Ours is {'' if holds else 'not '}{test} {stated}{doubt}."
            place = (study, item, text, f"{metric}; claimed {test} {stated}")
            yield _score(place, name, None, found, judged, basis._replace(resized=False))


def _near(ours: float, margin: float, value: float, rounding: float) -> tuple[bool, str]:
    off = ours - value
    by = f"{abs(off / value):.1%}" if value else f"{abs(off):.3g}"
    how_far = f"{by} {'above' if off > 0 else 'below'}"
    if abs(off) <= TOLERANCE * abs(value):
        return True, f"Within {TOLERANCE:.0%}."
    if abs(off) <= rounding:
        return True, "The same, as rounded in print."
    if abs(off) <= margin:
        return True, f"Ours is {how_far}, but its interval includes the published value."
    return False, f"Ours is {how_far}."


def _score(
    place: tuple[str, str, str, str],
    name: str,
    value: float | None,
    found: tuple[float, float],
    judged: tuple[bool, str],
    basis: Basis,
) -> Score:
    (ours, margin), (agrees, finding), (comparable, cause) = found, judged, _cause(*place[:3], name)
    reduced = f"Reduced run: {basis.reduced}." * bool(basis.reduced)
    if not comparable:
        verdict, reasons = NOT_COMPARABLE, [cause]
    elif basis.resized:
        verdict, reasons = NOT_COMPARABLE, ["The instances have another size.", reduced]
    elif not math.isfinite(ours):
        verdict, reasons = NOT_COMPARABLE, ["This run has no such value.", reduced]
    else:
        verdict, reasons = (MATCHES, [finding]) if agrees else (DIFFERS, [finding, reduced, cause])
    interval = f"[{ours - margin:.5g}, {ours + margin:.5g}]" if math.isfinite(margin) else ""
    known = float(ours) if math.isfinite(ours) else None
    return Score(*place, value, known, interval, verdict, " ".join(filter(None, reasons)))


def _cause(*place: str) -> tuple[bool, str]:
    """From the first entry whose patterns fit the study, item, row and metric."""
    for *patterns, comparable, cause in listing("causes").to_numpy():
        pairs = zip(place, patterns, strict=True)
        if all(any(fnmatchcase(text, one) for one in some.split("|")) for text, some in pairs):
            return comparable == "yes", cause
    return True, "The cause is not known."


def _read(name: str, **options: Any) -> pd.DataFrame:
    with (package_files(__package__) / "published" / name).open(encoding="utf-8") as file:
        table: pd.DataFrame = pd.read_csv(file, **options)
    return table
