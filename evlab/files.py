"""Writing files: whole or not at all, and with users' text kept as text."""

import io
import os
import uuid
from contextlib import suppress
from pathlib import Path

import pandas as pd

from evlab.errors import InputError

# What a spreadsheet would run as a formula, after any apostrophes; plain numbers are harmless.
FORMULA = r"(?='*[=+\-@\t\r])(?![+-]\d+(?:\.\d+)?$)"


def unique_name() -> str:
    """Return a part of a file name that no other process will choose."""
    return uuid.uuid4().hex[:12]


def make_folder(folder: str | os.PathLike[str]) -> Path:
    """Create `folder` if need be, and check that files can be written there."""
    path = Path(folder)
    try:
        path.mkdir(parents=True, exist_ok=True)
        # On Windows, `tempfile` would try two billion names in a folder that it may not write to.
        probe = path / f".evlab-{unique_name()}"
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise InputError(
            f"Cannot write to the folder {path}: {error.strerror}. Name another."
        ) from None
    return path


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode(errors="backslashreplace"))


def write_bytes(path: Path, content: bytes) -> None:
    unfinished = path.with_name(f".{path.name}.{unique_name()}")
    try:
        unfinished.write_bytes(content)
        unfinished.replace(path)
    except OSError as error:
        with suppress(OSError):
            unfinished.unlink()
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def write_csv(path: Path, table: pd.DataFrame) -> None:
    write_bytes(path, as_csv(table))


def as_csv(table: pd.DataFrame) -> bytes:
    """Text that could act as a formula gets a leading apostrophe; times are ISO 8601."""
    safe = table.copy()
    for name, column in table.items():
        if column.dtype.kind == "M":
            safe[name] = [time.isoformat(sep=" ", timespec="microseconds") for time in column]
        elif isinstance(column.dtype, pd.StringDtype):
            safe[name] = column.str.replace(f"^{FORMULA}", "'", regex=True)
    return safe.to_csv(index=False, lineterminator="\n").encode(errors="backslashreplace")


def from_csv(content: bytes) -> pd.DataFrame:
    """The inverse of `as_csv`, with every column as text."""
    table = pd.read_csv(io.BytesIO(content), dtype=str, keep_default_na=False, na_values=[""])
    return pd.DataFrame(
        {name: table[name].str.replace(f"^'{FORMULA}", "", regex=True) for name in table}
    )
