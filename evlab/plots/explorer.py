"""Sliders that solve a study again and redraw it."""

import html
import time
from collections.abc import Callable, Mapping
from types import ModuleType
from typing import Any

import ipywidgets as widgets
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evlab.data.city import City
from evlab.errors import InputError
from evlab.parameters import StudyParameters
from evlab.plots.style import rendered
from evlab.result import Result

Range = tuple[float, float, float]  # least, most and step


class Explorer:
    """Shows itself in a notebook. `city` and `result` are those on display.

    Args:
        study: such as `evlab.fleet`.
        parameters: where the sliders begin, and the values of all that has none.
        ranges: of the parameters that get a slider.
        city: makes the city for a number of trips. A `City` gets no such slider.
        trips: the first value and the range of that slider.
        draw: the picture of a city and its result, on the axes given.
        shown: the label of each indicator to show.
        options: of `solve`.
    """

    def __init__(
        self,
        study: ModuleType,
        parameters: StudyParameters,
        ranges: Mapping[str, Range],
        city: City | Callable[[int], City],
        draw: Callable[[City, Result, Axes], object],
        shown: Mapping[str, str],
        trips: tuple[int, Range] = (100, (25, 200, 25)),
        **options: Any,
    ) -> None:
        self._solve, self._parameters, self._options = study.solve, parameters, options
        self._city, self._draw, self._shown = city, draw, shown
        self.sliders = {name: _parameter_slider(parameters, name, ranges[name]) for name in ranges}
        if callable(city):
            self.sliders["trips"] = _slider("demand (trips/day)", *trips, "Requests in a day.")
        self.numbers, self.picture = widgets.HTML(), widgets.Image(format="png")
        self.picture.layout.max_width = "100%"
        for slider in self.sliders.values():
            slider.observe(lambda _: self._update(), "value")
        self._update()

    def _repr_mimebundle_(self, **options: Any) -> Any:
        sliders = widgets.Box(list(self.sliders.values()), layout={"flex_flow": "row wrap"})
        whole = widgets.VBox([sliders, self.numbers, widgets.Box([self.picture])])
        return whole._repr_mimebundle_(**options)

    def _update(self) -> None:
        began, values = time.perf_counter(), {n: each.value for n, each in self.sliders.items()}
        self.numbers.value += " <i>Solving…</i>"
        try:
            self.city = self._city(values.pop("trips")) if callable(self._city) else self._city
            self.result = self._solve(
                self.city, self._parameters.replace(**values), **self._options
            )
        except InputError as error:  # JupyterLab would show it in its log alone
            self.numbers.value, self.picture.value = html.escape(str(error)), b""
            return
        figure = Figure(figsize=(8, 3.4), layout="constrained")
        self._draw(self.city, self.result, figure.subplots())
        self.picture.value = rendered(figure, dpi=100, bbox_inches=None)
        self.seconds = time.perf_counter() - began
        self.numbers.value = self._in_words()

    def _in_words(self) -> str:
        result = self.result
        numbers = [
            f"{html.escape(label)}: <b>{result.kpis[name]:,.0f}</b>"
            for name, label in self._shown.items()
            if name in result.kpis
        ]
        gap = result.gap if result.status == "feasible" else None
        status = f"within {max(gap, 1e-4):.2%} of the bound" if gap else result.status
        timing = f"{status.replace('_', ' ')}; solved and drawn in {self.seconds:.2f} s"
        return " &nbsp;·&nbsp; ".join([*numbers, timing])


def _parameter_slider(parameters: StudyParameters, name: str, span: Range) -> Any:
    parameters.replace(**{name: span[0]})  # refuses a misspelt name
    value, unit, meaning = parameters.table().to_dict("index")[name].values()
    first = value[0] if isinstance(value, tuple) else span[0] if value is None else value
    return _slider(f"{name.replace('_', ' ')} ({unit})", first, span, meaning)


def _slider(label: str, value: float, span: Range, meaning: str) -> Any:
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
