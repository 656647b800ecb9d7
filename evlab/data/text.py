"""From a file on disk to text: unpacking and decoding."""

import codecs
import gzip
import zipfile
import zlib
from pathlib import Path

from evlab.errors import InputError

MAX_BYTES = 2**30
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def read_text(path: Path, encoding: str | None, notes: list[str]) -> str:
    """The file's text. A guess at the encoding is added to `notes`."""
    try:
        data = _unpack(path)
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {path}: {cause}. Check the path and the file.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} holds more than 1 GiB of text. Export fewer days or columns.")
    marked = next((name for mark, name in BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    try:
        text = data.decode(marked or encoding) if marked or encoding else _guess(data, path, notes)  # type: ignore[arg-type]
    except LookupError:
        raise InputError(f"Unknown --encoding {encoding!r}. Try utf-8 or cp1252.") from None
    except UnicodeDecodeError as error:
        raise InputError(
            f"{path} is not {error.encoding} text at byte {error.start}. "
            "Save it as CSV, or name its encoding with --encoding."
        ) from None
    if "\0" in text:
        raise InputError(f"{path} is not a text table. Save it as CSV, or give its --encoding.")
    return text


def _unpack(path: Path) -> bytes:
    with path.open("rb") as file:
        signature = file.peek(4)[:4]
        if signature[:2] == b"\x1f\x8b":
            return gzip.GzipFile(fileobj=file).read(MAX_BYTES + 1)
        if signature != b"PK\x03\x04":
            return file.read(MAX_BYTES + 1)
        archive = zipfile.ZipFile(file)
        tables = [
            name
            for name in archive.namelist()
            if name.lower().endswith((".csv", ".tsv", ".txt")) and not name.startswith("__MACOSX")
        ]
        if len(tables) != 1:
            raise InputError(f"{path} holds {len(tables)} CSV files. Save one table as CSV.")
        return archive.open(tables[0]).read(MAX_BYTES + 1)


def _guess(data: bytes, path: Path, notes: list[str]) -> str:
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        notes.append(f"{path.name} is not UTF-8 and was read as cp1252; --encoding names another.")
        return data.decode("cp1252")
