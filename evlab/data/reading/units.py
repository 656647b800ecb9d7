"""The units of durations and distances, and how a header states one."""

import re
from collections.abc import Collection
from typing import NamedTuple


class Quantity(NamedTuple):
    """`sizes` are in evlab's own unit, `words` are what people write for each unit."""

    sizes: dict[str, float]
    words: dict[str, str]
    stems: tuple[str, ...]

    @property
    def headers(self) -> list[str]:
        """Those that state a unit, and then those that do not."""
        bare = [word for word in self.words if word == "km" or len(word) > 4]
        stated = [
            f"{stem} {to}{word}" for stem in self.stems for to in ("", "in ") for word in self.words
        ]
        return [*bare, *stated, *(f"trip {word}" for word in bare), *self.stems]

    def unit_in(self, header: str) -> str | None:
        words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).casefold())
        joined = "".join(words)
        endings = [joined.removeprefix(stem.replace(" ", "")) for stem in self.stems]
        return next((self.words[each] for each in words[-1:] + endings if each in self.words), None)


def _words(**spellings: str) -> dict[str, str]:
    return {word: unit for unit, others in spellings.items() for word in [unit, *others.split()]}


DURATION = Quantity(
    {"minutes": 1.0, "seconds": 1 / 60, "hours": 60.0, "milliseconds": 1 / 60_000},
    _words(minutes="min mins", seconds="s sec secs", hours="h hr hrs", milliseconds="ms"),
    ("duration", "trip duration", "total duration", "ride length", "trip time", "travel time"),
)
DISTANCE = Quantity(
    {"km": 1.0, "metres": 0.001, "miles": 1.609344},
    _words(km="kilometres kilometers", metres="m meters", miles="mi"),
    ("distance", "trip distance", "covered distance", "dist"),
)
QUANTITIES = {"duration": DURATION, "distance": DISTANCE}
QUANTITY_OF = {unit: name for name, each in QUANTITIES.items() for unit in each.sizes}

# Publishers that document their units: those by header, and the headers that mark the layout.
PUBLISHED = [
    (  # Citi Bike, Divvy
        {"tripduration": "seconds"},
        {"bikeid", "usertype", "stoptime", "birthyear", "fromstationid", "startstationlatitude"},
    ),
    ({"duration": "seconds"}, {"startedat", "startstationlatitude"}),  # Bergen, Oslo
    ({"duration": "seconds"}, {"startterminal", "endterminal"}),  # Bay Area
    ({"duration": "seconds"}, {"rentalid", "endstationid", "startdate"}),  # London
    (  # New York's taxis
        {"triptime": "seconds", "tripdistance": "miles"},
        {"pulocationid", "dolocationid", "vendorid", "fareamount", "passengercount"}
        | {f"{kind}pep{end}datetime" for kind in "tl" for end in ("pickup", "dropoff")},
    ),
    (  # the Mobility Data Specification, whose first version has the prefix
        {f"{prefix}duration": "seconds" for prefix in ("", "trip")}
        | {f"{prefix}distance": "metres" for prefix in ("", "trip")},
        {"providerid", "providername", "deviceid", "startlocationlat"},
    ),
]
LEAST_MARKS = 2  # any one of them may be another publisher's too


def published_unit(key: str, keys: Collection[str]) -> str | None:
    fitting = (units for units, marks in PUBLISHED if len(marks & set(keys)) >= LEAST_MARKS)
    return next((units[key] for units in fitting if key in units), None)
