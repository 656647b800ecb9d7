"""The canonical columns of each table, and the other spellings that mean the same."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property

from evlab.data.reading.units import DISTANCE, DURATION

ENDS = ("origin", "destination")


@dataclass(frozen=True)
class Layout:
    """One kind of table.

    Attributes:
        required: for each thing that it must have, the columns of which one will do.
        spellings: each canonical name's other spellings, best first. Earlier names choose first.
    """

    name: str
    required: tuple[tuple[str, ...], ...]
    spellings: dict[str, list[str]]

    @cached_property
    def keys(self) -> dict[str, list[str]]:
        return {
            name: list(dict.fromkeys(map(header_key, [name, *others])))
            for name, others in self.spellings.items()
        }


def header_key(header: str) -> str:
    """A header without its letter case, spacing and punctuation, or a JSON type like `.$date`."""
    folded = unicodedata.normalize("NFKC", header).casefold().partition(".$")[0]
    return re.sub(r"[\W_]+", "", folded) or header.strip()


def _spelt(words: str, endings: str) -> list[str]:
    return [f"{word} {ending}" for ending in endings.split(",") for word in words.split(",")]


def _sided(sides: str, things: str) -> list[str]:
    """With the side first, as in `start_lat`, and then last, as in `lat_start`."""
    return _spelt(sides, things) + _spelt(things, sides)


def _trip_end(name: str, sides: str) -> dict[str, list[str]]:
    ids = "station id,station number,station code,station logical terminal,terminal,location id,"
    ids += "zone id,kiosk id,rental zone hal id,id"
    places = "station,location,zone,kiosk,rental zone"
    names = f"station name,kiosk name,location name,name,{places}"
    lat = "station latitude,station lat,latitude,lat,location lat,location latitude"
    lon = "station longitude,station lon,longitude,lon,lng,long,location lng,location lon,"
    lon += "location longitude"
    return {
        name: _sided(sides, f"{ids},{places}"),
        f"{name}_name": _sided(sides, names),
        f"{name}_lat": _sided(f"{sides},{name[0]}", lat),
        f"{name}_lon": _sided(f"{sides},{name[0]}", lon),
    }


def _moment(sides: str, places: str) -> list[str]:
    """Return the headers of a time. The words for `places` head one only with a word for time."""
    kinds = "at,datetime,timestamp,time,time local,time utc,date"
    of_places = _sided(places, kinds.removeprefix("at,"))
    return _spelt(sides, f"{kinds},") + _spelt(kinds, sides) + of_places


STARTS = "start,started,departure,pickup,tpep pickup,lpep pickup,checkout,begin,rental start,"
STARTS += "trip start"
STOPS = "end,ended,stop,arrival,return,dropoff,tpep dropoff,lpep dropoff,checkin,rental end,"
STOPS += "trip end,finish,finished"
ORIGINS = "from,origin,orig,source,dep,pu"
DESTINATIONS = "until,to,destination,dest,target,arr,do"
FROM = "origin,start,from,departure,pickup,pu,checkout,03 rental start"
TO = "destination,end,to,arrival,return,dropoff,do,02 rental end"

TRIPS = Layout(
    "trips",
    (
        ("origin", "origin_name", "origin_lat"),
        ("destination", "destination_name", "destination_lat"),
        ("start",),
        ("end", "duration"),
    ),
    {
        "start": [*_moment(STARTS, ORIGINS), "01 rental details local start time", "from"],
        "end": [*_moment(STOPS, DESTINATIONS), "01 rental details local end time", "until", "to"],
        "date": [*_sided(f"{STARTS},{ORIGINS}", "date,date local,day"), "day", "trip date"],
        "end_date": _sided(f"{STOPS},{DESTINATIONS}", "date,date local,day"),
        "duration": DURATION.headers,
        "trip": _spelt("trip,ride,rental,booking,booking hal,01 rental details rental,", "id"),
        **_trip_end("origin", FROM),
        **_trip_end("destination", TO),
        "distance": DISTANCE.headers,
        "energy": [],
        "revenue": [],
        "penalty": [],
        "booked": ["booked at", "booking time", "reserved at"],
        "cancelled": ["cancelled at", "canceled", "canceled at", "cancellation time"],
    },
)
TRIPS.spellings["origin"] += ["from", "start", "departure", "pickup"]
TRIPS.spellings["destination"] += ["to", "end", "arrival", "dropoff"]

STATIONS = Layout(
    "stations",
    (("station", "name"),),
    {
        "station": [
            *_spelt("station,location,zone,rental zone hal,", "id,number,code"),
            "terminal",
        ],
        "short_name": [],
        "name": ["station name", "public name", "zone"],
        "lat": ["latitude", "station latitude"],
        "lon": ["longitude", "lng", "long", "station longitude"],
        "position": ["geo point", "geo point 2d", "coordinates", "lat lon"],
        "spots": ["capacity", "dock count", "dp capacity", "total docks", "docks"],
        "vehicles": [],
        "grid_kw": [],
    },
)
TRAVEL = Layout(
    "travel",
    (("origin",), ("destination",), ("duration",)),
    {
        "origin": ["from", *_sided("origin,from,start", "id,station id,station")],
        "destination": ["to", *_sided("destination,to,end", "id,station id,station")],
        "duration": [*DURATION.headers, "time"],
        "distance": DISTANCE.headers,
        "energy": [],
        "relocation_cost": [],
    },
)

# Headers that may mean a column, but are too unsure to be read unasked.
LOOK_ALIKES = {
    "revenue": "fare|price|cost|amount|income",
    "relocation_cost": "cost|toll",
    "energy": "kwh|consum",
    "distance": "dist|mile|km",
    "spots": "[ck]apa|dock|slot|parking",
    "lat": "^y$",
    "lon": "^x$",
}
