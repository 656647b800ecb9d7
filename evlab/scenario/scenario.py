"""A scenario: a city, and what it costs and takes to serve it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evlab.arrays import Floats
from evlab.battery import Wear
from evlab.data.checks import checked_city
from evlab.data.city import City
from evlab.data.days import local_days
from evlab.data.reading.prices.clocks import Calendar
from evlab.data.reading.prices.read import read_prices
from evlab.data.reading.read import read
from evlab.data.travel import SPEED_KMH, distances, from_coordinates, positions, trip_minutes
from evlab.data.trips import optional
from evlab.errors import InputError
from evlab.scenario import checking
from evlab.scenario.tables import PRICE_FILE_KEYS, Data, Settings, VehicleType

# The fleet paper's battery: its cycles at full depth, its cycle efficiency, and its exponent.
WEAR_CYCLES, WEAR_EFFICIENCY, WEAR_EXPONENT = 694.0, 0.95, 0.795


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """Get one from `Scenario.load`, or from `Scenario.of` for a city that you have read.

    Attributes:
        city: the trips and stations.
        settings: the file's tables, as in `settings.service.reserve`.
        folder: where the files that it names are.
        market: the prices of a tariff's file, with their `start` and `end`; else None.
        notes: how that file was read.
    """

    city: City
    settings: Settings
    folder: Path
    market: pd.DataFrame | None
    notes: tuple[str, ...]

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], changes: Mapping[str, Any] | None = None
    ) -> "Scenario":
        """Read a TOML file and the data that it names.

        Args:
            path: of the file. Paths in it are relative to its folder.
            changes: values in place of the file's, like `{"service.lead_minutes": 15}`.

        Raises:
            InputError: naming the line, the key and the remedy.
        """
        file = Path(path).expanduser()
        text = checking.read_text(file)
        given = checking.changed(checking.parsed(str(path), text), changes or {})
        settings = checking.validated(str(path), given, text, changes or ())
        if settings.data is None:
            raise InputError(f'{path} lacks the table [data], with trips = "FILE".')
        return scenario_from(settings, file.parent)

    @classmethod
    def of(cls, city: City, **tables: Any) -> "Scenario":
        """For a `city` in memory. `tables` are the file's, as dicts; by default one type each."""
        given: dict[str, Any] = {"vehicles": {"compact": {}}, "chargers": {"regular": {}}} | tables
        if "data" in given:
            raise InputError("Scenario.of takes its data from the city. Leave out data.")
        return _built(checked_city(city), checking.validated("The scenario", given), Path())

    def replace(self, changes: Mapping[str, Any]) -> "Scenario":
        """A validated copy with `changes`, by dotted key, like `{"service.reserve": 0.2}`."""
        given = checking.changed(self.settings.model_dump(exclude_unset=True), changes)
        settings, city = checking.validated("The scenario", given), self.city
        if settings.data is not None and settings.data != self.settings.data:
            city = _read_city(settings.data, self.folder)
        return _built(city, settings, self.folder)

    def __repr__(self) -> str:
        types = (", ".join(each) for each in (self.settings.vehicles, self.settings.chargers))
        return "Scenario with the vehicles {} and the chargers {}\n{!r}".format(*types, self.city)

    @property
    def files(self) -> list[Path]:
        """Those that it has read, apart from its own."""
        return [_path(self.folder, name) for _, name in self.settings.paths()]

    @property
    def speed_kmh(self) -> float:
        """Turns a drive's minutes into kilometres, where those are not known."""
        return SPEED_KMH if self.settings.data is None else self.settings.data.speed

    @cached_property
    def road_km(self) -> Floats:
        return distances(self.city.travel, self.speed_kmh)

    @cached_property
    def trip_km(self) -> Floats:
        """A trip's own distance, else its road's. Without a road, it goes by its duration."""
        trips = self.city.trips
        origin, destination = positions(self.city.travel.minutes.index, trips)
        road, own = self.road_km[origin, destination], optional(trips, "km")
        by_duration = trip_minutes(trips).to_numpy() * self.speed_kmh / 60
        estimate = np.where((origin == destination) | np.isinf(road), by_duration, road)
        return np.where(np.isnan(own), estimate, own)

    @cached_property
    def walk_metres(self) -> Floats:
        """Between stations: the straight line, else a road whose length is given; else infinite."""
        stations, travel = self.city.stations, self.city.travel
        km = np.where(np.isinf(travel.minutes), np.nan, travel.km)
        if {"lat", "lon"} <= set(stations):
            straight = from_coordinates(stations, detour=1.0).km.to_numpy()
            km = np.where(np.isnan(straight), km, straight)
        metres: Floats = np.where(np.isnan(km), np.inf, 1000 * km)
        np.fill_diagonal(metres, 0.0)
        return metres


def scenario_from(settings: Settings, folder: Path = Path()) -> Scenario:
    """For settings that have their `data`."""
    assert settings.data is not None
    return _built(_read_city(settings.data, folder), settings, folder)


def checked_scenario(scenario: Any) -> Scenario:
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"This takes a Scenario, not a {type(scenario).__name__}. Get one from "
            "evlab.Scenario.load(path), or from evlab.Scenario.of(city)."
        )
    return scenario


def wear_of_type(vehicle: VehicleType) -> Wear:
    return Wear(vehicle.battery_price / (WEAR_CYCLES * WEAR_EFFICIENCY**2), WEAR_EXPONENT)


def _path(folder: Path, name: str) -> Path:
    """Return where a file is. A scenario written on Windows may part its folders by backslashes."""
    path = folder / Path(name).expanduser()
    if "\\" in name and not path.exists():
        return folder / Path(name.replace("\\", "/")).expanduser()
    return path


def _read_city(data: Data, folder: Path) -> City:
    arguments = data.model_dump()
    for table in ("trips", "stations", "travel"):
        if arguments[table] is not None:
            arguments[table] = [_path(folder, name) for name in arguments[table]]
    if data.roads is not None:
        arguments["roads"] = _path(folder, data.roads)
    return read(**arguments)


def _built(city: City, settings: Settings, folder: Path) -> Scenario:
    electricity = settings.electricity
    market = None
    notes: list[str] = []
    if isinstance(electricity.price_per_kwh, str):
        starts = city.trips["start"]
        date_order = settings.data.date_order if settings.data else None
        market = read_prices(
            _path(folder, electricity.price_per_kwh),
            electricity.price_column,
            electricity.price_unit,
            Calendar(starts.dt.tz, local_days(starts).drop_duplicates(), date_order),
            notes,
        )
    else:
        notes += [
            f"electricity.{key} has no effect, as price_per_kwh names no file."
            for key in PRICE_FILE_KEYS
            if getattr(electricity, key) is not None
        ]
    return Scenario(city, settings, folder, market, tuple(notes))
