"""Replacing several files of a folder as one, while other processes may read or write there."""

import hashlib
import os
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from evlab.errors import InputError
from evlab.files import unique_name

STAGE = ".evlab-saving-"


def checksum(content: bytes) -> str:
    """The same for any line ends, which git and file transfers may change."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:32]


@contextmanager
def locked(folder: Path, writing: bool) -> Iterator[None]:
    """Writers take turns, and readers wait for them, where the file system has locks."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                handle = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, handle)
                fcntl.flock(handle, fcntl.LOCK_EX if writing else fcntl.LOCK_SH)
                for stage in folder.glob(f"{STAGE}*") if writing else ():  # of a killed writer
                    shutil.rmtree(stage)
        yield


def replace_together(folder: Path, contents: Mapping[str, bytes], stale: Iterable[str]) -> None:
    """Write all of `contents` and remove the `stale` files, or else leave the folder as it was.

    The last of `contents` vouches for the others: it is the first to go and the last to come.
    """
    names = [*stale, *contents]
    for name in names:
        if (folder / name).is_dir():
            raise InputError(f"Cannot write {folder / name}: it is a folder. Move it away.")
    try:
        with _stage_in(folder) as stage:
            for name, content in contents.items():
                with (stage / name).open("wb") as file:
                    file.write(content)
                    file.flush()
                    os.fsync(file.fileno())
            present = (name for name in reversed(names) if os.path.lexists(folder / name))
            moves = [(folder / name, stage / f"old-{name}") for name in present]
            _move_all(moves + [(stage / name, folder / name) for name in contents])
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror or error}. Nothing there has changed."
        ) from None


@contextmanager
def _stage_in(folder: Path) -> Iterator[Path]:
    """Yield a new folder with the usual permissions, and then remove it.

    A `TemporaryDirectory` is its owner's alone, and on Windows so is each file moved out of it.
    """
    stage = folder / f"{STAGE}{unique_name()}"
    stage.mkdir()
    try:
        yield stage
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    done = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.rename(source)
        raise
