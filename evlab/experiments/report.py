"""A study's tables and figures: set beside the published values, scored, and written out."""

import html
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import evlab
from evlab import files, plots
from evlab.experiments import scorecard
from evlab.experiments.document import number_format
from evlab.experiments.runner import Runner
from evlab.experiments.scorecard import Basis, Estimate, Score, published

FORMAT_VERSION = 1  # of a study's record and of the manifest
RECORD = "report.json"
OURS, PUBLISHED = "evlab", "published"


class Report:
    """Writes into `out/study`. Its `runner` keeps finished solves in `out/cache`."""

    def __init__(
        self, out: str | Path, study: str, jobs: int = -1, scheduler: str | None = None
    ) -> None:
        self.folder, self.study = files.make_folder(Path(out) / study), study
        self.runner = Runner(jobs, scheduler, Path(out) / "cache")
        self.items: dict[str, dict[str, str]] = {}
        self.scores: dict[tuple[str, ...], Score] = {}
        self.describe("not stated")

    def describe(self, data: str, reduced: str = "", resized: bool = False) -> None:
        """What the tables and figures from here on are computed on; see `Basis`."""
        self.data, self.basis = data + ", reduced run" * bool(reduced), Basis(reduced, resized)

    def compare(self, number: int | str, ours: pd.DataFrame | Estimate, caption: str) -> Any:
        """As `table`, with each published column after ours. Rows are matched on the index."""
        ours = ours if isinstance(ours, Estimate) else Estimate(ours, ours * np.nan)
        self._add(scorecard.table_scores(self.study, number, ours, self.basis))
        table = ours.values
        paper = published(self.study, number).set_index(table.index.names).reindex(table.index)
        columns = {}
        for name in table:
            columns[name, OURS] = table[name]
            if name in paper:
                columns[name, PUBLISHED] = paper[name]
        return self.table(number, pd.DataFrame(columns), caption)

    def claims(self, ours: dict[str, float] | Estimate) -> Any:
        """Test the claims of those names on our measures, and return the verdicts, styled."""
        if not isinstance(ours, Estimate):
            ours = Estimate(pd.Series(ours, dtype=float), dict.fromkeys(ours, np.nan))
        scores = list(scorecard.claim_scores(self.study, ours, self.basis))
        self._add(scores)
        table = pd.DataFrame(scores).rename(columns={"row": "claim", "metric": "measure"})
        shown = table[["claim", "measure", "published", "ours", "verdict"]]
        return shown.style.format(precision=2, na_rep="", escape="html").hide()

    def table(self, name: int | str, table: pd.DataFrame, caption: str) -> Any:
        """Write `table-NAME.csv` and `.tex`, and return the table styled for a notebook."""
        stem, data = f"table-{name}", f"Data: {self.data}."
        flat = table.set_axis([_flat_name(column) for column in table], axis="columns")
        files.write_csv(self.folder / f"{stem}.csv", flat.reset_index().assign(data=self.data))
        escaped = pd.DataFrame([f"{caption} {data}"]).style.format(escape="latex")
        latex = _styled(table, "latex").to_latex(
            caption=escaped.hide().hide(axis="columns").to_string().strip(),
            hrules=True,
            multicol_align="c",
            multirow_align="naive",
        )
        files.write_text(self.folder / f"{stem}.tex", latex)
        self._written(stem, caption)
        return _styled(table, "html").set_caption(html.escape(f"{caption} {data}"))

    def figure(self, name: int | str, figure: Figure) -> None:
        """Write `figure-NAME.png` and `.pdf`, with a line that names the data."""
        figure.text(1, 0, f"Data: {self.data}", ha="right", va="top", size="small", color="0.35")
        for suffix in ("png", "pdf"):
            plots.save(figure, self.folder / f"figure-{name}.{suffix}")
        self._written(f"figure-{name}", "")

    def finish(self) -> pd.DataFrame:
        """Write `solves.csv`, and return the number of each verdict by item."""
        files.write_csv(self.folder / "solves.csv", pd.DataFrame(self.runner.log))
        self._save()
        return verdict_counts(pd.DataFrame(self.scores.values(), columns=Score._fields), "item")

    def _add(self, scores: Iterable[Score]) -> None:
        self.scores |= {each[:4]: each for each in scores}
        self._save()

    def _written(self, item: str, caption: str) -> None:
        self.items[item] = {"caption": caption, "data": self.data, "reduced": self.basis.reduced}
        self._save()

    def _save(self) -> None:
        study = getattr(evlab, self.study, None)
        record = {
            "format_version": FORMAT_VERSION,
            "defaults": study.Parameters().model_dump(mode="json") if study else {},
            "seeds": {
                "solver": sorted({int(each["seed"]) for each in self.runner.log}),
                "data": sorted({each["data"] for each in self.runner.log}),
            },
            "items": self.items,
            "scores": list(self.scores.values()),
        }
        files.write_text(self.folder / RECORD, json.dumps(record))


def recorded(folder: Path) -> dict[str, Any]:
    """What a `Report` has written there; nothing if it has not begun."""
    try:
        return dict(json.loads((folder / RECORD).read_bytes()))
    except (OSError, ValueError):
        return {}


def verdict_counts(scores: pd.DataFrame, by: str) -> pd.DataFrame:
    marks = pd.DataFrame({each: scores["verdict"] == each for each in scorecard.VERDICTS})
    return marks.groupby(scores[by], sort=False).sum()


def _flat_name(column: Any) -> str:
    if isinstance(column, tuple):
        return f"{column[0]}_{PUBLISHED}" if column[1] == PUBLISHED else str(column[0])
    return str(column)


def _styled(table: pd.DataFrame, markup: Any) -> Any:
    def words(label: Any) -> str:
        return f"{label:g}" if isinstance(label, float) else str(label).replace("_", " ")

    named = table.rename_axis(index=[words(name) for name in table.index.names])
    named = named.rename(columns=words)
    formats: Any = {name: number_format(column) for name, column in named.items()}
    return (
        named.style.format(formats, na_rep="-", escape=markup)
        .format_index(words, escape=markup)
        .format_index(escape=markup, axis="columns")
    )
