"""The scenario's small CSV files, as text with the numbers of their lines."""

import csv
import io
from pathlib import Path

import pandas as pd

from evlab.errors import InputError

MOST_BYTES = 200_000_000
SEPARATORS = ",;\t|"


def read_sheet(path: Path) -> pd.DataFrame:
    """By line, without spaces, blank rows and titles. The header tells the separator."""
    try:
        if path.stat().st_size > MOST_BYTES:
            raise InputError(f"{path} has over {MOST_BYTES // 10**6} MB. Keep only what is needed.")
        content = path.read_bytes()
        wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
        try:
            text = content.decode("utf-16" if wide else "utf-8-sig")
        except UnicodeDecodeError:
            text = content.decode("cp1252", errors="replace")
        first = next((line for line in text.splitlines() if set(line) & set(SEPARATORS)), "")
        reader = csv.reader(
            io.StringIO(text, newline=None), delimiter=max(SEPARATORS, key=first.count)
        )
        read = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except csv.Error as error:
        raise InputError(f"{path} is not a CSV file: {error}.") from None
    rows = {line: cells for line, cells in read if any(cells)}
    if not rows:
        raise InputError(f"{path} is empty.")
    top = next((line for line in rows if sum(map(bool, rows[line])) > 1), min(rows))
    header, rows = rows[top], {line: rows[line] for line in rows if line > top}
    while not header[-1]:
        header.pop()
    if len({name.casefold() for name in header}) < len(header):
        raise InputError(f"{path} has two columns of the same name. Rename one of them.")
    for line, cells in rows.items():
        if any(cells[len(header) :]):
            raise InputError(f"{path}, line {line}: there are more values than the header names.")
    filled = [(cells + [""] * len(header))[: len(header)] for cells in rows.values()]
    return pd.DataFrame(filled, index=list(rows), columns=header, dtype=str)
