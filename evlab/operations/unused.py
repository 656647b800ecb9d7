"""The keys of a scenario that have no effect on a run, each with the reason."""

from collections import defaultdict
from collections.abc import Iterator
from typing import TypeVar

import numpy as np

from evlab.arrays import Floats, Ints
from evlab.caveats import DEMAND_IGNORES_PRICE, OWN_REVENUE, trips_with_own_energy
from evlab.data.trips import optional
from evlab.scenario.assets import Assets
from evlab.scenario.checking import is_usual, unusual_policy_keys, values_of
from evlab.scenario.scenario import Scenario
from evlab.scenario.tables import ChargerType, Staff, VehicleType

Reasons = dict[str, str]  # by dotted key
Kind = TypeVar("Kind", VehicleType, ChargerType)


def unused_in_simulation(scenario: Scenario, assets: Assets, policy: str | None) -> list[str]:
    """Return notes on what has no effect with these assets. A policy of one's own is None."""
    reasons = _by_the_policy(policy) | _by_the_assets(scenario, assets, policy)
    reasons |= _by_the_data(scenario)
    return [*_on_the_trips(scenario), *_in_words(scenario, reasons)]


def unused_in_choice(scenario: Scenario) -> list[str]:
    """Return notes on what has no effect under `auto`, whichever assets are chosen."""
    reasons = _by_the_policy("auto") | _by_the_data(scenario)
    return [*_on_the_trips(scenario), *_in_words(scenario, reasons)]


def _on_the_trips(scenario: Scenario) -> Iterator[str]:
    """Yield the notes that hold whatever the values, as most readers would expect otherwise."""
    trips = scenario.city.trips
    if np.isnan(optional(trips, "revenue")).any():
        yield f"Revenue goes by service.price_per_minute. {DEMAND_IGNORES_PRICE}"
    else:
        yield f"service.price_per_minute has no effect, as {OWN_REVENUE}."
    if own_energy := trips_with_own_energy(scenario.city):
        yield (
            f"Trips whose own energy is a share of any battery: {own_energy:,}. battery_kwh and "
            "kwh_per_km have no effect on their range, and a larger battery only makes them draw "
            "more power. To compare vehicles, give their km and leave out the column energy."
        )


def _in_words(scenario: Scenario, reasons: Reasons) -> Iterator[str]:
    """Yield a note for each reason, on the keys that do not have their usual value."""
    settings = scenario.settings
    unusual = [key for key, value, _ in values_of(settings) if not is_usual(key, value)]
    keys_by_reason = defaultdict(list)
    for key in [*unusual, *unusual_policy_keys(settings)]:
        if key in reasons:
            keys_by_reason[reasons[key]].append(key)
    for reason, keys in keys_by_reason.items():
        verb = "has" if len(keys) == 1 else "have"
        yield f"{', '.join(keys)} {verb} no effect, as {reason}."


def _by_the_policy(policy: str | None) -> Reasons:
    reasons = {}
    if policy != "threshold":
        reasons["policy.lower_stock"] = "only the policy threshold has stock levels"
        reasons["policy.upper_stock"] = reasons["policy.lower_stock"]
    if policy != "auto":
        reasons["policy.smart_charging"] = "only the policy auto follows it"
    if policy is not None:
        reasons["policy.epoch_minutes"] = "only a policy of your own has steps"
    if policy in ("none", "threshold"):
        reasons["service.lead_minutes"] = f"the policy {policy} does not look at bookings"
    if policy == "none":
        reasons["staff.speed_kmh"] = "the policy none relocates nothing"
        reasons["staff.handling_minutes"] = reasons["staff.speed_kmh"]
    return reasons


def _by_the_data(scenario: Scenario) -> Reasons:
    trips = scenario.city.trips
    reasons = {}
    if "booked" in trips and trips["booked"].notna().all():
        reasons["service.lead_minutes"] = "every trip has its booked time"
    return reasons


def _by_the_assets(scenario: Scenario, assets: Assets, policy: str | None) -> Reasons:
    settings = scenario.settings
    relocates = bool(assets.staff.any()) and policy != "none"
    reasons: Reasons = {}
    if not assets.staff.any():
        keys = [f"staff.{name}" for name in Staff.model_fields]
        keys += ["policy.lower_stock", "policy.upper_stock"]
        reasons |= dict.fromkeys(keys, "the assets have no staff")
        if policy == "auto":
            reasons["service.lead_minutes"] = "there are no staff to prepare for a booking"
    vehicles = _owned(settings.vehicles, assets.vehicles)
    chargers = _owned(settings.chargers, assets.chargers)
    for name, vehicle in settings.vehicles.items():
        if name in vehicles:
            own = _of_a_vehicle(scenario, vehicle, list(chargers.values()), relocates)
        else:
            own = dict.fromkeys(VehicleType.model_fields, "the assets have none of that type")
        reasons |= {f"vehicles.{name}.{key}": reason for key, reason in own.items()}
    for name, charger in settings.chargers.items():
        if name in chargers:
            own = _of_a_charger(charger, list(vehicles.values()))
        else:
            own = dict.fromkeys(ChargerType.model_fields, "the assets have none of that type")
            if not chargers and name == next(iter(settings.chargers)):
                del own["efficiency"]  # it prices what the batteries lack at the end
        reasons |= {f"chargers.{name}.{key}": reason for key, reason in own.items()}
    if not chargers:
        keys = ["electricity.peak_price_per_kw_day", "policy.smart_charging"]
        reasons |= dict.fromkeys(keys, "the assets have no charger")
    return reasons


def _owned(types: dict[str, Kind], counts: Ints) -> dict[str, Kind]:
    """Return those of the `types` of which some station has one."""
    pairs = zip(types.items(), counts.sum(axis=0), strict=True)
    return {name: table for (name, table), count in pairs if count}


def _of_a_vehicle(
    scenario: Scenario, vehicle: VehicleType, chargers: list[ChargerType], relocates: bool
) -> Reasons:
    reasons = {}
    for current in ("ac", "dc"):
        offered = [charger.kw for charger in chargers if charger.current == current]
        if not offered:
            reasons[f"{current}_kw"] = f"the assets have no {current.upper()} charger"
        elif _powers(vehicle, current).min() > max(offered):
            reasons[f"{current}_kw"] = "the chargers give less than that"
    if not relocates and not np.isnan(optional(scenario.city.trips, "energy")).any():
        reasons["kwh_per_km"] = "every trip has its own energy and nothing is relocated"
    return reasons


def _of_a_charger(charger: ChargerType, vehicles: list[VehicleType]) -> Reasons:
    reasons = {}
    if all(_powers(vehicle, charger.current).max() < charger.kw for vehicle in vehicles):
        reasons["kw"] = "the vehicles draw less than that"
    least = [_powers(vehicle, current).min() for vehicle in vehicles for current in ("ac", "dc")]
    if all(kw >= charger.kw for kw in least):
        reasons["current"] = "the vehicles take that charger's full power on either current"
    return reasons


def _powers(vehicle: VehicleType, current: str) -> Floats:
    """Return the kW that the vehicle draws at most: one value, or those of its curve."""
    power = vehicle.ac_kw if current == "ac" else vehicle.dc_kw
    return np.array([kw for _, kw in power] if isinstance(power, tuple) else [power])
