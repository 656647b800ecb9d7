"""The pictures that a command saves with a result, chosen by the tables that it has."""

import pandas as pd
from matplotlib.axes import Axes

from evlab.data.city import City
from evlab.data.days import local_days
from evlab.plots.operations import has_other_sizes, ledger, load, lost, trade_off
from evlab.plots.plans import activity, charge, timeline
from evlab.plots.stations import charger_map, design_map, has_map
from evlab.plots.style import rendered
from evlab.result import Result


def pictures_of(city: City, result: Result) -> dict[str, bytes]:
    """By file name. Of many days, the plan's pictures show the ledger's busiest."""
    plan, staff, drawn = result.plan, result.staff, dict[str, Axes]()
    if result.ledger is not None and staff is not None:
        drawn |= {draw.__name__: draw(result) for draw in (ledger, load, lost)}
        day = result.ledger["day"].iloc[result.ledger["served"].argmax()]
        plan, staff = (of_day(rows, day) for rows in (plan, staff))
    if has_other_sizes(result):
        drawn["trade_off"] = trade_off(result)
    drawn |= {draw.__name__: draw(plan) for draw in (timeline, charge, activity)}
    if staff is not None:
        drawn["staff_timeline"] = timeline(staff)
    if result.sites is not None and has_map(city):
        draw_map = design_map if "built" in result.sites else charger_map
        drawn[draw_map.__name__] = draw_map(city, result.sites)
    return {f"{name}.png": rendered(ax) for name, ax in drawn.items()}


def of_day(rows: pd.DataFrame, day: str) -> pd.DataFrame:
    """The rows that start on it, cut off after an hour of the next."""
    rows = rows[local_days(rows["start"]) == pd.Timestamp(day)]
    return rows.assign(end=rows["end"].clip(upper=rows["start"].max() + pd.Timedelta(hours=1)))
