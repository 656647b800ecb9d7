"""The interactive map, drawn by Bokeh into a page that holds all it needs."""

import base64
import datetime
import html
import os
from dataclasses import dataclass
from pathlib import Path
from string import Template
from typing import Any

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
from evlab.plots.maps.pointing import Tooltip, show_one_tooltip, zoom_after_a_click
from evlab.plots.maps.still import still_picture
from evlab.plots.maps.tiles import add_background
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
WHEEL_HINT = "Click the map to zoom with the wheel."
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
    """Shows itself in a notebook.

    Attributes:
        html: the whole page.
        still: a PNG picture that stands in for it on paper, and where scripts do not run.
    """

    html: str
    still: bytes = b""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page to `path`, as one HTML file."""
        files.write_text(Path(path), self.html)

    def _repr_html_(self) -> str:
        picture = ""
        if self.still:
            source = f"data:image/png;base64,{base64.b64encode(self.still).decode()}"
            picture = f'<img src="{source}" alt="A still picture of the map">'
        frame = Template(Path(__file__).with_name("frame.html").read_text(encoding="utf-8"))
        return frame.substitute(height=FRAME_HEIGHT, page=html.escape(self.html), picture=picture)


def interactive_map(
    city: City | Scenario, result: Result, day: str | datetime.date | None, tiles: Any
) -> Map:
    city = city.city if isinstance(city, Scenario) else city
    _check(city, result, bool(tiles))
    today = layers.one_day(result, day)
    rows = result.plan.iloc[:0] if today is None else today.rows
    stations = layers.places(city, not tiles).join(layers.station_table(city, result, rows))
    title = _title(city, result, today, len(stations))
    plot = _canvas(stations, title, tiles, has_map(city))
    on_flows = _draw_flows(plot, rows, stations)
    on_stations = _draw_stations(plot, stations)
    tooltips = [on_stations]
    document = Document()
    parts = [plot]
    if today is not None:
        on_vehicles = _draw_vehicles(plot)
        tooltips.append(on_vehicles)
        sources = {
            "stations": on_stations.layer.data_source,
            "vehicles": on_vehicles.layer.data_source,
            "steps": models.ColumnDataSource(layers.step_columns(today, stations.index)),
        }
        parts.append(_controls(plot, document, sources, today))
    show_one_tooltip(plot, [*tooltips, *reversed(on_flows)])
    plot.legend.update(click_policy="hide", orientation="horizontal", border_line_color=None)
    plot.add_layout(plot.legend[0], "above")
    document.add_root(column(parts, sizing_mode="stretch_width"))
    return Map(file_html(document, INLINE, "Map"), still_picture(title, stations, rows))


def _check(city: Any, result: Any, tiles: bool) -> None:
    if not (isinstance(city, City) and isinstance(result, Result)):
        raise InputError("explore takes a city or a scenario, and then a result for it.")
    named = pd.concat([result.plan["origin"], result.plan["destination"]])
    for station in named[~named.isin(city.stations["station"])][:1]:
        raise InputError(f"The plan visits {station!r}, which this city lacks. Give its own city.")
    if tiles and not has_map(city):
        raise InputError("Tiles need coordinates. Give a stations file with lat and lon.")


def _title(city: City, result: Result, today: layers.Day | None, located: int) -> str:
    parts = ["The plan is empty." if result.plan.empty else "Nothing moves on the days tested."]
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


def _canvas(stations: pd.DataFrame, title: str, tiles: Any, is_true: bool) -> Any:
    plot: Any = figure(
        title=title,
        match_aspect=True,
        height=HEIGHT,
        sizing_mode="stretch_width",
        tools="pan,wheel_zoom,zoom_in,zoom_out,reset",
    )
    zoom_after_a_click(plot)
    plot.add_layout(models.Title(text=WHEEL_HINT, text_font_style="normal", align="right"), "below")
    plot.axis.visible = plot.grid.visible = False
    plot.toolbar.logo = None
    corners = {name: [stations[name].min() - 200, stations[name].max() + 200] for name in "xy"}
    # The ranges follow this frame alone, so that they stand still while the vehicles move.
    plot.x_range.renderers = plot.y_range.renderers = [plot.scatter(**corners, alpha=0)]
    if tiles:
        add_background(plot, tiles)
    elif is_true:
        plot.add_layout(models.ScaleBar(range=plot.x_range, unit="m", location="bottom_left"))
    return plot


def _draw_flows(plot: Any, rows: pd.DataFrame, stations: pd.DataFrame) -> list[Tooltip]:
    tooltips = []
    for kind, looks in FLOW_LOOKS.items():
        if len(flows := layers.flow_table(rows, kind, stations)):
            lines = plot.segment(
                *("one_x", "one_y", "other_x", "other_y"),
                source=flows,
                line_width="width",
                **looks,
                legend_label=layers.flow_label(kind, flows),
            )
            figures = [(f"{kind.capitalize()}s", "@one_name to @other_name: @there; back: @back")]
            tooltips.append(Tooltip(lines, figures))
    return tooltips


def _draw_stations(plot: Any, stations: pd.DataFrame) -> Tooltip:
    figures = STATION_FIGURES
    if len(charging := stations[stations["chargers"] != ""]):
        plot.scatter(
            source=charging.assign(size=charging["size"] + layers.CHARGER_RIM),
            size="size",
            marker="square",
            color=PALETTE[3],
            legend_label="Chargers",
        )
        figures = [*figures, ("Chargers", "@chargers")]
    source = models.ColumnDataSource(stations.replace({"chargers": {"": "none"}}))
    looks = {"fill_color": "white", "line_color": "#222222", "line_width": 1.5}
    dots = plot.scatter(source=source, size="size", legend_label="Stations", **looks)
    return Tooltip(dots, figures)


def _draw_vehicles(plot: Any) -> Tooltip:
    """Add their layer, which `playing.js` fills."""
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
    title = "Charge of a vehicle (%); large if it is driven"
    plot.add_layout(models.ColorBar(color_mapper=colours, title=title, width=12), "right")
    return Tooltip(dots, [("Vehicle", "@vehicle, @doing, at @percent{0}%")])


def _controls(plot: Any, document: Document, sources: dict[str, Any], today: layers.Day) -> Any:
    """Return the button and the slider that play the day."""
    clock = pd.date_range(today.begins, periods=today.minutes + 1, freq="min").strftime("%H:%M")
    middle = int((today.rows["start"].median() - today.begins).total_seconds() / 60)
    slider = models.Slider(
        start=0,
        end=today.minutes,
        value=min(middle, today.minutes),
        format=models.CustomJSTickFormatter(args={"clock": list(clock)}, code=CLOCK),
        sizing_mode="stretch_width",
    )
    move = models.CustomJS(
        args=sources | {"plot": plot, "slider": slider},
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
