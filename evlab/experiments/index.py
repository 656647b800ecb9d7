"""`index.html` and `scorecard.csv`, from what the studies' reports have written."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

import evlab
from evlab import files
from evlab.experiments.document import PAGES, as_cells, as_image
from evlab.experiments.report import recorded, verdict_counts
from evlab.experiments.scorecard import LEAST_INSTANCES, TOLERANCE, Score, listing


def write_index(out: Path, manifest: Mapping[str, Any]) -> None:
    """Of every study in the folder, whichever run it is from."""
    records = {study: recorded(out / study) for study in evlab.STUDIES}
    rows = [each for record in records.values() for each in record.get("scores", [])]
    scores = pd.DataFrame(rows, columns=Score._fields).astype({"published": float, "ours": float})
    files.write_csv(out / "scorecard.csv", scores)

    studies = [
        _study(
            out / study, record, scores[scores["study"] == study], manifest["notebooks"].get(study)
        )
        for study, record in records.items()
    ]
    counts = verdict_counts(scores, "study").reindex(list(records), fill_value=0)
    summary = pd.DataFrame(studies).set_index("name")[["state", "written", "reduced"]]
    summary.columns = pd.Index(["run", "tables and figures", "of those reduced"])
    page = PAGES.get_template("index.html").render(
        title="evlab against the published studies",
        summary=as_cells(summary.join(counts).reset_index(names="study")),
        claims=_scores(scores[~scores["row"].str.contains("=")], "study", "item"),
        studies=studies,
        tolerance=f"{TOLERANCE:.0%}",
        least=LEAST_INSTANCES,
    )
    files.write_text(out / "index.html", page)


def _study(
    folder: Path, record: Mapping[str, Any], scores: pd.DataFrame, run: Mapping[str, Any] | None
) -> dict[str, Any]:
    listed = listing("items").query("study == @folder.name").set_index("item")["title"]
    written = record.get("items", {})
    items = [
        _item(folder, name, listed.get(name, ""), written[name], scores[scores["item"] == name])
        for name in dict.fromkeys([*listed.index, *written])
        if name in written
    ]
    own = [each for each in items if each["title"]]
    return {
        "name": folder.name,
        "state": "not run" if run is None else "finished" if run["finished"] else "failed",
        "written": f"{len(own)} of {len(listed)}",
        "reduced": sum(bool(each["reduced"]) for each in own),
        "own": own,
        "further": [each for each in items if not each["title"]],
        "run": run,
    }


def _item(
    folder: Path, name: str, title: str, written: Mapping[str, str], scores: pd.DataFrame
) -> dict[str, Any]:
    kind, _, number = name.partition("-")
    label = f"{kind.capitalize()} {number}" if title else f"{number.replace('-', ' ')} ({kind})"
    item: dict[str, Any] = {**written, "name": name, "label": label.capitalize(), "title": title}
    try:
        if kind == "table":
            item["table"] = as_cells(pd.read_csv(folder / f"{name}.csv").drop(columns="data"))
        else:
            item["image"] = as_image((folder / f"{name}.png").read_bytes())
    except OSError:
        item["caption"] = "Its file has been removed."
    values = scores["row"].str.contains("=")
    counts = scores.loc[values, "verdict"].value_counts()
    return item | {
        "claims": _scores(scores[~values]),
        "values": _scores(scores[values]),
        "counts": ", ".join(f"{verdict} {count:,}" for verdict, count in counts.items()),
    }


def _scores(scores: pd.DataFrame, *first: str) -> dict[str, Any]:
    numbers = {
        name: scores[name]
        .map(lambda value: float(f"{value:.4g}"), "ignore")
        .map("{:,g}".format, "ignore")
        for name in ("published", "ours")
    }
    shown = scores.assign(**numbers)[[*first, *Score._fields[2:]]]
    return as_cells(shown.drop(columns=["interval", "reason"] if first else []))
