"""The options that several commands share, and what their text means."""

import json
import re
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import evlab
from evlab.data.usual import DETOUR, SPEED_KMH

READING = ("roads", "date_order", "encoding", "timezone", "merge", "busiest", "detour", "speed")

Trips = Annotated[
    list[Path], Argument(help="CSV, xlsx, Parquet or JSON with origin, destination, start, end.")
]
Stations = Annotated[Path | None, Option(help="Table with station, lat, lon; GeoJSON; GBFS.")]
Travel = Annotated[Path | None, Option(help="Table with origin, destination, minutes; matrix.")]
Roads = Annotated[Path | None, Option(help="GraphML of the streets, as OSMnx saves it.")]
Columns = Annotated[
    list[str] | None,
    Option(metavar="NAME=HEADER", help="The header of a column, or of a unit such as miles."),
]
DateOrder = Annotated[str | None, Option(metavar="dmy|mdy", help="For dates like 01/02/2024.")]
Encoding = Annotated[str | None, Option(help="Of files that are neither Unicode nor cp1252.")]
Timezone = Annotated[str | None, Option(help="In which days begin and end, like Europe/Oslo.")]
Area = Annotated[str | None, Option(metavar="S,W,N,E", help="Keep the stations in this box.")]
Merge = Annotated[float | None, Option(metavar="METRES", help="Merge stations this near.")]
Busiest = Annotated[int | None, Option(metavar="N", help="Keep the N busiest stations.")]
Detour = Annotated[float, Option(help="Road over straight line, for travel from coordinates.")]
Speed = Annotated[float, Option(help="On that road, in km/h.")]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="NAME=VALUE", help="Set a parameter.")
]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
Seed = Annotated[int, Option(help="Of the method's random choices.")]
LISTS = ("shifts", "price_per_kwh", "area")


def reading_options(given: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `evlab.read` that a command's options set."""
    try:
        area = given["area"] and [float(each) for each in given["area"].split(",")]
    except ValueError:
        raise evlab.InputError(
            f"--area {given['area']}: write south, west, north and east, like 60.3,5.2,60.4,5.4."
        ) from None
    options = {name: given[name] for name in ("trips", "stations", "travel", *READING)}
    options |= {"columns": pairs("--column", given["column"]), "area": area}
    unset = {"detour": DETOUR, "speed": SPEED_KMH, "columns": {}, "trips": ()}
    return {name: value for name, value in options.items() if value not in (None, unset.get(name))}


def read_city(given: dict[str, Any]) -> "evlab.City":
    return evlab.read(**reading_options(given))


def scenario_changes(texts: dict[str, str]) -> dict[str, Any]:
    """A list may be written with commas alone."""
    changes = {key: json_or_text(text) for key, text in texts.items()}
    for key, text in texts.items():
        is_text = isinstance(changes[key], str)
        if key.endswith(LISTS) and is_text and ("," in text or key.endswith("shifts")):
            changes[key] = [json_or_text(each.strip()) for each in text.split(",")]
    return changes


def pairs(option: str, texts: list[str] | None) -> dict[str, str]:
    pairs = {}
    for text in texts or []:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise evlab.InputError(f"{option} {text}: write a name, '=' and a value.")
        pairs[name] = value
    return pairs


def json_or_text(text: str) -> Any:
    words = {"none": None, "true": True, "false": False}
    if text.lower() in words:
        return words[text.lower()]
    try:
        return json.loads(re.sub(r"^(-?)\.", r"\g<1>0.", text))
    except ValueError:
        return text
