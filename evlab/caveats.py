"""Notes on what can move a result unseen: columns and options that are not used, and defaults.

Each note says what happens, and what to do about it.
"""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from evlab.data.city import City
from evlab.data.travel import positions, trip_minutes
from evlab.data.trips import optional
from evlab.parameters import StudyParameters

NOTABLE = 0.1  # the share by which two amounts may differ without a note
METRE = 1e-3
RANGES = ("range_km", "range_minutes")
STAND_IN = "Stand-in data"
OWN_REVENUE = "every trip has its own revenue; --column revenue=none leaves that out"
DEMAND_IGNORES_PRICE = "Demand does not respond to the price: the same trips are asked for at any."

IF_UNUSED = {
    "spots": "any number of vehicles may park at a station. The chargers study keeps to them",
    "vehicles": "this study chooses the fleet and its places. The chargers and real-time ones "
    "start from them",
    "grid_kw": "only a scenario brings it to the charger study and the simulator",
    "booked": "only the relocation and staff studies wait for bookings",
    "cancelled": "cancelled trips count like any other. Remove those rows to leave them out",
    "revenue": "this study counts costs alone. The others earn it",
    "penalty": "this study has no penalty for a lost trip. The fleet and real-time ones have",
    "relocation_cost": "only the fleet study prices relocations road by road",
    "km": "a trip takes its road's distance. A travel table sets that",
    "energy": "a trip takes its road's energy. A travel table sets that",
}


def with_caveats(
    city: City,
    parameters: StudyParameters,
    *,
    unused_columns: Collection[str],
    weighty: Collection[str],
    idle: Mapping[str, str],
) -> City:
    """The city, with notes on what this study makes of it.

    Args:
        unused_columns: of the trips, stations and travel.
        weighty: the parameters whose defaults describe the paper's city, and not the user's.
        idle: the parameters that have no effect on this solve, each with the reason.
    """
    notes = list(_unused_columns(city, [*unused_columns, "grid_kw"]))
    for name, reason in idle.items():
        if _is_changed(parameters, name):
            notes.append(f"The parameter {name} has no effect, as {reason}.")
    if _is_changed(parameters, "price") and "price" not in idle:
        notes.append(DEMAND_IGNORES_PRICE)
    ranges = [name for name in RANGES if _is_changed(parameters, name) and name not in idle]
    if ranges and "energy" not in unused_columns:
        notes += _on_own_energy(city, ranges)
    assumed = [name for name in weighty if name not in {*idle, *parameters.model_fields_set}]
    if assumed and not any(note.startswith(STAND_IN) for note in city.notes):
        notes.append(
            "These defaults describe the paper's city, and weigh on the result: "
            f"{', '.join(_in_words(parameters, assumed))}. Give your own with --set NAME=VALUE, "
            "or in Parameters."
        )
    return replace(city, notes=(*city.notes, *notes))


def _is_changed(parameters: StudyParameters, name: str) -> bool:
    """Return whether the study has that parameter, and it is not at its default."""
    field = type(parameters).model_fields.get(name)
    return field is not None and getattr(parameters, name) != field.default


def trips_with_own_energy(city: City) -> int:
    """Return how many trips use the same share of any battery. A stand-in has none."""
    if city.reference_vehicle is not None:
        return 0
    return int(np.isfinite(optional(city.trips, "energy")).sum())


def _on_own_energy(city: City, ranges: list[str]) -> Iterator[str]:
    if count := trips_with_own_energy(city):
        yield (
            f"Trips whose own energy is a share of any battery: {count:,}. On those, "
            f"{' and '.join(ranges)} can have no effect; --column energy=none leaves that out."
        )


def idle_on_trips(city: City, range_km: float | None, relocates: bool = True) -> dict[str, str]:
    """Those of `price` and the two ranges that the city's own columns leave nothing to decide."""
    idle = {}
    if not np.isnan(optional(city.trips, "revenue")).any():
        idle["price"] = OWN_REVENUE
    km = optional(city.trips, "km")[np.isnan(optional(city.trips, "energy"))]
    by_distance, by_duration = not np.isnan(km).all(), np.isnan(km).any()
    by_distance |= city.reference_vehicle is not None
    if relocates:
        minutes, road_km = city.travel.minutes.to_numpy(), city.travel.km.to_numpy()
        estimated = np.isnan(city.travel.energy.to_numpy()) & np.isfinite(minutes)
        by_distance |= bool((estimated & ~np.isnan(road_km)).any())
        by_duration |= (estimated & np.isnan(road_km)).any()
    if not by_distance:
        idle["range_km"] = "no energy goes by distance"
    if not by_duration and (range_km is not None or not by_distance):
        idle["range_minutes"] = "no energy goes by duration"
    return idle


def idle_penalty(city: City) -> dict[str, str]:
    if np.isnan(optional(city.trips, "penalty")).any():
        return {}
    return {"penalty": "every trip has its own; --column penalty=none leaves that out"}


def energy_notes(
    city: City, range_km: float, range_minutes: float, kwh: float | None = None
) -> Iterator[str]:
    """Where some drives use energy by duration and others by distance, at different rates."""
    trips, road = city.trips, positions(city.travel.km.index, city.trips)
    minutes, km = trip_minutes(trips).to_numpy(), optional(trips, "km")
    estimated = np.isnan(optional(trips, "energy"))
    known_roads = ~np.isnan(city.travel.energy.to_numpy()[road])
    road_km = city.travel.km.to_numpy()[road]
    if (timed := estimated & np.isnan(km) & (road_km > METRE) & ~known_roads).any():
        some = "Trips" if np.isnan(km).all() else f"The {timed.sum():,} trips with no distance"
        text = some + " use energy by duration ({0}), relocations by distance ({1})."
        remedy = "Give the trips a km or energy column"
        pace = float(minutes[timed].sum() / road_km[timed].sum())
    elif (measured := estimated & (km > METRE) & np.isnan(road_km) & ~known_roads).any():
        text = "Trips use energy by distance ({1}), relocations by duration ({0})."
        remedy = "Give a travel table with km"
        pace = float(np.median(minutes[measured] / km[measured]))
    else:
        return
    rates = pace / range_minutes, 1 / range_km
    if pace and not math.isclose(*rates, rel_tol=NOTABLE):
        words = (f"{kwh * each:.3g} kWh/km" if kwh else f"{100 * each:.3g}% a km" for each in rates)
        yield (
            f"{text.format(*words)} {remedy}; or set range_minutes={pace * range_km:.4g} and "
            f"range_km={range_km:.4g} for the rate by distance, or "
            f"range_km={range_minutes / pace:.4g} for that by duration."
        )


def unservable_notes(count: int) -> Iterator[str]:
    if count:
        yield (
            f"Trips longer than the range, hence unservable: {count:,}. range_km and "
            "range_minutes set it."
        )


def _unused_columns(city: City, names: Collection[str]) -> Iterator[str]:
    for name in names:
        table = city.stations if name in ("spots", "vehicles", "grid_kw") else city.trips
        if name == "relocation_cost":
            given = city.relocation_costs is not None
        else:
            given = name in table and bool(table[name].notna().any())
        if given:
            yield f"The column {name} is not used: {IF_UNUSED[name]}."


def _in_words(parameters: StudyParameters, names: Iterable[str]) -> Iterator[str]:
    for name in names:
        value, about = getattr(parameters, name), type(parameters).model_fields[name]
        if value is not None and isinstance(about.json_schema_extra, dict):
            shown = ",".join(f"{each:.6g}" for each in np.ravel(value))
            yield f"{name}={shown} ({about.json_schema_extra['unit']})"
