"""The stations that a study's parameters name, spelt as the city spells them."""

from collections.abc import Mapping
from typing import Any

from evlab.data.city import City
from evlab.data.names import known_name
from evlab.errors import InputError
from evlab.solving import Own

BY_STATION = (
    "home_stations",
    "charging_stations",
    "installed",
    "station_charger_cost",
    "station_grid_kw",
)


def respelt(parameters: Own, city: City) -> Own:
    """Return the parameters with each station's accents composed as they are in the city."""
    changes: dict[str, Any] = {}
    for key in BY_STATION:
        given = getattr(parameters, key, None)
        if not given:
            continue
        if isinstance(given, Mapping):
            named: Any = {_in_the_city(name, city): value for name, value in given.items()}
        else:
            named = tuple(_in_the_city(name, city) for name in given)
        if named != given:
            changes[key] = named
    return parameters.replace(**changes) if changes else parameters


def _in_the_city(name: str, city: City) -> str:
    try:
        return known_name("station", name, city.travel.minutes.index)
    except InputError:
        return name  # the study refuses it in its own words
