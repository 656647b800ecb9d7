"""What the report on a city says of the values that it rests on."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from evlab.data.days import local_days
from evlab.data.trips import optional
from evlab.result import Result, tables_of
from evlab.scenario.checking import is_usual, values_of
from evlab.scenario.scenario import Scenario

NOTABLE_SHARE = 0.01  # of the trips; a price for fewer does not weigh on the revenue


class Price(NamedTuple):
    """A price of the scenario, by its dotted `key`, and whether the ledger has money at it."""

    key: str
    meaning: str
    is_paid: bool


def assumed_prices(scenario: Scenario, result: Result) -> str:
    """Return a sentence on the prices that weigh on the result and are still the defaults.

    It is empty if there are none. Where nothing is bought, every price has had a part in that.
    """
    values = {key: value for key, value, _ in values_of(scenario.settings)}
    buys_nothing = not result.kpis["fleet_size"]
    weighing = (price for price in _prices(scenario, result) if price.is_paid or buys_nothing)
    assumed = [price for price in weighing if is_usual(price.key, values[price.key])]
    if not assumed:
        return ""
    currency = scenario.settings.currency
    listed = "; ".join(f"{values[each.key]:,g} {currency} {each.meaning}" for each in assumed)
    return (
        f"This profit rests on assumed prices, which are still evlab's usual ones: {listed}. "
        "Put in your own before you rely on it."
    )


def _prices(scenario: Scenario, result: Result) -> Iterator[Price]:
    kpis = result.kpis
    assets = tables_of(result)["assets"].query("count > 0")
    owned = set(zip(assets["kind"], assets["type"], strict=True))
    share = _share_without_revenue(scenario, result)
    if share >= NOTABLE_SHARE:
        meaning = "a minute as the fare"
        if share < 1:
            meaning += f" of the {share:.0%} of trips that have none in the log"
        yield Price("service.price_per_minute", meaning, True)
    for name in scenario.settings.vehicles:
        is_owned = ("vehicles", name) in owned
        yield Price(f"vehicles.{name}.cost_per_day", f"a day for a vehicle ({name})", is_owned)
        yield Price(f"vehicles.{name}.battery_price", f"for a battery ({name})", is_owned)
    for name in scenario.settings.chargers:
        is_owned = ("chargers", name) in owned
        yield Price(f"chargers.{name}.cost_per_day", f"a day for a charger ({name})", is_owned)
    yield Price("staff.wage_per_hour", "an hour for staff", kpis["staff"] > 0)
    yield Price("electricity.price_per_kwh", "a kWh", kpis["served"] > 0)


def _share_without_revenue(scenario: Scenario, result: Result) -> float:
    """Return the share of the trips on the ledger's days that pay by the minute."""
    trips = scenario.city.trips
    days = pd.to_datetime(tables_of(result)["ledger"]["day"])
    tested = trips[local_days(trips["start"]).isin(days)]
    return float(np.isnan(optional(tested, "revenue")).mean()) if len(tested) else 0.0


def scenario_table(scenario: Scenario) -> pd.DataFrame:
    """Return each `key` of the scenario, its `value` in plain words, and its `source`."""
    rows = [
        (key, _in_words(value), "assumed" if is_usual(key, value) else "yours")
        for key, value, _ in values_of(scenario.settings)
    ]
    return pd.DataFrame(rows, columns=["key", "value", "source"])


def _in_words(value: Any) -> str:
    if value is None or value == ():
        return "none"
    if isinstance(value, float):
        return f"{value:.10g}"
    if not isinstance(value, tuple):
        return str(value)
    if isinstance(value[0], tuple):
        return ", ".join(f"{kw:g} kW at {100 * soc:g}%" for soc, kw in value)
    return ", ".join(map(_in_words, value))
