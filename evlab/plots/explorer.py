"""Sliders that solve a study, or simulate a scenario, again and redraw it."""

import html
import time
from collections.abc import Callable, Mapping
from types import ModuleType
from typing import Any

import ipywidgets as widgets
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import evlab
from evlab.data.city import City
from evlab.errors import InputError
from evlab.parameters import StudyParameters
from evlab.plan import TRIP
from evlab.plots.operations import ledger
from evlab.plots.sliders import Range as Range
from evlab.plots.sliders import parameter_slider, scenario_slider, slider
from evlab.plots.style import rendered
from evlab.progress import hushed
from evlab.result import Result
from evlab.scenario.scenario import Scenario

Draw = Callable[[City, Result, Axes], object]
Run = Callable[[dict[str, Any]], tuple[City, Result]]
LEDGER_LINES = {"profit": "Profit a day", "served": "Trips served", "relocations": "Relocations"}
APART = " &nbsp;·&nbsp; "


class Panel:
    """Shows itself in a notebook. `city` and `result` are those on display, and `pinned` is the
    result that they are compared with.
    """

    def __init__(
        self, sliders: dict[str, Any], run: Run, draw: Draw, shown: Mapping[str, str]
    ) -> None:
        self.sliders, self._run, self._draw, self._shown = sliders, run, draw, shown
        self._first_values, self._is_resetting = self._values(), False
        self._pinned_values: dict[str, Any] = {}
        self.pinned: Result | None = None
        self.numbers, self.picture = widgets.HTML(), widgets.Image(format="png")
        self.picture.layout.max_width = "100%"
        self._buttons = [
            widgets.Button(description="Pin", tooltip="Show differences from this result"),
            widgets.Button(description="Reset", tooltip="Back to the first values, with no pin"),
        ]
        for button, action in zip(self._buttons, (self.pin, self.reset), strict=True):
            button.on_click(lambda _, action=action: action())
        for each in sliders.values():
            each.observe(self._on_move, "value")
        self._update()

    def pin(self) -> None:
        """From now on, show each indicator's difference from the result on display."""
        if self._is_solved:
            self.pinned, self._pinned_values = self.result, self._values()
            self.numbers.value = self._in_words()

    def reset(self) -> None:
        """Put the sliders back where they began, and drop the pin."""
        self.pinned, self._is_resetting = None, True
        for name, value in self._first_values.items():
            self.sliders[name].value = value
        self._is_resetting = False
        self._update()

    def _repr_mimebundle_(self, **options: Any) -> Any:
        sliders = widgets.Box(list(self.sliders.values()), layout={"flex_flow": "row wrap"})
        parts = [sliders, widgets.Box(self._buttons), self.numbers, widgets.Box([self.picture])]
        return widgets.VBox(parts)._repr_mimebundle_(**options)

    def _values(self) -> dict[str, Any]:
        return {name: each.value for name, each in self.sliders.items()}

    def _on_move(self, _change: object) -> None:
        if not self._is_resetting:
            self._update()

    def _update(self) -> None:
        began, self._is_solved = time.perf_counter(), False
        self.numbers.value += " <i>Solving…</i>"
        try:
            with hushed():
                self.city, self.result = self._run(self._values())
        except InputError as error:  # JupyterLab would show it in its log alone
            self.numbers.value, self.picture.value = html.escape(str(error)), b""
            return
        figure = Figure(figsize=(8, 3.4), layout="constrained")
        self._draw(self.city, self.result, figure.subplots())
        self.picture.value = rendered(figure, dpi=100, bbox_inches=None)
        self.seconds, self._is_solved = time.perf_counter() - began, True
        self.numbers.value = self._in_words()

    def _in_words(self) -> str:
        result = self.result
        numbers = [
            f"{html.escape(label)}: <b>{result.kpis[name]:,.0f}</b>{self._difference(name)}"
            for name, label in self._shown.items()
            if name in result.kpis
        ]
        gap = result.gap if result.status == "feasible" else None
        status = f"within {max(gap, 1e-4):.2%} of the bound" if gap else result.status
        timing = f"{status.replace('_', ' ')}; solved and drawn in {self.seconds:.2f} s"
        lines = map(html.escape, filter(None, [self._pin_in_words(), _why_empty(result)]))
        return "<br>".join([APART.join([*numbers, timing]), *lines])

    def _difference(self, name: str) -> str:
        if self.pinned is None or name not in self.pinned.kpis:
            return ""
        return f" ({round(self.result.kpis[name]) - round(self.pinned.kpis[name]):+,})"

    def _pin_in_words(self) -> str:
        if self.pinned is None:
            return ""
        changes = [
            f"{self.sliders[name].description} at {value:g}"
            for name, value in self._pinned_values.items()
            if value != self.sliders[name].value
        ]
        if not changes:
            return "Pinned. Move a slider to see the difference."
        return f"In brackets: the difference from the pinned result, with {', '.join(changes)}."


class Explorer(Panel):
    """Sliders for a study. It shows itself in a notebook; `city` and `result` are on display.

    Args:
        study: such as `evlab.fleet`.
        parameters: where the sliders begin, and the values of all that has none.
        ranges: the least value, the most and the step of each parameter that gets a slider.
        city: makes the city for a number of trips. A `City` gets no such slider.
        draw: the picture of a city and its result, on the axes given.
        shown: the label of each indicator to show.
        trips: the first value and the range of that slider.
        options: of `solve`.
    """

    def __init__(
        self,
        study: ModuleType,
        parameters: StudyParameters,
        ranges: Mapping[str, Range],
        city: City | Callable[[int], City],
        draw: Draw,
        shown: Mapping[str, str],
        trips: tuple[int, Range] = (100, (25, 200, 25)),
        **options: Any,
    ) -> None:
        def run(values: dict[str, Any]) -> tuple[City, Result]:
            own = city(values.pop("trips")) if callable(city) else city
            return own, study.solve(own, parameters.replace(**values), **options)

        sliders = {name: parameter_slider(parameters, name, ranges[name]) for name in ranges}
        if callable(city):
            sliders["trips"] = slider("demand (trips/day)", *trips, "Requests in a day.")
        super().__init__(sliders, run, draw, shown)

    @staticmethod
    def of_scenario(
        scenario: Scenario,
        assets: Any,
        ranges: Mapping[str, Range],
        draw: Draw = lambda _city, result, ax: ledger(result, ax),
        shown: Mapping[str, str] = LEDGER_LINES,
        **options: Any,
    ) -> Panel:
        """The same for a simulation.

        Args:
            scenario: where the sliders begin.
            assets: as for `simulate`.
            ranges: by dotted key, as in `{"staff.wage_per_hour": (10, 30, 1)}`.
            draw: by default the ledger.
            shown: by default the profit, trips served and relocations.
            options: of `simulate`.
        """

        def run(values: dict[str, Any]) -> tuple[City, Result]:
            return scenario.city, evlab.simulate(scenario.replace(values), assets, **options)

        sliders = {key: scenario_slider(scenario, key, ranges[key]) for key in ranges}
        return Panel(sliders, run, draw, shown)


def _why_empty(result: Result) -> str:
    if result.status == "infeasible":
        return " ".join(["No plan can meet all conditions.", *result.notes[-1:]])
    if result.status == "no_plan":
        return "No plan was found within the limits. Raise time_limit."
    if (result.plan["kind"] == TRIP).any():
        return ""
    reasons = result.unserved["reason"].value_counts()
    text = ", ".join(f"{count:,} {reason}" for reason, count in reasons.items())
    if "rejected" in reasons and result.status == "optimal":
        text += ". At these prices and limits, serving any would lower the profit"
    if "unservable" in reasons:
        text += ". An unservable trip needs more than a battery's usable charge"
    return f"No trip is served: {text or 'there are none'}."
