"""A study's tables and figures: set beside the published values, scored, and written out."""

import html
import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import evlab
from evlab import files, plots
from evlab.experiments import layout, scorecard
from evlab.experiments.latex import as_latex
from evlab.experiments.layout import OURS, PUBLISHED
from evlab.experiments.runner import Runner
from evlab.experiments.scorecard import (
    DIFFERS,
    SUSPECTED,
    Basis,
    Estimate,
    Score,
    published,
    with_cause,
)

FORMAT_VERSION = 2  # of a study's record; the scores of 1 had no evidence
RECORD = "report.json"


class Report:
    """Writes into `out/study`. Its `runner` keeps finished solves in `out/cache`."""

    def __init__(
        self, out: str | Path, study: str, jobs: int = -1, scheduler: str | None = None
    ) -> None:
        self.folder, self.study = files.make_folder(Path(out) / study), study
        self.runner = Runner(jobs, scheduler, Path(out) / "cache")
        self.items: dict[str, Mapping[str, object]] = {}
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
        shown = table[["claim", "measure", "published", "ours", "interval", "verdict"]]
        return shown.style.format(precision=2, na_rep="", escape="html").hide()

    def explain(
        self, number: int | str, trial: pd.DataFrame, cause: str, *, of_paper: bool = False
    ) -> None:
        """Test a `cause` of the differences in a table that has been compared.

        `trial` has our values with that cause taken away or, if `of_paper`, the published ones.
        The cause counts as shown for each value whose distance this more than halves.
        """
        shown = []
        for score, value in self._differences(number, trial):
            assert score.ours is not None
            assert score.published is not None
            other = score.ours if of_paper else score.published
            if abs(value - other) < abs(score.ours - score.published) / 2:
                side = "the paper's" if of_paper else "ours"
                shown.append(with_cause(score, f"{cause} Without that, {side} is {value:,.5g}."))
        self._show(shown, f"table-{number}")

    def refute(self, number: int | str, impossible: pd.DataFrame, cause: str) -> None:
        """Where `impossible` is true, a cell has shown that the published value cannot be right."""
        differences = self._differences(number, impossible)
        self._show([with_cause(each, cause) for each, so in differences if so], f"table-{number}")

    def explain_claims(self, holds: Mapping[str, bool], cause: str) -> None:
        """For claims by name: whether a cell's experiment has borne this cause out."""
        claims = scorecard.listing("claims").query("study == @self.study").set_index("name")
        texts = {claims.loc[name, "claim"] for name in holds if holds[name]}
        open_ones = (each for each in self.scores.values() if each.evidence == SUSPECTED)
        self._show([with_cause(each, cause) for each in open_ones if each.row in texts], "claims")

    def table(self, name: int | str, table: pd.DataFrame, caption: str) -> Any:
        """Write `table-NAME.csv` and `.tex`, and return the table styled for a notebook."""
        stem, data = f"table-{name}", f"Data: {self.data}."
        flat = table.set_axis([_flat_name(column) for column in table], axis="columns")
        files.write_csv(self.folder / f"{stem}.csv", flat.reset_index().assign(data=self.data))
        keys = flat.reset_index().iloc[:, : flat.index.nlevels]
        whole = " ".join(filter(None, [self._heading(stem), caption, data]))
        latex = as_latex(*layout.named(self.study, keys, flat), whole, f"tab:{self.study}-{name}")
        files.write_text(self.folder / f"{stem}.tex", latex)
        self._written(stem, caption, keys=flat.index.nlevels)
        return _styled(self.study, table).set_caption(html.escape(f"{caption} {data}"))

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

    def _differences(self, number: int | str, table: pd.DataFrame) -> Iterator[tuple[Score, Any]]:
        """Those in a table whose cause is not yet shown, each with its cell of `table`."""
        for metric, column in table.items():
            for label, value in column.dropna().items():
                row = scorecard.row_name(table.index.names, label)
                score = self.scores.get((self.study, f"table-{number}", row, str(metric)))
                if score and score.evidence == SUSPECTED:
                    yield score, value

    def _show(self, shown: list[Score], where: str) -> None:
        print(f"Differences in {where.replace('-', ' ', 1)} that this explains: {len(shown)}.")
        self._add(shown)

    def _add(self, scores: Iterable[Score]) -> None:
        self.scores |= {each[:4]: each for each in scores}
        self._save()

    def _heading(self, item: str) -> str:
        """What a reader needs who sees the table without its notebook."""
        papers = scorecard.listing("papers").set_index("study")
        if self.study not in papers.index:
            return ""
        topic, source = map(str, papers.loc[self.study].reindex(["topic", "short"]))
        titles = scorecard.listing("items").set_index(["study", "item"])["title"]
        if title := titles.get((self.study, item)):
            return f"{topic}: {title}, after Table {item.removeprefix('table-')} of {source}."
        return f"{topic}, after {source}."

    def _written(self, item: str, caption: str, **more: int) -> None:
        about = {"caption": caption, "data": self.data, "reduced": self.basis.reduced}
        self.items[item] = about | more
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
        record = dict(json.loads((folder / RECORD).read_bytes()))
    except (OSError, ValueError):
        return {}
    if record.get("format_version") == 1:
        scores = (Score(*each) for each in record["scores"])
        record["scores"] = [
            each._replace(evidence=SUSPECTED if each.verdict == DIFFERS else "") for each in scores
        ]
    return record


def verdict_counts(scores: pd.DataFrame, by: str) -> pd.DataFrame:
    marks = pd.DataFrame({each: scores["verdict"] == each for each in scorecard.VERDICTS})
    return marks.groupby(scores[by], sort=False).sum()


def _flat_name(column: Any) -> str:
    if isinstance(column, tuple):
        return f"{column[0]}_{PUBLISHED}" if column[1] == PUBLISHED else str(column[0])
    return str(column)


def _styled(study: str, table: pd.DataFrame) -> Any:
    def words(label: Any) -> str:
        return layout.in_words(label, study)

    def with_its_pair(name: Any) -> pd.DataFrame:
        own: pd.DataFrame = named[name[0]] if isinstance(name, tuple) else named[[name]]
        return own

    named = table.rename_axis(index=[words(name) for name in table.index.names])
    named = named.rename(columns=words)
    formats: Any = {name: layout.common_format(with_its_pair(name)) for name in named}
    return (
        named.style.format(formats, na_rep="-", escape="html")
        .format_index(words, escape="html")
        .format_index(escape="html", axis="columns")
    )
