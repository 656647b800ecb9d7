"""From bytes to blocks of whole lines in UTF-8."""

import codecs
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from evlab.errors import InputError

BLOCK = 2**22  # characters; also the longest line
STRAY = re.compile("[\udc80-\udcff]")  # a byte that is not UTF-8
OTHER_ENCODING = "; --encoding names another"
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def blocks(name: str, stream: IO[bytes], encoding: str | None, notes: list[str]) -> Iterator[bytes]:
    """Lines end in a line feed. Without an `encoding`, a line that is not UTF-8 is cp1252."""
    known = _marked(stream) or encoding
    errors = "surrogateescape" if not encoding and known in (None, "utf-8") else "strict"
    try:
        text = io.TextIOWrapper(stream, known or "utf-8", errors)
    except LookupError:
        raise InputError(f"Unknown --encoding {encoding!r}. Try utf-8 or cp1252.") from None
    guess = f"{Path(name).name} is not UTF-8 and was read as cp1252{OTHER_ENCODING}."
    try:
        while block := text.read(BLOCK) + text.readline(BLOCK):
            if "\0" in block:
                raise InputError(
                    f"{name} is not a text table. Save it as CSV, or give its --encoding."
                )
            if not block.endswith("\n"):
                block += _rest_of_line(name, text, block)
            block = block.replace("\N{ZERO WIDTH NO-BREAK SPACE}", "")
            try:
                yield block.encode()
            except UnicodeEncodeError:
                notes.extend([guess] * (guess not in notes))
                yield b"\n".join(map(_from_legacy, block.split("\n")))
    except UnicodeError as error:
        raise InputError(
            f"{name} is not {known or 'UTF-8 or cp1252'} text ({getattr(error, 'reason', error)}). "
            "Save it as CSV in UTF-8, or name its encoding with --encoding."
        ) from None


def is_json(text: str) -> bool:
    """A header may begin with a bracket too, as in [origin]."""
    return bool(re.match(r"\s*(\{|\[\s*[{\]])", text))


def _marked(stream: IO[bytes]) -> str | None:
    head = stream.read(1024)
    stream.seek(0)
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 + 2 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _rest_of_line(name: str, text: IO[str], block: str) -> str:
    """Only JSON may have such long lines."""
    rest = text.read() if is_json(block) else text.read(1)
    if len(rest) == 1:
        raise InputError(f"{name} has a line of over {BLOCK:,} characters. Save it as CSV.")
    return rest + "\n"


def _from_legacy(line: str) -> bytes:
    """The whole line is cp1252, unless most of its accents are sound UTF-8."""
    strays = len(STRAY.findall(line))
    if strays and 2 * strays >= sum(not each.isascii() for each in line):
        return line.encode(errors="surrogateescape").decode("cp1252").encode()
    return STRAY.sub(lambda stray: _from_legacy(stray[0]).decode(), line).encode()
