"""`index.html` and `scorecard.csv`, from what the studies' reports have written."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

import evlab
from evlab import files
from evlab.experiments import layout
from evlab.experiments.document import PAGES, as_cells, as_image
from evlab.experiments.report import recorded, verdict_counts
from evlab.experiments.scorecard import (
    DIFFERS,
    LEAST_INSTANCES,
    MATCHES,
    NOT_COMPARABLE,
    SHOWN,
    TOLERANCE,
    Score,
    listing,
)

PAGE_CHARACTERS = 135  # of a table that fits a window of 1,366 pixels
SUFFIXES = {"table": ("csv", "tex"), "figure": ("png", "pdf")}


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
    runs = pd.DataFrame(studies).set_index("name")[["state", "written", "reduced"]]
    runs.columns = pd.Index(["run", "tables and figures", "of those reduced"])
    page = PAGES.get_template("index.html").render(
        title="evlab against the published studies",
        summary=as_cells(runs.join(_counts(scores)).reset_index(names="study")),
        calibration=as_cells(evlab.standin.calibration().astype(str).reset_index()),
        studies=studies,
        tolerance=f"{TOLERANCE:.0%}",
        least=LEAST_INSTANCES,
    )
    files.write_text(out / "index.html", page)


def _is_value(scores: pd.DataFrame) -> pd.Series:
    """As against a claim."""
    return scores["row"].str.contains("=").astype(bool)


def _counts(scores: pd.DataFrame) -> pd.DataFrame:
    values = scores[_is_value(scores)]
    counts = verdict_counts(values, "study").reindex(list(evlab.STUDIES), fill_value=0)
    shown = (values["evidence"] == SHOWN).groupby(values["study"]).sum()
    return pd.DataFrame(
        {
            "values that match": counts[MATCHES],
            "that differ": counts[DIFFERS],
            "of those, cause shown": shown.reindex(counts.index, fill_value=0),
            "not comparable": counts[NOT_COMPARABLE],
        }
    )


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
    claims = scores[~_is_value(scores)]
    return {
        "paper": listing("papers").set_index("study").loc[folder.name],
        "name": folder.name,
        "state": "not run" if run is None else "finished" if run["finished"] else "failed",
        "written": f"{len(own)} of {len(listed)}",
        "reduced": sum(bool(each["reduced"]) for each in own),
        "own": own,
        "further": [each for each in items if not each["title"]],
        "claims": _readable(claims).to_dict("records"),
        "claim_counts": _in_words(claims),
        "files": [
            name for name in (f"{folder.name}.ipynb", "solves.csv") if (folder / name).exists()
        ],
        "run": run,
    }


def _item(
    folder: Path, name: str, title: str, written: Mapping[str, Any], scores: pd.DataFrame
) -> dict[str, Any]:
    kind, _, number = name.partition("-")
    label = f"{kind.capitalize()} {number}" if title else f"{number.replace('-', ' ')} ({kind})"
    item: dict[str, Any] = {**written, "name": name, "label": label.capitalize(), "title": title}
    item["files"] = [each for each in SUFFIXES[kind] if (folder / f"{name}.{each}").exists()]
    try:
        if kind == "table":
            item["panels"] = _panels(folder / f"{name}.csv", written.get("keys", 1))
        else:
            item["image"] = as_image((folder / f"{name}.png").read_bytes())
    except OSError:
        item["caption"] = "Its file has been removed."
    values, readable = _is_value(scores), _readable(scores).drop(columns=["study", "item"])
    return item | {
        "claims": as_cells(readable[~values].rename(columns={"row": "claim"})),
        "values": as_cells(readable[values]),
        "counts": _in_words(scores[values]),
    }


def _panels(path: Path, keys: int) -> list[list[layout.Measure]]:
    table = pd.read_csv(path).drop(columns="data")
    columns = layout.named(path.parent.name, table.iloc[:, :keys], table.iloc[:, keys:])
    return layout.panels(*columns, PAGE_CHARACTERS)


def _readable(scores: pd.DataFrame) -> pd.DataFrame:
    def number(value: float) -> str:
        return layout.BLANK if pd.isna(value) else f"{float(f'{value:.4g}'):,g}"

    pairs = zip(scores["metric"], scores["study"], strict=True)
    return scores.assign(
        metric=[layout.in_words(*each) for each in pairs],
        published=scores["published"].map(number),
        ours=scores["ours"].map(number),
    )


def _in_words(scores: pd.DataFrame) -> str:
    counts = scores["verdict"].value_counts()
    words = {MATCHES: "match", DIFFERS: "differ", NOT_COMPARABLE: "not comparable"}
    return ", ".join(f"{counts[each]:,} {words[each]}" for each in words if each in counts)
