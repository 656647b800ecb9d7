"""The interactive map, drawn by Bokeh into a page that holds all it needs."""

import datetime
import html
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from bokeh import events, models
from bokeh.document import Document
from bokeh.embed import file_html
from bokeh.layouts import column, row
from bokeh.plotting import figure
from bokeh.resources import INLINE

from evlab import files
from evlab.data.city import City
from evlab.errors import InputError
from evlab.plan import RELOCATION, TRIP
from evlab.plots.maps import layers
from evlab.plots.stations import has_map
from evlab.plots.style import COLOURS
from evlab.result import Result
from evlab.scenario.scenario import Scenario

HEIGHT, FRAME_HEIGHT = 560, 660  # pixels of the map, and with its controls
PALETTE = COLOURS.as_hex()
FLOW_LOOKS = {
    TRIP: {"color": PALETTE[0], "alpha": 0.35},
    RELOCATION: {"color": PALETTE[1], "alpha": 0.8, "line_dash": "dashed"},
}
STATION_FIGURES = [
    ("Station", "@name"),
    ("Trips that leave", "@departures"),
    ("Trips that arrive", "@arrivals"),
    ("Relocated away", "@fetched"),
    ("Relocated here", "@brought"),
    ("Charges", "@charges"),
]
CLOCK = "return clock[Math.round(tick)]"
# Two minutes in each of 25 steps a second, so that a day takes half a minute.
PLAY = """
clearInterval(window.playing);
button.label = button.active ? "Pause" : "Play";
if (button.active) window.playing = setInterval(() => {
  slider.value = slider.value < slider.end ? Math.min(slider.value + 2, slider.end) : 0;
}, 40);
"""


@dataclass(frozen=True, repr=False)
class Map:
    """Shows itself in a notebook. `html` is the whole page."""

    html: str

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page to `path`, as one HTML file."""
        files.write_text(Path(path), self.html)

    def _repr_html_(self) -> str:
        looks = f"width: 100%; height: {FRAME_HEIGHT}px; border: 0; background: white"
        page = html.escape(self.html)
        return (
            f'<iframe title="Map" sandbox="allow-scripts" style="{looks}" srcdoc="{page}"></iframe>'
        )


def interactive_map(
    city: City | Scenario, result: Result, day: str | datetime.date | None, tiles: bool
) -> Map:
    city = city.city if isinstance(city, Scenario) else city
    _check(city, result, tiles)
    today = layers.one_day(result, day)
    rows = result.plan if today is None else today.rows
    stations = layers.places(city, not tiles).join(layers.station_table(city, result, rows))
    plot = _canvas(stations, _title(city, today, len(stations)), tiles, has_map(city))
    _draw_flows(plot, rows, stations)
    source = _draw_stations(plot, stations)
    document, parts = Document(), [plot]
    if today is not None:
        steps = layers.step_columns(today, stations.index)
        parts.append(_draw_vehicles(plot, document, source, steps, today))
    plot.legend.update(click_policy="hide", orientation="horizontal", border_line_color=None)
    plot.add_layout(plot.legend[0], "above")
    document.add_root(column(parts, sizing_mode="stretch_width"))
    return Map(file_html(document, INLINE, "Map"))


def _check(city: Any, result: Any, tiles: bool) -> None:
    if not (isinstance(city, City) and isinstance(result, Result)):
        raise InputError("explore takes a city or a scenario, and then a result for it.")
    named = pd.concat([result.plan["origin"], result.plan["destination"]])
    for station in named[~named.isin(city.stations["station"])][:1]:
        raise InputError(f"The plan visits {station!r}, which this city lacks. Give its own city.")
    if tiles and not has_map(city):
        raise InputError("Tiles need coordinates. Give a stations file with lat and lon.")


def _title(city: City, today: layers.Day | None, located: int) -> str:
    parts = ["The plan is empty."]
    if today is not None:
        day = today.rows["start"].median()
        parts = [f"{day:%a %d %b %Y}: {(today.rows['kind'] == TRIP).sum():,} trips served."]
    if not has_map(city):
        parts.append("A sketch from travel times, as the stations have no coordinates.")
    elif located < len(city.stations):
        parts.append(
            f"Not shown, for lack of coordinates: {len(city.stations) - located:,} stations."
        )
    return " ".join(parts)


def _canvas(stations: pd.DataFrame, title: str, tiles: bool, is_true: bool) -> Any:
    tools = {"tools": "pan,wheel_zoom,zoom_in,zoom_out,reset", "active_scroll": "wheel_zoom"}
    looks: dict[str, Any] = {"height": HEIGHT, "sizing_mode": "stretch_width", **tools}
    plot: Any = figure(title=title, match_aspect=True, **looks)
    plot.axis.visible = plot.grid.visible = False
    plot.toolbar.logo = None
    corners = {name: [stations[name].min() - 200, stations[name].max() + 200] for name in "xy"}
    # The ranges follow this frame alone, so that they stand still while the vehicles move.
    plot.x_range.renderers = plot.y_range.renderers = [plot.scatter(**corners, alpha=0)]
    if tiles:
        plot.add_tile("OpenStreetMap Mapnik", alpha=0.6)
    elif is_true:
        plot.add_layout(models.ScaleBar(range=plot.x_range, unit="m", location="bottom_left"))
    return plot


def _draw_flows(plot: Any, rows: pd.DataFrame, stations: pd.DataFrame) -> None:
    for kind, looks in FLOW_LOOKS.items():
        if len(flows := layers.flow_table(rows, kind, stations)):
            label = f"{kind.capitalize()}s"
            lines = plot.segment(
                *("one_x", "one_y", "other_x", "other_y"),
                source=flows,
                line_width="width",
                **looks,
                legend_label=label if len(flows) < layers.MOST_FLOWS else f"{label}, busiest pairs",
            )
            figures = [(label, "@one_name to @other_name: @there; back: @back")]
            plot.add_tools(_hover(lines, figures))


def _draw_stations(plot: Any, stations: pd.DataFrame) -> Any:
    size = 7 + 9 * np.sqrt(stations["departures"] / max(1, stations["departures"].max()))
    stations, figures = stations.assign(size=size), STATION_FIGURES
    if len(charging := stations[stations["chargers"] != ""]):
        plot.scatter(
            source=charging.assign(size=charging["size"] + 7),
            size="size",
            marker="square",
            color=PALETTE[3],
            legend_label="Chargers",
        )
        figures = [*figures, ("Chargers", "@chargers")]
    source = models.ColumnDataSource(stations.replace({"chargers": {"": "none"}}))
    looks = {"fill_color": "white", "line_color": "#222222", "line_width": 1.5}
    dots = plot.scatter(source=source, size="size", legend_label="Stations", **looks)
    plot.add_tools(_hover(dots, figures))
    return source


def _draw_vehicles(
    plot: Any, document: Document, stations: Any, steps: dict[str, Any], today: layers.Day
) -> Any:
    """Returns the controls that play the day."""
    names = ("x", "y", "percent", "vehicle", "doing", "size")
    vehicles = models.ColumnDataSource({name: [] for name in names})
    colours = models.LinearColorMapper(palette="Viridis256", low=0, high=100)
    dots = plot.scatter(
        source=vehicles,
        size="size",
        fill_color={"field": "percent", "transform": colours},
        line_color="#222222",
        line_width=0.4,
    )
    plot.add_tools(_hover(dots, [("Vehicle", "@vehicle, @doing, at @percent{0}%")]))
    title = "Charge of a vehicle (%); large if it is driven"
    plot.add_layout(models.ColorBar(color_mapper=colours, title=title, width=12), "right")

    clock = pd.date_range(today.begins, periods=today.minutes + 1, freq="min").strftime("%H:%M")
    middle = int((today.rows["start"].median() - today.begins).total_seconds() / 60)
    slider = models.Slider(
        start=0,
        end=today.minutes,
        value=min(middle, today.minutes),
        format=models.CustomJSTickFormatter(args={"clock": list(clock)}, code=CLOCK),
        sizing_mode="stretch_width",
    )
    shared = {"plot": plot, "stations": stations, "vehicles": vehicles, "slider": slider}
    move = models.CustomJS(
        args=shared | {"steps": models.ColumnDataSource(steps)},
        code=Path(__file__).with_name("playing.js").read_text(encoding="utf-8"),
        module=False,
    )
    slider.js_on_change("value", move)
    plot.x_range.js_on_change("end", move)
    document.js_on_event(events.DocumentReady, move)
    button = models.Toggle(label="Play", width=80, align="end")
    playing = models.CustomJS(args={"button": button, "slider": slider}, code=PLAY)
    button.js_on_change("active", playing)
    return row(button, slider, sizing_mode="stretch_width")


def _hover(layer: Any, figures: list[tuple[str, str]]) -> Any:
    return models.HoverTool(renderers=[layer], tooltips=figures, visible=False, limit=3)
