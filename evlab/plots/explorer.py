"""Sliders that solve a study, or simulate a scenario, again and redraw it."""

import html
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from types import ModuleType
from typing import Any

import ipywidgets as widgets
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import evlab
from evlab.data.city import City
from evlab.errors import InputError, unknown_name
from evlab.parameters import StudyParameters
from evlab.plots.operations import ledger
from evlab.plots.readout import notes_as_html, status_in_words, why_empty
from evlab.plots.sliders import Range as Range
from evlab.plots.sliders import parameter_slider, scenario_slider, slider
from evlab.plots.style import rendered
from evlab.progress import hushed
from evlab.result import NO_FORMULAS, Result
from evlab.scenario.scenario import Scenario

Draw = Callable[[City, Result, Axes], object]
# From the sliders' values to their city, and to the call that solves for them.
Prepare = Callable[[dict[str, Any]], tuple[City, Callable[[], Result]]]
LEDGER_LINES = {"profit": "Profit a day", "served": "Trips served", "relocations": "Relocations"}
APART = " &nbsp;·&nbsp; "
STOPPED_EARLY = "Stopped, with no plan to show. Move a slider to solve again."


class Panel:
    """Shows itself in a notebook. `city` and `result` are those on display, and `pinned` is the
    result that they are compared with.
    """

    def __init__(
        self,
        sliders: dict[str, Any],
        prepare: Prepare,
        draw: Draw,
        shown: Mapping[str, str],
        remarks: Sequence[str] = (),
    ) -> None:
        self.sliders = sliders
        self._prepare = prepare
        self._draw = draw
        self._shown = shown
        self._remarks = remarks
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
        self._are_names_checked = False
        self._headline = ""
        self._details = ""
        self._update()

    def pin(self) -> None:
        """From now on, show each indicator's difference from the result on display."""
        if self._is_solved:
            self.pinned, self._pinned_values = self.result, self._values()
            self._describe()

    def reset(self) -> None:
        """Put the sliders back where they began, and drop the pin."""
        self.pinned, self._is_resetting = None, True
        for name, value in self._first_values.items():
            self.sliders[name].value = value
        self._is_resetting = False
        self._respond()

    def _repr_mimebundle_(self, **options: Any) -> Any:
        sliders = widgets.Box(list(self.sliders.values()), layout={"flex_flow": "row wrap"})
        parts = [sliders, widgets.Box(self._buttons), self.numbers, widgets.Box([self.picture])]
        return widgets.VBox(parts)._repr_mimebundle_(**options)

    def _values(self) -> dict[str, Any]:
        return {name: each.value for name, each in self.sliders.items()}

    def _on_move(self, _change: object) -> None:
        if not self._is_resetting:
            self._respond()

    def _respond(self) -> None:
        """Update for a slider or a button, whose errors JupyterLab would show in its log alone."""
        try:
            self._update()
        except KeyboardInterrupt:
            pass  # the panel says so, and there is no cell to stop
        except InputError as error:
            self._show_only(str(error))
        except Exception as error:
            self._show_only(f"{type(error).__name__}: {error}")
            raise

    def _update(self) -> None:
        """Solve and draw. The stop button leaves the best plan so far on display, if any."""
        began = time.perf_counter()
        self._is_solved = False
        try:
            self.numbers.value = f"{self._headline} <i>Solving…</i>{self._details}"
            if (result := self._solve()) is not None:
                self._display(result, began, is_stopped=False)
        except KeyboardInterrupt as stop:
            self._show_only(STOPPED_EARLY)
            best = getattr(stop, "result", None)
            if best is not None and best.objective is not None:
                self._display(best, began, is_stopped=True)
            raise

    def _solve(self) -> Result | None:
        """Return the result for the sliders' values, or None after showing why they are refused."""
        try:
            with hushed():
                self.city, solve = self._prepare(self._values())
                return solve()
        except InputError as error:
            self._show_only(str(error))
            return None

    def _display(self, result: Result, began: float, is_stopped: bool) -> None:
        self.result = result
        if result.objective is None:
            self.picture.value = b""
        else:
            self._check_names()
            figure = Figure(figsize=(8, 3.4), layout="constrained")
            self._draw(self.city, result, figure.subplots())
            self.picture.value = rendered(figure, dpi=100, bbox_inches=None)
        self.seconds = time.perf_counter() - began
        self._is_stopped = is_stopped
        self._is_solved = True
        self._describe()

    def _check_names(self) -> None:
        """Refuse a name in `shown` that the first plan lacks. Later plans may lack some."""
        unknown = [name for name in self._shown if name not in self.result.kpis]
        if unknown and not self._are_names_checked:
            raise unknown_name("indicator", unknown[0], self.result.kpis)
        self._are_names_checked = True

    def _show_only(self, text: str) -> None:
        """Show `text` in place of the figures and the picture, which belong to other values."""
        self._is_solved = False
        self._headline = f'<span class="{NO_FORMULAS}">{html.escape(text)}</span>'
        self._details = ""
        self.numbers.value = self._headline
        self.picture.value = b""

    def _describe(self) -> None:
        result = self.result
        numbers = [
            f"{html.escape(label)}: <b>{result.kpis[name]:,.0f}</b>{self._difference(name)}"
            for name, label in self._shown.items()
            if name in result.kpis
        ]
        timing = f"solved and drawn in {self.seconds:.2f} s"
        if self._is_stopped:
            timing = f"stopped after {self.seconds:.2f} s, with the best plan so far"
        self._headline = APART.join([*numbers, f"{status_in_words(result)}; {timing}"])
        lines = filter(None, [self._pin_in_words(), why_empty(result)])
        self._details = "".join(f"<br>{html.escape(line)}" for line in lines)
        notes = sorted(result.notes, key=lambda note: note in self.city.notes)  # the reader's last
        self._details += notes_as_html([*self._remarks, *notes], self.sliders)
        self.numbers.value = self._headline + self._details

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
        ranges: the least value, the most and the step of each parameter that gets a slider. A range
            widens to hold the value at which its slider begins.
        city: makes the city for a number of trips. A `City` gets no such slider.
        draw: the picture of a city and its result, on the axes given.
        shown: the label of each indicator to show, by its name in a result's `kpis`.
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
        def prepare(values: dict[str, Any]) -> tuple[City, Callable[[], Result]]:
            own = city(values.pop("trips")) if callable(city) else city
            return own, partial(study.solve, own, parameters.replace(**values), **options)

        remarks: list[str] = []
        sliders = {
            name: parameter_slider(parameters, name, span, remarks) for name, span in ranges.items()
        }
        if callable(city):
            sliders["trips"] = slider("demand (trips/day)", *trips, "Requests in a day.")
        super().__init__(sliders, prepare, draw, shown, remarks)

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

        def prepare(values: dict[str, Any]) -> tuple[City, Callable[[], Result]]:
            changed = scenario.replace(values)
            return changed.city, partial(evlab.simulate, changed, assets, **options)

        sliders = {key: scenario_slider(scenario, key, ranges[key]) for key in ranges}
        return Panel(sliders, prepare, draw, shown)
