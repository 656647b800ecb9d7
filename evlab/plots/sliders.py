"""A labelled slider for a study's parameter, or for a scenario's value."""

from typing import Any

import ipywidgets as widgets

from evlab.errors import InputError
from evlab.parameters import StudyParameters
from evlab.plots.style import label_of
from evlab.scenario.checking import values_of
from evlab.scenario.scenario import Scenario

Range = tuple[float, float, float]  # least, most and step


def parameter_slider(parameters: StudyParameters, name: str, span: Range) -> Any:
    parameters.replace(**{name: span[0]})  # refuses a misspelt name
    value, unit, meaning = parameters.table().to_dict("index")[name].values()
    first = value[0] if isinstance(value, tuple) else span[0] if value is None else value
    return slider(label_of(name, unit), first, span, meaning)


def scenario_slider(scenario: Scenario, key: str, span: Range) -> Any:
    scenario.replace({key: span[0]})  # refuses a misspelt key
    value = {name: value for name, value, _ in values_of(scenario.settings)}.get(key)
    if not isinstance(value, int | float):
        raise InputError(f"A slider needs one number to begin with, and {key} is {value!r}.")
    *_, owner, name = key.split(".")
    return slider(f"{owner}: {name.replace('_', ' ')}", value, span, key)


def slider(label: str, value: float, span: Range, meaning: str) -> Any:
    whole = all(each % 1 == 0 for each in (value, *span))
    return (widgets.IntSlider if whole else widgets.FloatSlider)(
        value,
        **dict(zip(("min", "max", "step"), span, strict=True)),
        description=label,
        tooltip=meaning,
        continuous_update=False,
        style={"description_width": "200px"},
        layout={"width": "430px"},
    )
