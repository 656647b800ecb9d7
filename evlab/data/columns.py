"""The canonical columns of each file, and the other spellings that mean the same."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Layout:
    """One kind of file. `spellings` maps a canonical name to its other spellings, best first."""

    name: str
    required: tuple[str, ...]
    spellings: dict[str, list[str]]

    def match(self, headers: Sequence[str], chosen: Mapping[str, str]) -> dict[str, int]:
        """The position of each canonical column among `headers`; `chosen` overrides spellings."""
        keys = [header_key(header) for header in headers]
        found = {
            name: keys.index(header_key(header))
            for name, header in chosen.items()
            if name in self.spellings and header_key(header) in keys
        }
        for name, others in self.spellings.items():
            for key in map(header_key, [name, *others]):
                if name not in found and key in keys and keys.index(key) not in found.values():
                    found[name] = keys.index(key)
        return {name: found[name] for name in self.spellings if name in found}


def header_key(header: str) -> str:
    """A header without its letter case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", header.casefold()) or header.strip()


def _trip_end(name: str, *words: str) -> dict[str, list[str]]:
    def spelt(*endings: str) -> list[str]:
        return [f"{word} {ending}" for ending in endings for word in words]

    return {
        name: spelt("station id", "station number", "station", "station name"),
        f"{name}_name": spelt("station name"),
        f"{name}_lat": spelt("station latitude", "latitude", "lat"),
        f"{name}_lon": spelt("station longitude", "longitude", "lon", "lng"),
    }


TRIPS = Layout(
    "trips",
    ("origin", "destination", "start", "end"),
    {
        "trip": ["trip id", "ride id", "rental id"],
        **_trip_end("origin", "start", "from", "origin"),
        **_trip_end("destination", "end", "to", "destination"),
        "start": ["started at", "start time", "start date", "departure"],
        "end": ["ended at", "end time", "stop time", "end date", "arrival"],
        "km": ["distance km"],
        "energy": [],
        "revenue": [],
        "booked": ["booked at", "booking time", "reserved at"],
        "cancelled": ["cancelled at", "canceled", "canceled at", "cancellation time"],
    },
)
STATIONS = Layout(
    "stations",
    ("station",),
    {
        "station": ["station id", "id"],
        "name": ["station name"],
        "lat": ["latitude"],
        "lon": ["longitude", "lng", "long"],
        "spots": ["capacity"],
        "vehicles": [],
    },
)
TRAVEL = Layout(
    "travel",
    ("origin", "destination", "minutes"),
    {"origin": ["from"], "destination": ["to"], "minutes": [], "km": ["distance km"], "energy": []},
)
