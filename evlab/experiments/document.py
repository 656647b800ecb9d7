"""A self-contained web page, and a workbook, in which users' text stays text."""

import base64
import io
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xlsxwriter
from IPython.display import display
from jinja2 import Environment, PackageLoader
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evlab import files
from evlab.errors import InputError
from evlab.plots.style import rendered

if TYPE_CHECKING:
    from evlab.plots.maps.page import Map

PAGES = Environment(
    loader=PackageLoader("evlab.experiments"), autoescape=True, trim_blocks=True, lstrip_blocks=True
)
SHEET_ROWS = 1_000_000


@dataclass
class Document:
    """Built from the top down, and shown in the notebook as it grows. The `answers` come first."""

    title: str
    answers: list[str] = field(default_factory=list)
    blocks: list[tuple[str, Any]] = field(default_factory=list)

    def heading(self, text: str) -> None:
        self.blocks.append(("heading", text))

    def text(self, text: str) -> None:
        print(text)
        self.blocks.append(("text", text))

    def lead(self, text: str) -> None:
        """An answer that stands at the top alone."""
        print(text)
        self.answers.append(text)

    def answer(self, text: str) -> None:
        self.answers.append(text)
        self.text(text)

    def bullets(self, texts: Iterable[str]) -> None:
        distinct = list(dict.fromkeys(texts))
        print(*(f"- {text}" for text in distinct), sep="\n")
        self.blocks.append(("bullets", distinct))

    @contextmanager
    def attempt(self, question: str) -> Iterator[None]:
        """A study that cannot take the data says why, and the others go on."""
        try:
            yield
        except InputError as error:
            self.answer(f"{question}: not answered. {error}")

    def table(self, table: pd.DataFrame, caption: str, rows: int = 25) -> None:
        """The first `rows`, if there are any, without the index."""
        if len(table):
            caption += f" The first {rows} of {len(table):,} rows." * (len(table) > rows)
            self.blocks.append(("table", as_cells(table.head(rows)) | {"caption": caption}))
            with pd.option_context("display.max_rows", rows):
                display(table.head(rows))

    def figure(self, picture: Axes | Figure, caption: str) -> None:
        self.blocks.append(("figure", as_image(rendered(picture)) | {"caption": caption}))

    def map(self, shown: "Map", caption: str) -> None:
        self.blocks.append(("map", {"frame": shown._repr_html_(), "caption": caption}))
        display(shown)

    def page(self) -> bytes:
        """Return the content of the HTML file."""
        page = PAGES.get_template("document.html").render(vars(self))
        return page.encode(errors="backslashreplace")

    def save(self, path: Path) -> None:
        files.write_bytes(path, self.page())


def as_image(png: bytes) -> dict[str, Any]:
    """For the templates: the `source`, and a `width` that gives all pictures one size of text."""
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    return {"source": source, "width": round(0.64 * int.from_bytes(png[16:20]))}


def as_cells(table: pd.DataFrame) -> dict[str, Any]:
    """For the templates: the `heads`, the `rows` as text, and which columns hold `numbers`."""
    columns = [_texts(column) for _, column in table.items()]
    return {
        "heads": [str(name).replace("_", " ") for name in table],
        "rows": list(zip(*columns, strict=True)),
        "numbers": [kind.kind in "iuf" for kind in table.dtypes],
    }


def number_format(column: pd.Series) -> str:
    if column.dtype.kind != "f":
        return "{}"
    if (column.dropna() % 1 == 0).all():
        return "{:,.0f}"
    return "{:.3f}" if column.abs().max() < 1.5 else "{:,.2f}"


def _texts(column: pd.Series) -> list[str]:
    form = number_format(column)
    return ["\N{EN DASH}" if pd.isna(each) else form.format(each) for each in column]


def write_workbook(path: Path, sheets: Mapping[str, pd.DataFrame]) -> None:
    """Write the `workbook` of these sheets to `path`."""
    files.write_bytes(path, workbook(sheets))


def workbook(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """Return an xlsx file with one sheet for each table, or more if it is too long.

    Times are on the local clock.
    """
    options = {
        "strings_to_formulas": False,
        "strings_to_urls": False,
        "remove_timezone": True,
        "nan_inf_to_errors": True,
        "default_date_format": "yyyy-mm-dd hh:mm:ss",
    }
    with xlsxwriter.Workbook(content := io.BytesIO(), options) as book:
        bold = book.add_format({"bold": True})
        for name, table in sheets.items():
            for page, first in enumerate(range(0, max(len(table), 1), SHEET_ROWS), 1):
                sheet = book.add_worksheet(name + f" {page}" * (page > 1))
                sheet.add_write_handler(str, lambda own, *cell: own.write_string(*cell))
                sheet.write_row(0, 0, list(map(str, table.columns)), bold)
                for at, (_, column) in enumerate(table[first : first + SHEET_ROWS].items()):
                    sheet.write_column(1, at, column.astype(object).where(column.notna(), None))
                sheet.freeze_panes(1, 0)
                sheet.autofit()
                for at in (at for at, kind in enumerate(table.dtypes) if kind.kind == "M"):
                    sheet.set_column(at, at, 19)
    return content.getvalue()
