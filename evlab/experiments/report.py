"""A study's tables and figures: set beside the published values, and written to its folder."""

import html
from importlib.resources import files as package_files
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from evlab import files, plots

OURS, PUBLISHED = "evlab", "published"


def published(study: str, number: int | str) -> pd.DataFrame:
    """A table as its paper prints it. For comparison only: no result may depend on it."""
    with (package_files(__package__) / "published" / study / f"table-{number}.csv").open() as file:
        return pd.read_csv(file)


class Report:
    """Writes into `out/study`. `data` says what the results were computed on."""

    def __init__(self, out: str | Path, study: str, data: str) -> None:
        self.folder, self.study, self.data = files.make_folder(Path(out) / study), study, data

    def compare(self, number: int | str, ours: pd.DataFrame, caption: str) -> Any:
        """As `table`, with each published column after ours. Rows are matched on the index."""
        keys = [str(name) for name in ours.index.names]
        paper = published(self.study, number).set_index(keys).reindex(ours.index)
        columns = {}
        for name in ours:
            columns[name, OURS] = ours[name]
            if name in paper:
                columns[name, PUBLISHED] = paper[name]
        return self.table(number, pd.DataFrame(columns), caption)

    def table(self, name: int | str, table: pd.DataFrame, caption: str) -> Any:
        """Write `table-NAME.csv` and `.tex`, and return the table styled for a notebook."""
        path, caption = self.folder / f"table-{name}", f"{caption} Data: {self.data}."
        flat = table.set_axis([_flat_name(column) for column in table], axis="columns")
        files.write_csv(
            path.with_name(f"{path.name}.csv"), flat.reset_index().assign(data=self.data)
        )
        escaped = pd.DataFrame([caption]).style.format(escape="latex").hide().hide(axis="columns")
        latex = _styled(table, "latex").to_latex(
            caption=escaped.to_string().strip(),
            hrules=True,
            multicol_align="c",
            multirow_align="naive",
        )
        files.write_text(path.with_name(f"{path.name}.tex"), latex)
        return _styled(table, "html").set_caption(html.escape(caption))

    def figure(self, name: int | str, figure: Figure) -> None:
        """Write `figure-NAME.png` and `.pdf`, with a line that names the data."""
        figure.text(1, 0, f"Data: {self.data}", ha="right", va="top", size="small", color="0.35")
        for suffix in ("png", "pdf"):
            plots.save(figure, self.folder / f"figure-{name}.{suffix}")


def _flat_name(column: Any) -> str:
    if isinstance(column, tuple):
        return f"{column[0]}_{PUBLISHED}" if column[1] == PUBLISHED else str(column[0])
    return str(column)


def _styled(table: pd.DataFrame, markup: Any) -> Any:
    def number_format(column: pd.Series) -> str:
        if column.dtype.kind != "f":
            return "{}"
        return "{:.3f}" if column.abs().max() < 1.5 else "{:,.2f}"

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
