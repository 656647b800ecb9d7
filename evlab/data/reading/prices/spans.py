"""Cells that hold a span of time, like `00:00 - 01:00`, or the number of an hour."""

import re

import pandas as pd

HOUR_NUMBER = re.compile(r"(?i)^(?:he?|hour)? ?(\d{1,3})(?:\.0+)?$")
BETWEEN = re.compile(
    r" (?:-|to|bis) | ?[\u2013\u2014] ?|(?<=[\dZ])/(?=\d{4}-\d\d-)|(?<=^\d)-(?=\d\d?$)"
    r"|(?<=^\d\d)-(?=\d\d?$)"
)
JOINED = re.compile(r"(.*\d:\d\d)-(\d\d?:\d\d(?::\d\d)?)")
DATE_AND_HOUR = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d")
MOST_OFFSETS = 2  # winter's and summer's


def split_spans(cells: pd.Series) -> pd.DataFrame:
    """Return the text of each cell's `start` and `end`. The end of a single time is blank."""
    texts = [re.sub(r" ?\(([A-Z]{3,4})\)", r" \1", cell) for cell in cells]
    # In "2024-01-10 00:00-01:00", the last part is an offset from UTC unless it keeps changing.
    joined = [JOINED.fullmatch(text) for text in texts]
    if len({match[2] for match in joined if match}) > MOST_OFFSETS:
        texts = [JOINED.sub(r"\1 - \2", text) for text in texts]
    return pd.DataFrame(list(map(_split, texts)), cells.index, ["start", "end"], dtype=str)


def _split(text: str) -> list[str]:
    parts = BETWEEN.split(text, maxsplit=1)
    if len(parts) == 1:
        return [text + ":00" if DATE_AND_HOUR.fullmatch(text) else text, ""]
    if re.fullmatch(r"\d\d?", parts[1]):
        return [f"{part}:00" for part in parts]
    return parts
