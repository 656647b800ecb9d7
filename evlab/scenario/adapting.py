"""A scenario as one of the six studies sees it: a city, parameters, and what does not fit."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from evlab.arrays import Floats
from evlab.battery import MOST_BATTERIES, range_km
from evlab.data.city import City
from evlab.data.trips import optional
from evlab.errors import InputError
from evlab.parameters import StudyParameters
from evlab.scenario.checking import assumed_values, unusual_policy_keys, values_of
from evlab.scenario.curves import minutes_to_charge
from evlab.scenario.period import period_of, prices_of
from evlab.scenario.scenario import Scenario
from evlab.scenario.spelling import respelt
from evlab.scenario.tables import Service
from evlab.solving import Own, checked_parameters

OFF_AT_ZERO = (
    "lead_minutes",
    "walk_metres",
    "battery_price",
    "peak_price_per_kw_day",
    "handling_minutes",
)


class Translation:
    """Reading a value through it marks that key as honoured. A study has one type of vehicle, the
    scenario's first, and its first charger is the first that this vehicle can use.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.city, self.remarks = scenario, scenario.city, list[str]()
        settings, self.honoured = scenario.settings, set[str]()
        self._values = {name: value for name, value, _ in values_of(settings)}
        self._vehicle = next(iter(settings.vehicles))
        curves = {
            name: minutes_to_charge(settings.vehicles[self._vehicle], charger)
            for name, charger in settings.chargers.items()
        }
        self._curves = {
            name: curve
            for name, curve in curves.items()
            if curve[1, -1] > self._values["service.reserve"]
        }
        if not self._curves:
            raise InputError(
                f"The vehicles {self._vehicle!r} can use none of the scenario's chargers."
            )
        self.chargers = list(self._curves)
        self.usable_share: float | None = None

    def __getitem__(self, key: str) -> Any:
        self.honoured.add(key)
        return self._values[key]

    def vehicle(self, key: str) -> Any:
        return self[f"vehicles.{self._vehicle}.{key}"]

    def charger(self, key: str, name: str | None = None) -> Any:
        return self[f"chargers.{name or self.chargers[0]}.{key}"]

    def ranges(self, usable: float | None = None) -> dict[str, float]:
        """Return the study's ranges. Every trip gets its distance, so only roads may go by time.

        Args:
            usable: The share of the battery above the reserve, if the study's battery is that part.
        """
        self.usable_share = usable
        km = (usable or 1.0) * self.vehicle("battery_kwh") / self.vehicle("kwh_per_km")
        travel = self.city.travel
        timed = (travel.km.isna() & travel.energy.isna() & np.isfinite(travel.minutes)).any(
            axis=None
        )
        return {"range_km": km} | (
            {"range_minutes": 60 * km / self.scenario.speed_kmh} if timed else {}
        )

    def minutes_to_fill(self, name: str | None = None) -> float:
        """At the mean rate of the curve."""
        minutes, socs = self._curve(name or self.chargers[0], keeps_its_shape=False)
        return float(minutes[-1] / socs[-1])

    def charging_table(self) -> tuple[tuple[float, float], ...]:
        """The studies need a rate that never rises. A curve that does gives its mean rate."""
        curve = self._curves[self.chargers[0]]
        rates = np.diff(curve[1]) / np.diff(curve[0])
        rises = bool((rates[1:] > rates[:-1]).any())
        curve = self._curve(self.chargers[0], keeps_its_shape=not rises)
        return tuple(map(tuple, (curve[:, [0, -1]] if rises else curve).T.tolist()))

    def _curve(self, name: str, keeps_its_shape: bool) -> Floats:
        curve, key = self._curves[name], f"{self.charger('current', name)}_kw"
        self.honoured |= {f"chargers.{name}.kw", f"chargers.{name}.efficiency"}
        self.honoured |= {f"vehicles.{self._vehicle}.{each}" for each in ("ac_kw", "dc_kw")}
        if not keeps_its_shape and curve.shape[1] > 2:
            self.remarks.append(
                f"The curve of {key} on the charger {name!r} is taken at its mean rate."
            )
        return curve

    def hourly_prices(self, opening: int = 0) -> Floats:
        """By local hour; of a market's file, in the 24 hours from `opening` on the busiest day."""
        if self.scenario.market is None:
            return np.resize(np.array(self["electricity.price_per_kwh"], float), 24)
        self.honoured.add("electricity.price_per_kwh")
        day = self.city.day().trips["start"].iloc[0].date()
        period = period_of(self.scenario, day, day, [])
        hours = period.at_hours(np.arange(opening, opening + 24.0))
        self.remarks.append(f"The prices of electricity are those of {day}, hour by hour.")
        return np.roll(prices_of(self.scenario, period, 0, 1).mean(hours, hours + 60), opening)

    def take_grid_kw(self) -> dict[str, float]:
        stations = self.city.stations
        self.city = replace(self.city, stations=stations.drop(columns="grid_kw", errors="ignore"))
        limits = zip(stations["station"], optional(stations, "grid_kw").tolist(), strict=True)
        return {station: kw for station, kw in limits if np.isfinite(kw)}

    def not_honoured(self) -> list[str]:
        """Those that would have an effect in a simulation."""
        keys = [
            name
            for name, value in self._values.items()
            if name not in self.honoured and not (name.endswith(OFF_AT_ZERO) and value == 0)
        ]
        keys += unusual_policy_keys(self.scenario.settings)
        return keys + ["the stations' grid_kw" for _ in self.take_grid_kw()][:1]


def study_inputs(
    given: City | Scenario,
    parameters: Any,
    own: type[Own],
    translate: Callable[[Translation], dict[str, Any]],
) -> tuple[City, Own]:
    """Return a city and checked parameters. Those that were set replace a scenario's values."""
    if isinstance(given, Scenario):
        city, chosen = translated(given, parameters, own, translate)
    else:
        city = given
        chosen = checked_parameters(parameters, own)
    if not isinstance(city, City):
        return city, chosen  # the study says what it takes
    return _with_energy_for(city, chosen), respelt(chosen, city)


def translated(
    scenario: Scenario,
    parameters: Any,
    own: type[Own],
    translate: Callable[[Translation], dict[str, Any]],
) -> tuple[City, Own]:
    """Return the scenario as a study's city and parameters, with notes on what does not fit."""
    translation = Translation(scenario)
    values = translate(translation)
    if isinstance(parameters, StudyParameters):
        parameters = checked_parameters(parameters, own).model_dump(exclude_unset=True)
    chosen = checked_parameters(values | dict(parameters or {}), own)
    keys = ", ".join(translation.not_honoured())
    notes = [*scenario.notes, *assumed_values(scenario.settings)]
    notes += dict.fromkeys(translation.remarks)
    notes.append(f"Fields of the scenario that this study cannot honour: {keys}.")
    city = translation.city
    city = replace(city, trips=city.trips.assign(km=scenario.trip_km), notes=(*city.notes, *notes))
    return _in_the_study_s_battery(city, translation, values["range_km"]), chosen


def _in_the_study_s_battery(city: City, translation: Translation, study_range_km: float) -> City:
    """Return the city with its `energy` fit for a study whose battery may lack the reserve."""
    reference = city.reference_vehicle
    usable = translation.usable_share
    if reference is not None:
        reference_kwh = reference.battery_kwh
        study_kwh = translation.vehicle("battery_kwh")
        if usable is not None:
            reference_kwh *= 1 - Service().reserve
            study_kwh *= usable
        reference = reference._replace(range_km=reference_kwh / study_kwh * study_range_km)
        return replace(city, reference_vehicle=reference)
    if usable is None:
        return city
    trips = city.trips
    if "energy" in trips:
        trips = trips.assign(energy=trips["energy"] / usable)
    return replace(
        city, trips=trips, travel=replace(city.travel, energy=city.travel.energy / usable)
    )


def _with_energy_for(city: City, parameters: Any) -> City:
    """Return a stand-in with its `energy` in shares of this battery; any other city as it is."""
    if city.reference_vehicle is None or "energy" not in city.trips:
        return city
    own_range = range_km(parameters)
    reference_range = city.reference_vehicle.range_km or range_km(type(parameters)())
    if own_range == reference_range:
        return city
    energy = optional(city.trips, "energy") * min(reference_range / own_range, MOST_BATTERIES)
    return replace(
        city,
        trips=city.trips.assign(energy=energy),
        reference_vehicle=city.reference_vehicle._replace(range_km=own_range),
    )
