"""A labelled slider for a study's parameter, or for a scenario's value."""

import math
from numbers import Real
from typing import Any

import ipywidgets as widgets

from evlab.errors import InputError
from evlab.parameters import StudyParameters
from evlab.plots.style import label_of
from evlab.scenario.checking import values_of
from evlab.scenario.scenario import Scenario

Range = tuple[float, float, float]  # least, most and step


def parameter_slider(
    parameters: StudyParameters, name: str, span: Range, remarks: list[str]
) -> Any:
    """Return a slider that begins at the parameter's value, or add to `remarks` why it does not."""
    parameters.replace(**{name: span[0]})  # refuses a misspelt name
    value, unit, meaning = parameters.table().to_dict("index")[name].values()
    first = value[0] if isinstance(value, tuple) else value
    if not isinstance(first, Real) or not math.isfinite(first):
        first = span[0]
    if value not in (first, (first,)):
        remarks.append(f"The slider's one number replaces {name} = {value}.")
    return slider(label_of(name, unit), first, span, meaning)


def scenario_slider(scenario: Scenario, key: str, span: Range) -> Any:
    scenario.replace({key: span[0]})  # refuses a misspelt key
    value = {name: value for name, value, _ in values_of(scenario.settings)}.get(key)
    if not isinstance(value, int | float):
        raise InputError(f"A slider needs one number to begin with, and {key} is {value!r}.")
    *_, owner, name = key.split(".")
    return slider(f"{owner}: {name.replace('_', ' ')}", value, span, key)


def slider(label: str, value: float, span: Range, meaning: str) -> Any:
    """Return a slider at `value`. Its range is `span`, widened if `value` lies outside."""
    least, most, step = span
    if not (least <= most and step > 0):
        raise InputError(f"The range of {label} is (least, most, step), not {span}.")
    whole = all(each % 1 == 0 for each in (value, *span))
    return (widgets.IntSlider if whole else widgets.FloatSlider)(
        value,
        min=min(least, value),
        max=max(most, value),
        step=step,
        description=label,
        tooltip=meaning,
        continuous_update=False,
        style={"description_width": "200px"},
        layout={"width": "430px"},
    )
