"""What `solve` promises beyond optimality: options, rounding, edge cases and errors."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import evlab
from evlab import InputError, chargers
from evlab.chargers import Parameters
from tests.helpers import make_city, quick_turn, three_rentals

RELOCATION = 11.5 / 4 + 0.05


@pytest.mark.parametrize(
    ("changes", "profit"),
    [
        ({"total_chargers": 0}, 4.5 * 13 - RELOCATION),
        ({"total_chargers": 3}, 8.5 * 13 - 2 * RELOCATION - 3 * 12.7),
        ({"fixed_chargers": {"A": 1}}, 4.5 * 13 - RELOCATION - 12.7),
        ({"installed": {"B": 1}}, 8.5 * 13 - 2 * RELOCATION),
        ({"staff": 0}, 8 * 13 - 12.7),
        ({"combustion": True}, 8.5 * 13 - 2 * RELOCATION),
        ({"fast_minutes": (60, 30), "charger_cost": (1, 20)}, 8.5 * 13 - 2 * RELOCATION - 20),
        # A taper from level 16 on leaves the battery short of the second trip.
        ({"charging_tables": {"fast": [min(k + 16, max(k + 4, 16), 32) for k in range(33)]}},
         4.5 * 13 - RELOCATION),
    ],
)  # fmt: skip
def test_options_by_hand(changes, profit):
    assert chargers.solve(quick_turn(), Parameters(**changes)).objective == approx(profit)


def one_station(trips, **columns):
    return make_city([("A", "A", *times) for times in trips], **columns)


@pytest.mark.parametrize(
    ("trips", "energy", "served"),
    [
        ([(480, 495), (495, 510)], 0.01, 2),
        ([(480, 496), (497, 510)], 0.01, 1),  # both touch the interval from 08:15
        ([(480, 495), (495, 510)], [19 / 32, 0.01], 2),
        ([(480, 495), (495, 510)], [19.1 / 32, 0.01], 1),  # 20 levels, which leave under 13
    ],
)
def test_rounding_errs_on_the_safe_side(trips, energy, served):
    result = chargers.solve(one_station(trips, energy=energy))
    assert result.kpis["served"] == served
    assert result.kpis["revenue"] == approx(13 / 60 * result.kpis["rental_minutes"])


def test_a_short_night_needs_a_fast_charger():
    city, late = one_station([(1140, 1380)], revenue=100), Parameters(opening=0, closing=23)
    result = chargers.solve(city, late)
    assert (result.objective, result.plan["charger"].iloc[-1]) == (approx(100 - 12.7), "fast")
    assert chargers.solve(city, late.replace(total_chargers=0)).objective == 0


def test_trips_that_no_plan_can_serve_are_named():
    result = chargers.solve(one_station([(300, 400), (600, 900), (1310, 1321), (400, 430)]))
    assert list(result.unserved["reason"]) == ["outside hours", "unservable", "outside hours"]
    assert "opening hours of 6 to 22 h, hence not served: 2." in " ".join(result.notes)
    assert "Assuming spots=3 at each of the 1 stations" in " ".join(result.notes)


@pytest.mark.parametrize("method", ["auto", "milp"])
@pytest.mark.parametrize("changes", [{"vehicles": 0}, {"closing": 7}, {"price": 0}])
def test_having_nothing_to_do_is_optimal(method, changes):
    result = chargers.solve(one_station([(480, 500)]), Parameters(**changes), method=method)
    assert (result.status, result.objective, result.gap) == ("optimal", 0, 0)


def test_the_busiest_days_are_the_scenarios_in_order_of_date():
    city = one_station(
        [(480, 540), (600, 660), (1920, 1980), (3360, 3390), (3400, 3410), (3500, 3510)]
    )
    result = chargers.solve(city, Parameters(scenarios=2, probabilities=(0.25, 0.75)))
    assert list(result.plan["scenario"].unique()) == ["2026-01-05", "2026-01-07"]
    assert result.objective == approx(13 * (0.25 * 2 + 0.75 * 50 / 60))
    assert chargers.solve(city).kpis["trips"] == 3
    assert chargers.solve(city, Parameters(scenarios=None)).kpis["trips"] == approx(2)


@pytest.mark.parametrize("day", ["2024-03-31", "2024-10-27"])
def test_opening_is_on_the_local_clock_when_clocks_change(day):
    times = {"start": [f"{day} 05:50", f"{day} 06:00"], "end": [f"{day} 06:30"] * 2}
    city = evlab.read(pd.DataFrame({"origin": "A", "destination": "A"} | times), timezone="CET")
    result = chargers.solve(city)
    assert list(result.unserved["reason"]) == ["outside hours"]
    assert result.plan["end"].max() == pd.Timestamp(f"{day} 22:00", tz="CET")


def test_text_from_a_command_line_becomes_lists_and_mappings():
    typed = Parameters(fast_minutes="60,30", charger_cost="[5, 9]", installed='{"007": [0, 1]}')
    assert (typed.fast_minutes, typed.charger_cost) == ((60, 30), (5, 9))
    assert typed.installed == {"007": (0, 1)}
    assert Parameters(
        charger_cost=np.float64(3), fixed_chargers={"A": np.int64(1)}
    ).charger_cost == (3,)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"probabilities": (0.5, 0.4)}, "0.5, 0.4 sum to 0.9, not 1"),
        ({"probabilities": (0.5, 0.5)}, "2 probabilities for 1 scenarios"),
        ({"probabilities": (1.5, -0.5)}, "probabilities = -0.5"),
        ({"scenarios": 3}, "3 scenarios need as many days; the trips cover 1"),
        ({"vehicles": 4}, "'A' has 4 vehicles for 3 spots.* 12 vehicles and 9 spots"),
        ({"installed": {"A": 4}}, "4 installed fast chargers for 3 spots"),
        ({"installed": {"A": 2}, "fixed_chargers": {"A": 2}}, "2 upgrades for 1 regular"),
        ({"installed": {"Z": 1}}, "Unknown station 'Z'"),
        ({"installed": "{A}"}, "Parameter installed"),
        ({"fixed_chargers": {"A": (1, 1)}}, "2 values for station 'A'"),
        ({"fixed_chargers": {"A": 1}, "total_chargers": 2}, "1 chargers, but total_chargers is 2"),
        ({"total_chargers": 10}, "10 upgrades, but the city has only 9"),
        ({"total_chargers": 1, "combustion": True}, "no use for chargers"),
        ({"relocation_factors": (1, 2)}, "relocation_factors has 2 values"),
        ({"station_charger_cost": {"A": (1, 2)}}, "station_charger_cost has 2 values"),
        ({"station_charger_cost": {"Z": 1}}, "station 'Z'"),
        ({"fast_minutes": (60, 30)}, "charger_cost has 1 values and fast_minutes has 2"),
        ({"charging_tables": {"fats": [1]}}, "Did you mean 'fast'"),
        ({"charging_tables": {"fast": [1, 2]}}, "2 entries. It needs 33"),
        ({"charging_tables": {"fast": [0] * 33}}, "rising order"),
        ({"interval_minutes": 5}, "rounds to nothing. Set levels=96"),
        ({"closing": 21.9}, "multiple of interval_minutes=15"),
        ({"closing": 5}, "positive multiple"),
        ({"network": "relres3"}, "'full', 'relres1' or 'relres2'"),
        ({"groups": 4}, "4 groups of 3 stations"),
        ({"groups": 1}, "no road between them"),
        ({"spots": 10**5, "vehicles": 10**5}, "19,200,000 vehicle intervals; the limit is"),
    ],
)
def test_bad_parameters_are_refused_with_their_numbers(changes, message):
    with pytest.raises(InputError, match=message):
        chargers.solve(three_rentals(), Parameters(**changes))


def test_bad_stations_methods_and_starts_are_refused():
    city = three_rentals()
    with pytest.raises(InputError, match=r"'B' has 2\.5 spots"):
        chargers.solve(replace(city, stations=city.stations.assign(spots=[1, 2.5, 1])))
    with pytest.raises(InputError, match="Did you mean 'milp'"):
        chargers.solve(city, method="minlp")
    with pytest.raises(InputError, match="start takes a result of the charger study"):
        chargers.solve(city, start=evlab.fleet.solve(city))
    with pytest.raises(InputError, match=r"4,\d{3},\d{3} arc variables and about \d+ GB"):
        chargers.solve(evlab.standin.nice(60), method="milp")


def test_a_limit_too_short_for_the_search_still_gives_a_plan_and_a_bound():
    result = chargers.solve(evlab.standin.nice(30), time_limit=1e-3)
    assert (result.status, result.stop) == ("feasible", "time limit")
    assert 0 <= result.objective < result.bound


def test_milp_may_end_without_a_plan():
    result = chargers.solve(evlab.standin.nice(2), method="milp", time_limit=1e-3)
    assert (result.status, result.objective, result.sites) == ("no_plan", None, None)
    assert result.plan.empty
