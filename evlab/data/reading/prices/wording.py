"""What a header or a title of a file of prices says about its unit and its time zone."""

import datetime
import re
import unicodedata
from zoneinfo import ZoneInfo, available_timezones

HUNDREDTHS = re.compile(
    r"\b(?:(?:euro?|us|dollar)?c[eé]nt(?:s|i|im\w+|esim\w+|avos?)?|pence|penny|snt|sentti\w*|senti"
    r"|rappen|[øö]re|grosz\w*|ceur|eurct?|gbx)\b|¢|\bc(?:ts?)? ?[€$]|€ ?c\b"
    # These also stand for areas or are words, so they count only where a unit would stand.
    r"|\b(?:c|cts?|p|gr|rp|ore|oere|usc)\.? ?(?:/|per\b|kwh\b)|[(\[](?:c|cts?|p|rp\.?|ore)[)\]]"
    r"|\b(?:in|price|preis) (?:cts?|ore|rp\.?)$"
)
# Markets write CET for the clocks of central Europe, summer time included. EST alone is a fixed
# offset, as in the markets of Ontario and the Midwest.
ZONES = {
    "Europe/Brussels": "cet|cest|mez|mesz",
    "Europe/Helsinki": "eet|eest",
    "Europe/Lisbon": "wet",
    "Europe/London": "bst|uk time",
    "America/New_York": "ept|edt|eastern (?:prevailing )?time",
    "America/Chicago": "cpt|cdt|central (?:prevailing )?time",
    "America/Denver": "mpt|mdt|mountain (?:prevailing )?time",
    "America/Los_Angeles": "ppt|pdt|pacific (?:prevailing )?time",
    "Australia/Sydney": "aedt",
}
HOURS_FROM_UTC = {"utc": 0, "gmt": 0, "est": -5, "pst": -8, "aest": 10}
OFFSET = re.compile(r"(?:utc|gmt) ?([+-]) ?(0?\d|1[0-4])(?::?([0-5]\d))?(?!\d)")


def words(header: str) -> str:
    """Return the header in lower case, with the words of `HourUTC` and `hour_utc` set apart."""
    text = unicodedata.normalize("NFKC", header).replace("\N{MINUS SIGN}", "-")
    text = re.sub(r"(?i)([km])wh", lambda unit: f" {unit[0].lower()} ", text)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", text.replace("GBp", "pence"))
    return " ".join(text.casefold().split())


def unit_in(header: str) -> str | None:
    """Return "MWh", "kWh" or "cent", or None if the header states no unit."""
    text = words(header)
    if re.search("mwh|mw[ ·-]h|megawatt", text):
        return "MWh"
    if HUNDREDTHS.search(text):
        return "cent"
    return "kWh" if re.search("kwh|kw[ ·-]h|kilowatt", text) else None


def zone_in(header: str) -> datetime.tzinfo | None:
    """Return the time zone or the offset from UTC that the header names, if any."""
    for name in re.findall(r"[A-Z][a-z]+(?:/[A-Z][\w-]+)+", header):
        if name in available_timezones():
            return ZoneInfo(name)
    text = words(re.sub(" (?:est|wet) ", " ", header))  # in a sentence, these are words
    for name, spellings in ZONES.items():
        if re.search(rf"\b(?:{spellings})\b", text):
            return ZoneInfo(name)
    if offset := OFFSET.search(text):
        if re.search(r"/ ?(?:utc|gmt)? ?[+-]?\d", text[offset.end() :]):
            return None  # UTC+1/+2 is some local clock, with its summer time
        sign, hours, minutes = offset.groups("0")
        shift = datetime.timedelta(hours=int(hours), minutes=int(minutes))
        return datetime.timezone(-shift if sign == "-" else shift)
    for name, ahead in HOURS_FROM_UTC.items():
        if re.search(rf"\b{name}\b" if ahead else name, text):
            return datetime.timezone(datetime.timedelta(hours=ahead))
    return None
