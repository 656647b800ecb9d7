"""Pictures of a plan. Of one with several scenarios, they show the first."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from evlab.plan import KINDS, REBALANCING, RELOCATION, TRIP
from evlab.plots.style import COLOURS, legend_above, prepare

LABELS = dict(zip(KINDS, ("Rented", "Relocating", "Charging"), strict=True))
BARS = {**LABELS, REBALANCING: "Rebalancing"}
LINE_STYLES = ("-", "--", "-.", ":")


def timeline(plan: pd.DataFrame, vehicles: int = 60, ax: Axes | None = None) -> Axes:
    """What each vehicle does over the day; of a larger fleet, `vehicles` evenly chosen ones.

    Given a result's `staff` in place of its plan, the same for each staff member.

    Args:
        plan: a result's.
        ax: to draw on; by default those of a new figure.
    """
    who = "Vehicle" if "vehicle" in plan else "Staff member"
    plan = plan if "vehicle" in plan else plan.assign(vehicle=plan["staff"].astype(int))
    shown, total = _some(plan, vehicles), plan["vehicle"].nunique()
    ax = prepare(ax, height=1.5 + 0.13 * len(shown))
    steps = _in_hours(plan, ax)
    steps = steps[steps["vehicle"].isin(shown)]
    for kind, colour in zip(BARS, [*COLOURS[:3], COLOURS[4]], strict=True):
        some = steps[steps["kind"] == kind]
        if len(some):
            rows = np.searchsorted(shown, some["vehicle"])
            height = 0.8 if kind in (TRIP, RELOCATION) else 0.4
            ax.barh(
                rows,
                some["end"] - some["start"],
                height,
                some["start"],
                color=colour,
                label=BARS[kind],
            )
    every = 1 + len(shown) // 16
    ax.set_yticks(range(0, len(shown), every), [str(each) for each in shown[::every]])
    ax.set_ylim(len(shown), -1)
    ax.set_ylabel(who if len(shown) == total else f"{who} ({len(shown)} of {total:,})")
    legend_above(ax)
    return ax


def charge(plan: pd.DataFrame, vehicles: int = 4, ax: Axes | None = None) -> Axes:
    """The state of charge of the `vehicles` that drive longest.

    Args:
        plan: a result's.
        ax: to draw on; by default those of a new figure.
    """
    ax = prepare(ax, height=3.0)
    steps = _in_hours(plan, ax)
    driving = (steps["end"] - steps["start"]).where(steps["kind"].isin([TRIP, RELOCATION]), 0)
    for at, vehicle in enumerate(
        sorted(driving.groupby(steps["vehicle"]).sum().nlargest(vehicles).index)
    ):
        own = steps[steps["vehicle"] == vehicle]
        ax.plot(
            own[["start", "end"]].to_numpy().ravel(),
            100 * own[["soc_start", "soc_end"]].to_numpy().ravel(),
            color=COLOURS[(0, 3, 4, 7)[at % 4]],
            linestyle=LINE_STYLES[(at + at // 4) % 4],
            label=f"Vehicle {vehicle}",
        )
    ax.set(ylabel="State of charge (%)", ylim=(-3, 103))
    legend_above(ax)
    return ax


def activity(plan: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """How many vehicles are rented, relocating and charging at each moment.

    Args:
        plan: a result's.
        ax: to draw on; by default those of a new figure.
    """
    ax = prepare(ax)
    steps = _in_hours(plan, ax)
    if len(steps):
        times = np.linspace(steps["start"].min(), steps["end"].max(), 1000)
        counts = [
            np.searchsorted(np.sort(some["start"]), times, "right")
            - np.searchsorted(np.sort(some["end"]), times, "right")
            for some in (steps[steps["kind"] == kind] for kind in KINDS)
        ]
        ax.stackplot(times, counts, labels=LABELS.values(), colors=COLOURS, linewidth=0)
        ax.axhline(plan["vehicle"].nunique(), color="0.2", linestyle="--", label="Vehicles used")
    ax.set_ylabel("Vehicles")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    legend_above(ax)
    return ax


def _some(plan: pd.DataFrame, most: int) -> list[int]:
    vehicles = sorted(plan["vehicle"].unique())
    return [
        vehicles[round(at)] for at in np.linspace(0, len(vehicles) - 1, min(most, len(vehicles)))
    ]


def _in_hours(plan: pd.DataFrame, ax: Axes) -> pd.DataFrame:
    """The plan with times as hours on the clock, from its first midnight; labels the x axis."""
    if "scenario" in plan:
        plan = plan[plan["scenario"] == plan["scenario"].min()]
    zone = plan["start"].dt.tz
    ax.set_xlabel(f"Time of day (h, {zone})" if zone else "Time of day (h)")
    ax.xaxis.set_major_locator(MaxNLocator(12, steps=[1, 2, 3, 6, 10], integer=True))
    if plan.empty:
        return plan.astype({"start": "int64", "end": "int64"})
    first = plan["start"].min()
    hour = first.hour + first.minute / 60 + first.second / 3600
    return plan.assign(
        **{
            column: hour + (plan[column] - first).dt.total_seconds() / 3600
            for column in ("start", "end")
        }
    )
