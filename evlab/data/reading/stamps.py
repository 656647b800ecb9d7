"""From text to the fields of a date and time.

Values are grouped by their shape, in which every digit is a 9. A pattern is matched once for each
shape, and says where the digits of all its values are. That is fast in any format.
"""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow as pa

from evlab.arrays import Ints
from evlab.data.reading.table import MISSING

SECOND = 10**6
MINUTE, HOUR, DAY = 60 * SECOND, 3600 * SECOND, 86_400 * SECOND
MONTHS = b"january february march april may june july august september october november december"
ZONES = dict(z=0, utc=0, gmt=0, cet=1, cest=2, eet=2, eest=3, est=-5, edt=-4, pst=-8, pdt=-7)  # noqa: C408

DATES = [
    r"(?P<year>9999)[-/.] ?(?P<month>99?)[-/.] ?(?P<day>99?)\.?",
    r"(?P<year>9999)(?P<month>99)(?P<day>99)",
    r"(?P<month>99?)(?P<unordered>[-/.]) ?(?P<day>99?)[-/.] ?(?P<year>9999|99)\.?",
    r"(?P<day>99?)(?:st|nd|rd|th|\.)?[- ]?(?P<name>[a-z]{3,9})\.?[-, ]*(?P<year>9999|99)",
    r"(?P<name>[a-z]{3,9})\.? (?P<day>99?)(?:st|nd|rd|th)?,? (?P<year>9999)",
]
WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
CLOCK = (
    r"(?P<hour>99?)(?:(?P<mark>[{marks}])(?P<minute>99)(?:(?P=mark)(?P<second>99)"
    r"(?:[.,](?P<fraction>9+))?)?|(?= ?[ap]))(?: ?(?P<half>[ap])\.? ?m\.?)?"
)
COMPACT = r"[t ]?(?P<hour>99)(?P<minute>99)(?P<second>99)?"
ZONE = rf" ?(?P<zone>{'|'.join(ZONES)})?(?:(?P<sign>[+-])(?P<hours>99?)(?::?(?P<minutes>99))?)?"
PATTERNS = [
    re.compile(each.encode())
    for each in [
        *(
            f"{WEEKDAY}{date}(?:(?:t|,? (?:at )?){CLOCK.format(marks=':.h')}{ZONE})?"
            for date in DATES
        ),
        DATES[1] + COMPACT + ZONE,
        CLOCK.format(marks=":h") + ZONE,
        r"(?P<unix>9{10})(?:[.,](?P<fraction>9+))?",
        r"(?P<unix>9{10})(?P<fraction>(?:999){1,3})",
        r"(?P<serial>99999)(?:[.,](?P<part>9+))?",
    ]
]
SHAPES = bytes.maketrans(b"0123456789", b"9" * 10).lower()
# `year` is 0 without a date, `offset` is in minutes, and `clock` in microseconds from midnight.
FIELDS = np.dtype(
    [(name, bool) for name in ("blank", "read", "timed", "zoned", "unordered", "short_year")]
    + [(name, np.int16) for name in ("year", "month", "day", "offset")]
    + [("clock", np.int64)]
)
MOST_SHAPES = 20_000


def stamps(text: pd.Series) -> np.ndarray:
    """The `FIELDS` of each value. Where `unordered`, month and day may have to change places."""
    array = pa.chunked_array(text, pa.large_string()).combine_chunks()
    _, edges, data = array.buffers()
    raw = data.to_pybytes() if data else b""
    shaped = pa.Array.from_buffers(
        array.type, len(array), [None, edges, pa.py_buffer(raw.translate(SHAPES))], 0, array.offset
    ).dictionary_encode()
    starts, digits = np.frombuffer(edges, np.int64)[array.offset :], np.frombuffer(raw, np.uint8)
    codes = shaped.indices.to_numpy()
    groups = np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()[:-1])
    fields = np.zeros(len(text), FIELDS)
    for shape, rows in zip(shaped.dictionary[:MOST_SHAPES].to_pylist(), groups, strict=False):
        match = next(filter(None, (each.fullmatch(shape.encode()) for each in PATTERNS)), None)
        if match:
            for name, values in _fields(match, _reader(match, digits, starts[rows])).items():
                fields[name][rows] = values
        else:
            fields["blank"][rows] = shape in MISSING
    return fields


def _reader(match: re.Match[bytes], digits: np.ndarray, starts: Ints) -> Callable[..., Ints]:
    def number(group: str, places: int | None = None) -> Ints:
        """The group's digits; with `places`, cut or filled up to so many."""
        first, last = match.span(group) if group in match.re.groupindex else (0, 0)
        value = np.zeros(len(starts), np.int64)
        for at in range(first, first + (places or last - first)):
            value = 10 * value + (digits[starts + at] - ord("0") if at < last else 0)
        return value

    return number


def _fields(match: re.Match[bytes], number: Callable[..., Ints]) -> dict[str, object]:
    has = {name: text for name, text in match.groupdict().items() if text}
    if "unix" in has:
        clock = SECOND * number("unix") + number("fraction", 6)
        return {"read": True, "timed": True, "zoned": True, "clock": clock} | _on(1970, 1, 1)
    if "serial" in has:  # days since Excel's first, as precise as their digits
        step = SECOND if len(has.get("part", b"")) < 9 else 1000
        clock = step * np.rint(number("part", 14) / 1e14 * DAY / step).astype(np.int64)
        clock += DAY * number("serial")
        return {"read": True, "timed": "part" in has, "clock": clock} | _on(1899, 12, 30)

    year, month, day, hour, minute, second = map(
        number, ("year", "month", "day", "hour", "minute", "second")
    )
    read = (hour <= (24 if "year" in has else 47)) & (minute < 60) & (second <= 60)
    if "name" in has:
        month += next(
            (at for at, each in enumerate(MONTHS.split(), 1) if each.startswith(has["name"])), 0
        )
    if "half" in has:
        read, hour = read & (hour <= 12), hour % 12 + 12 * (has["half"] == b"p")
    short_year = len(has.get("year", b"")) == 2
    year = year + np.where(year < 69, 2000, 1900) * short_year
    offset = (60 * number("hours") + number("minutes")) * (-1 if has.get("sign") == b"-" else 1)
    never = (year + month + day == 0) & ("year" in has)  # a database's 0000-00-00
    return _on(year, month, day) | {
        "blank": never,
        "read": read & (abs(offset) <= 14 * 60) & ((year > 0) | ("year" not in has)),
        "timed": "hour" in has,
        "zoned": "zone" in has or "sign" in has,
        "unordered": "unordered" in has,
        "short_year": short_year,
        "offset": offset + 60 * ZONES[has.get("zone", b"z").decode()],
        "clock": HOUR * hour + MINUTE * minute + SECOND * second + number("fraction", 6),
    }


def _on(year: object, month: object, day: object) -> dict[str, object]:
    return {"year": year, "month": month, "day": day}
