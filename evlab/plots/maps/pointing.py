"""How the interactive map answers the pointer: its wheel, and its tooltips."""

from typing import Any, NamedTuple

from bokeh import events, models

NOTHING_ABOVE = (
    "return above.every((each) => !each.visible || each.data_source.inspected.is_empty())"
)


class Tooltip(NamedTuple):
    """The `figures` that a `layer` shows under the pointer, each with its label."""

    layer: Any
    figures: list[tuple[str, str]]


def zoom_after_a_click(plot: Any) -> None:
    """Leave the wheel to the page, except from a click on the map until the pointer leaves it."""
    plot.toolbar.active_scroll = None
    wheel = plot.select_one(models.WheelZoomTool)
    take = models.CustomJS(args={"wheel": wheel}, code="wheel.active = true")
    give_back = models.CustomJS(args={"wheel": wheel}, code="wheel.active = false")
    plot.js_on_event(events.Tap, take)
    plot.js_on_event(events.PanStart, take)
    plot.js_on_event(events.MouseLeave, give_back)


def show_one_tooltip(plot: Any, tooltips: list[Tooltip]) -> None:
    """Show only the first of the `tooltips` whose layer is under the pointer.

    Bokeh asks its tools in order, so each can see whether one before it has found something.
    """
    above: list[Any] = []
    for tooltip in tooltips:
        is_first = models.CustomJS(args={"above": list(above)}, code=NOTHING_ABOVE, module=False)
        hover = models.HoverTool(
            renderers=[tooltip.layer],
            tooltips=tooltip.figures,
            filters={"$index": is_first},
            limit=1,
            visible=False,
        )
        plot.add_tools(hover)
        above.append(tooltip.layer)
