"""Pictures of a battery."""

from collections.abc import Mapping

from matplotlib.axes import Axes

from evlab.charging import Curve
from evlab.plots.plans import LINE_STYLES
from evlab.plots.style import COLOURS, prepare


def charging_curves(curves: Mapping[str, Curve], min_soc: float, ax: Axes | None = None) -> Axes:
    """The state of charge over time for each named curve."""
    ax = prepare(ax, width=6.0, height=3.5)
    for (name, (minutes, soc)), colour, style in zip(
        curves.items(), COLOURS, LINE_STYLES, strict=False
    ):
        ax.plot(minutes / 60, 100 * soc, color=colour, linestyle=style, label=name)
    ax.axhline(100 * min_soc, color="0.4", linestyle=":", label="Least allowed")
    ax.set(xlabel="Time on the charger (h)", ylabel="State of charge (%)", ylim=(0, 103))
    ax.legend(loc="center right", frameon=False)
    return ax
