"""One function for each picture. A static one draws on `ax` or a new figure, and returns it."""

from evlab.plots.comparisons import bars, sensitivity
from evlab.plots.demand import hourly_demand, imbalance
from evlab.plots.interactive import explore
from evlab.plots.operations import ledger, load, lost, trade_off
from evlab.plots.plans import activity, charge, timeline
from evlab.plots.stations import charger_map, design_map, station_map
from evlab.plots.style import save

__all__ = [
    "activity",
    "bars",
    "charge",
    "charger_map",
    "design_map",
    "explore",
    "hourly_demand",
    "imbalance",
    "ledger",
    "load",
    "lost",
    "save",
    "sensitivity",
    "station_map",
    "timeline",
    "trade_off",
]
