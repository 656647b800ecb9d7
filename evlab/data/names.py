"""One spelling for names that look alike, wherever a user's name is matched with another."""

import re
import unicodedata
from collections.abc import Collection

from evlab.errors import unknown_name

INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff\x1a]")


def tidy_name(text: str) -> str:
    """Return the text with single plain spaces, composed accents, and no `="..."` around it."""
    text = " ".join(unicodedata.normalize("NFC", INVISIBLE.sub("", text)).split())
    return text[2:-1].strip() if re.fullmatch(r'="[^"]*"', text) else text


def known_name(kind: str, name: str, known: Collection[str]) -> str:
    """Return `name` as it is spelt among the `known` ones. macOS writes å as an a and a ring.

    Raises:
        InputError: if it is not one of them. `kind` says what they are, such as "station".
    """
    if name in known:
        return name
    tidy = tidy_name(name) if isinstance(name, str) else None
    alike = [each for each in known if tidy_name(str(each)) == tidy]
    if len(alike) != 1:
        raise unknown_name(kind, str(name), map(str, known))
    return alike[0]
