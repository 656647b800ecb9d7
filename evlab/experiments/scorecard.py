"""Verdicts on our numbers against the published ones. The rules are the same for every paper."""

import math
from collections.abc import Callable, Iterator, Sequence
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
SHOWN, SUSPECTED = "shown", "suspected"
NOISE = 1e-9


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
    evidence: str = ""  # for the cause of a difference


class Finding(NamedTuple):
    """How our number stands to the paper's, before anything is excluded."""

    verdict: str
    words: str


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
    """One of the lists in the folder `published`, whose README describes them."""
    return _read(f"{name}.csv", dtype=str, keep_default_na=False)


def row_name(keys: Sequence[Any], label: Any) -> str:
    """How the scorecard names the row of a table."""
    parts = zip(keys, label if isinstance(label, tuple) else [label], strict=True)
    return ", ".join(
        f"{key}={each:g}" if isinstance(each, float) else f"{key}={each}" for key, each in parts
    )


def table_scores(study: str, number: int | str, ours: Estimate, basis: Basis) -> Iterator[Score]:
    """One for each published value in the rows and columns that `ours` has."""
    keys = list(ours.values.index.names)
    paper, printed = published(study, number).set_index(keys), published(study, number, dtype=str)
    for metric in paper.columns.intersection(ours.values.columns):
        rounding = 0.5 / 10 ** printed[metric].str.partition(".")[2].str.len().max()
        for label, value in paper[metric].reindex(ours.values.index).dropna().items():
            place = (study, f"table-{number}", row_name(keys, label), metric)
            found = ours.values[metric].loc[label], ours.margins[metric].loc[label]
            point = _listed("points", *place)
            finding = _near(*found, value, rounding, float(point) if point else None)
            yield _score(place, metric, value, found, finding, basis)


def claim_scores(study: str, ours: Estimate, basis: Basis) -> Iterator[Score]:
    """One for each claim that `ours` has a measure of. A direction is tested at any size."""
    claims = listing("claims").query("study == @study").set_index("name")
    any_size = basis._replace(resized=False)
    for name, value in ours.values.items():
        item, text, measure, test, stated = claims.loc[
            name, ["item", "claim", "measure", "test", "value"]
        ]
        found, place = (value, ours.margins[name]), (study, item, text, measure)
        if test in ("near", "points"):
            rounding = 0.5 / 10 ** len(stated.partition(".")[2])
            finding = _near(*found, float(stated), rounding, 1.0 if test == "points" else None)
            yield _score(place, name, float(stated), found, finding, basis)
        elif test == "follows":
            finding = Finding(NOT_COMPARABLE, "It follows from the model, whatever the city.")
            yield _score(place, name, None, found, finding, any_size)
        else:
            place = (study, item, text, f"{measure}; claimed {test} {stated}")
            yield _score(place, name, None, found, _direction(*found, test, stated), any_size)


def with_cause(score: Score, cause: str) -> Score:
    """The same difference, with a cause that has been shown in place of the suspected one."""
    finding = score.reason.partition(" Suspected cause: ")[0].partition(" The cause is not")[0]
    return score._replace(reason=f"{finding} {cause}", evidence=SHOWN)


def _near(
    ours: float, margin: float, value: float, rounding: float, point: float | None
) -> Finding:
    """A difference between two policies has a `point`, and is compared in those."""
    off = abs(ours - value)
    if point:
        allowed, within, by = point, "one point", f"{off / point:.1f} points"
    else:
        allowed, within = TOLERANCE * abs(value), f"{TOLERANCE:.0%}"
        by = f"{off / abs(value):.1%}" if value else f"{off:.3g}"
    how_far = f"Ours is {by} {'above' if ours > value else 'below'}"
    if off <= allowed:
        return Finding(MATCHES, f"Within {within}.")
    if off <= rounding:
        return Finding(MATCHES, "The same, as rounded in print.")
    if off <= margin:
        return Finding(MATCHES, f"{how_far}, but its interval includes the published value.")
    return Finding(DIFFERS, f"{how_far}.")


def _direction(ours: float, margin: float, test: str, stated: str) -> Finding:
    """The whole interval must lie where the claim says."""
    limits = [float(each) for each in stated.split(" and ")]
    low = -math.inf if test == "below" else limits[0]
    high = math.inf if test == "above" else limits[-1]
    side = f"Ours is {test} {stated}" if low < ours < high else f"Ours is not {test} {stated}"
    if math.isnan(margin):
        return Finding(NOT_COMPARABLE, f"{side}, but it takes {LEAST_INSTANCES} instances to tell.")
    if low + NOISE < ours - margin and ours + margin < high - NOISE:
        return Finding(MATCHES, f"{side}, with all of its interval.")
    return Finding(
        DIFFERS, f"{side}, but not all of its interval." if low < ours < high else f"{side}."
    )


def _score(
    place: tuple[str, str, str, str],
    name: str,
    value: float | None,
    found: tuple[float, float],
    finding: Finding,
    basis: Basis,
) -> Score:
    (ours, margin), (verdict, words) = found, finding
    reduced = f"Reduced run: {basis.reduced}." if basis.reduced else ""
    if excluded := _listed("exclusions", *place[:3], name):
        verdict, reasons = NOT_COMPARABLE, [excluded]
    elif basis.resized:
        verdict, reasons = NOT_COMPARABLE, ["The instances have another size.", reduced]
    elif not math.isfinite(ours):
        verdict, reasons = NOT_COMPARABLE, ["This run has no such value.", reduced]
    elif verdict == DIFFERS:
        cause = _listed("causes", *place[:3], name)
        because = f"Suspected cause: {cause}" if cause else "The cause is not known."
        reasons = [words, reduced, because]
    else:
        reasons = [words]
    return Score(
        *place,
        published=value,
        ours=float(ours) if math.isfinite(ours) else None,
        interval=f"[{ours - margin:.5g}, {ours + margin:.5g}]" if math.isfinite(margin) else "",
        verdict=verdict,
        reason=" ".join(filter(None, reasons)),
        evidence=SUSPECTED if verdict == DIFFERS else "",
    )


def _listed(name: str, *place: str) -> str:
    """From the list's first entry whose patterns fit the study, item, row and metric."""
    for *patterns, entry in listing(name).to_numpy():
        pairs = zip(place, patterns, strict=True)
        if all(any(fnmatchcase(text, one) for one in some.split("|")) for text, some in pairs):
            return str(entry)
    return ""


def _read(name: str, **options: Any) -> pd.DataFrame:
    with (package_files(__package__) / "published" / name).open(encoding="utf-8") as file:
        table: pd.DataFrame = pd.read_csv(file, **options)
    return table
