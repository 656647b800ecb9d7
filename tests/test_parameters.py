import pydantic
import pytest

from evlab import InputError
from evlab.fleet import Parameters


def test_a_misspelt_name_suggests_the_right_one():
    with pytest.raises(InputError, match="Did you mean 'vehicle_cost'"):
        Parameters(vehicel_cost=3)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("vehicle_cost", -1),
        ("min_soc", 15),
        ("price", "nan"),
        ("fleet_size", 2.5),
        ("wear", "maybe"),
    ],
)
def test_a_wrong_value_is_named(name, value):
    with pytest.raises(InputError, match=f"Parameter {name} = {value!r}"):
        Parameters().replace(**{name: value})


def test_parameters_are_frozen():
    with pytest.raises(pydantic.ValidationError, match="frozen"):
        Parameters().price = 1


def test_every_parameter_has_a_unit_and_a_meaning():
    table = Parameters(price=2).table()
    assert table.loc["price", "value"] == 2
    assert (table[["unit", "meaning"]].map(len) > 0).all(axis=None)
