"""From a path to the files inside it, within the limit of size."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple, cast

from evlab.errors import InputError

MAX_BYTES = 2 * 2**30
ZIP, PARQUET, OLD_WORKBOOK = b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0"
COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh[1-9]": bz2.open,
    b"\xfd7zX": lzma.open,
}
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet", ".json", ".jsonl", ".geojson")
FAULTS = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


class Packed(NamedTuple):
    """`kind` is `text`, `workbook` or `parquet`. `alone` is false for one of a zip's several."""

    name: str
    kind: str
    stream: IO[bytes]
    alone: bool


class Allowance:
    """The unpacked bytes that the files of one table may still have."""

    def __init__(self) -> None:
        self.left = MAX_BYTES

    def spend(self, name: str, size: int) -> None:
        self.left -= size
        if self.left < 0:
            raise InputError(
                f"{name} is too large: the files of one table may hold {MAX_BYTES / 2**30:g} GiB "
                "unpacked. Give fewer files, or export fewer days or columns."
            )


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Words what can go wrong with a disk or an archive."""
    try:
        yield
    except FAULTS as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {name}: {cause}. Check the path and the file.") from None


def unpack(path: Path, allowance: Allowance) -> Iterator[Packed]:
    """Each file that may hold a table. The size is checked before any of it is parsed."""
    with path.open("rb") as opened:
        file = opened if opened.seekable() else io.BytesIO(opened.read(MAX_BYTES + 1))
        if _signature(file) == ZIP and not _is_workbook(file):
            yield from _members(str(path), zipfile.ZipFile(file), allowance)
        elif (unzipped := decompressed(file)) is not file:
            while block := unzipped.read(2**24):  # such a file does not reliably state its size
                allowance.spend(str(path), len(block))
            yield _packed(str(path), unzipped, allowance, alone=True)
        else:
            allowance.spend(str(path), file.seek(0, io.SEEK_END))
            yield _packed(str(path), file, allowance, alone=True)


def decompressed(file: IO[bytes]) -> IO[bytes]:
    """Return the content of a gzip, bzip2 or xz file, and any other file as it is."""
    for signature, opener in COMPRESSIONS.items():
        if re.match(signature, _signature(file)):
            return cast("IO[bytes]", opener(file))
    return file


def _members(name: str, archive: zipfile.ZipFile, allowance: Allowance) -> Iterator[Packed]:
    members = [
        each
        for each in archive.infolist()
        if not each.is_dir() and not Path(each.filename).name.startswith(".")
    ]
    if len(members) > 1:
        members = [each for each in members if each.filename.lower().endswith(TABLE_SUFFIXES)]
    if not members:
        raise InputError(
            f"{name} holds no CSV, xlsx, Parquet or JSON file. Unpack it and name one."
        )
    allowance.spend(name, sum(each.file_size for each in members))
    for member in sorted(members, key=lambda each: each.filename):
        with archive.open(member) as stream:
            yield _packed(f"{name}/{member.filename}", stream, allowance, len(members) == 1)


def _packed(name: str, stream: IO[bytes], allowance: Allowance, alone: bool) -> Packed:
    signature = _signature(stream)
    if signature == ZIP:
        allowance.spend(name, sum(each.file_size for each in zipfile.ZipFile(stream).infolist()))
        stream.seek(0)
    kinds = {ZIP: "workbook", OLD_WORKBOOK: "workbook", PARQUET: "parquet"}
    return Packed(name, kinds.get(signature, "text"), stream, alone)


def _signature(stream: IO[bytes]) -> bytes:
    stream.seek(0)
    signature = stream.read(4)
    stream.seek(0)
    return signature


def _is_workbook(file: IO[bytes]) -> bool:
    return not {"[Content_Types].xml", "content.xml"}.isdisjoint(zipfile.ZipFile(file).namelist())
