"""The short parameters of the notebook `your-city`, as a scenario."""

from numbers import Real
from typing import Any

from evlab.errors import InputError
from evlab.scenario.checking import validated
from evlab.scenario.scenario import Scenario, scenario_from
from evlab.scenario.tables import Data

SHIFT_HOURS, FAST_KW = 8, 50.0
NO_PART = {
    "relocation_cost": "a relocation costs wages, electricity and wear",
    "waiting_cost": "a user who finds no vehicle does not wait, and is lost",
    "range_minutes": "a trip without a distance takes its road's, or goes by speed",
}


def with_shorthand(
    file: str | None, trips: Any, reading: dict[str, Any], **values: Any
) -> tuple[Scenario, list[str]]:
    """From a scenario's `file` or from `trips`. Also returns remarks on values without effect."""
    given = {name: value for name, value in values.items() if value is not None}
    for name, value in given.items():
        if not isinstance(value, Real) or (name in ("range_km", "charge_minutes") and value <= 0):
            raise InputError(f"{name} must be a positive number, not {value!r}.")
    scenario = _scenario(file, trips, reading)
    remarks = [f"{name} has no effect: {why}." for name, why in NO_PART.items() if name in given]
    return scenario.replace(_changes(scenario, given)), remarks


def _scenario(file: str | None, trips: Any, reading: dict[str, Any]) -> Scenario:
    data = {
        name: _as_text(value) if name in ("trips", "stations", "travel") else value
        for name, value in {"trips": trips, **reading}.items()
        if value is not None and value != Data.model_fields[name].default
    }
    if "roads" in data:
        data["roads"] = str(data["roads"])
    if file is None:
        tables = {"data": data, "vehicles": {"compact": {}}, "chargers": {"regular": {}}}
        return scenario_from(validated("The notebook's parameters", tables))
    if files := [name for name in ("trips", "stations", "travel", "roads") if name in data]:
        raise InputError(f"The scenario names its own files. Leave out {' and '.join(files)}.")
    return Scenario.load(file, {f"data.{name}": value for name, value in data.items()})


def _as_text(paths: Any) -> list[str]:
    return [str(each) for each in (paths if isinstance(paths, list | tuple) else [paths])]


def _changes(scenario: Scenario, given: dict[str, float]) -> dict[str, Any]:
    car, vehicle = next(iter(scenario.settings.vehicles.items()))
    plug, charger = next(iter(scenario.settings.chargers.items()))
    keys = {
        "price": "service.price_per_minute",
        "reserve": "service.reserve",
        "vehicle_cost": f"vehicles.{car}.cost_per_day",
        "battery_price": f"vehicles.{car}.battery_price",
        "station_cost": f"chargers.{plug}.cost_per_day",
    }
    changes: dict[str, Any] = {key: given[name] for name, key in keys.items() if name in given}
    kwh = vehicle.battery_kwh
    if "staff_cost" in given:
        changes["staff.wage_per_hour"] = given["staff_cost"] / SHIFT_HOURS
    if "range_km" in given:
        kwh = changes[f"vehicles.{car}.battery_kwh"] = given["range_km"] * vehicle.kwh_per_km
    if "charge_minutes" in given:
        kw = 60 * kwh / given["charge_minutes"] / charger.efficiency
        changes |= {f"chargers.{plug}.kw": kw, f"vehicles.{car}.{charger.current}_kw": kw}
    if "charger_cost" in given:
        cost = given.get("station_cost", charger.cost_per_day) + given["charger_cost"]
        changes["chargers.fast"] = {"kw": FAST_KW, "current": "dc", "cost_per_day": cost}
    return changes
