"""A station in a study's parameters is the same however its accents are composed."""

import pytest

import evlab
from tests.helpers import make_city


@pytest.mark.parametrize(
    ("study", "parameters"),
    [
        (evlab.fleet, lambda name: {"home_stations": [name], "charging_stations": [name]}),
        (evlab.chargers, lambda name: {"station_grid_kw": {name: 5}}),
    ],
)
def test_a_decomposed_name_in_the_parameters(study, parameters):
    city = make_city([("Nygård", "B", 480, 540), ("B", "Nygård", 660, 700)], {("B", "Nygård"): 15})
    result = study.solve(city, parameters("Nyga\u030ard"))
    assert result.parameters == study.solve(city, parameters("Nygård")).parameters
    more = {"sites": result.sites} if study is evlab.chargers else {}
    study.audit(city, parameters("Nyga\u030ard"), result.plan, **more)
