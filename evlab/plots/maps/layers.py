"""What the interactive map shows of one day: stations, flows and each vehicle's steps."""

import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import eigh

from evlab.data.city import City, as_date
from evlab.data.days import local_days
from evlab.data.stations import labels
from evlab.data.travel import SPEED_KMH
from evlab.errors import InputError
from evlab.plan import CHARGE, KINDS, RELOCATION, TRIP
from evlab.plots.stations import has_map
from evlab.result import Result

MERCATOR_METRES = 6_378_137
MOST_FLOWS = 150  # of each kind
CHARGER_RIM = 7  # pixels by which the mark of a charger is wider than its station
LONGEST_DAY = pd.Timedelta(hours=48)


class Day(NamedTuple):
    """`rows` start on it. `steps` also tell where the other vehicles are meanwhile."""

    begins: pd.Timestamp
    minutes: int
    rows: pd.DataFrame
    steps: pd.DataFrame


def places(city: City, true_to_scale: bool) -> pd.DataFrame:
    """`x` and `y` by station, in the tiles' projection, or shrunk to true metres."""
    stations = city.stations.set_index("station")
    if not has_map(city):
        return pd.DataFrame(_from_travel_times(city), stations.index, ["x", "y"])
    located = stations[["lat", "lon"]].dropna()
    lat, lon = np.radians(located["lat"].clip(-85, 85)), np.radians(located["lon"])
    metres = MERCATOR_METRES * (np.cos(np.mean(lat)) if true_to_scale else 1)
    return pd.DataFrame({"x": metres * lon, "y": metres * np.arcsinh(np.tan(lat))})


def _from_travel_times(city: City) -> np.ndarray:
    """Classical multidimensional scaling: points whose distances resemble the times."""
    minutes = city.travel.minutes.to_numpy()
    minutes = np.minimum(minutes, minutes.T)
    far = 1.2 * minutes[np.isfinite(minutes)].max() or 1.0
    squares = (np.minimum(minutes, far) * 1000 * SPEED_KMH / 60) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    count = len(minutes)
    sizes, directions = eigh(-centred / 2, subset_by_index=[max(0, count - 2), count - 1])
    points = (directions * np.sqrt(sizes.clip(0)))[:, ::-1]
    return np.pad(points, [(0, 0), (0, 2 - points.shape[1])])


def one_day(result: Result, day: str | datetime.date | None) -> Day | None:
    """Return `day`, or by default the day with most trips; None if there is no row to show.

    The plan of `optimise` begins with the days seen. The default is among those of its ledger.
    """
    plan = result.plan
    if plan.empty:
        return None
    if "scenario" in plan:
        days = local_days(plan["start"].groupby(plan["scenario"]).transform("min"))
    elif result.ledger is not None:
        days = local_days(plan["start"])
    else:
        days = local_days(pd.Series(_first_trip(plan), plan.index))
    trips = (plan["kind"] == TRIP).groupby(days).sum()
    reported = trips
    if result.ledger is not None:
        reported = trips[trips.index.isin(pd.to_datetime(result.ledger["day"]))]
    if day is None and reported.empty:
        return None
    chosen = reported.idxmax() if day is None else pd.Timestamp(as_date(day))
    if chosen not in trips.index:
        first, last = (f"{each:%Y-%m-%d}" for each in trips.index[[0, -1]])
        raise InputError(f"The plan has nothing on {day}. It runs from {first} to {last}.")
    rows = plan[days == chosen]
    begins = rows["start"].min() - pd.Timedelta(minutes=1)
    begins -= pd.Timedelta(seconds=begins.second, microseconds=begins.microsecond)
    ends = min(rows["end"].max(), rows["start"].max() + pd.Timedelta(hours=2), begins + LONGEST_DAY)
    steps = rows
    if result.ledger is not None:
        before, after = (
            plan[days < chosen].groupby("vehicle"),
            plan[days > chosen].groupby("vehicle"),
        )
        steps = pd.concat([before.tail(1), rows, after.head(1)])
    minutes = int(np.ceil((ends - begins).total_seconds() / 60))
    return Day(begins, minutes, rows, steps.sort_values(["vehicle", "start", "end"], kind="stable"))


def _first_trip(plan: pd.DataFrame) -> pd.Timestamp:
    starts = plan.loc[plan["kind"] == TRIP, "start"]
    first: pd.Timestamp = starts.min() if len(starts) else plan["start"].min()
    return first


def station_table(city: City, result: Result, rows: pd.DataFrame) -> pd.DataFrame:
    """Return for each station its `name`, what happens there in these rows, the `size` of its mark
    in pixels, and its `chargers` in words.
    """
    table = pd.DataFrame({"name": labels(city).astype(str)})
    trips, moves = (rows[rows["kind"] == kind] for kind in (TRIP, RELOCATION))
    for name, ends in {
        "departures": trips["origin"],
        "arrivals": trips["destination"],
        "fetched": moves["origin"],
        "brought": moves["destination"],
        "charges": rows.loc[rows["kind"] == CHARGE, "origin"],
    }.items():
        table[name] = ends.value_counts().reindex(table.index, fill_value=0)
    table["size"] = 7 + 9 * np.sqrt(table["departures"] / max(1, table["departures"].max()))
    return table.assign(chargers=_chargers(result).reindex(table.index, fill_value=""))


def _chargers(result: Result) -> pd.Series:
    """Only where they are a choice: most studies take a charger at every spot for granted."""
    if result.assets is not None:
        own = result.assets.query("kind == 'chargers' and count > 0")
    elif result.sites is not None and "built" in result.sites:
        return pd.Series("yes", result.sites.loc[result.sites["built"] > 0, "station"])
    elif result.sites is not None:
        fast = result.sites.set_index("station").filter(regex="^fast")
        own = fast.melt(var_name="type", value_name="count", ignore_index=False).reset_index()
        own = own.query("count > 0")
    else:
        return pd.Series("yes", sorted(set(result.parameters.get("charging_stations") or ())))
    words = own["count"].astype(int).astype(str) + " " + own["type"].astype(str)
    return words.groupby(own["station"]).agg(", ".join)


def flow_table(rows: pd.DataFrame, kind: str, stations: pd.DataFrame) -> pd.DataFrame:
    """The busiest pairs of stations, as lines, with their counts `there` and `back`."""
    own = rows[(rows["kind"] == kind) & (rows["origin"] != rows["destination"])]
    own = own[own["origin"].isin(stations.index) & own["destination"].isin(stations.index)]
    is_back = own["origin"] > own["destination"]
    pairs = pd.DataFrame(
        {
            "one": own["origin"].mask(is_back, own["destination"]),
            "other": own["destination"].mask(is_back, own["origin"]),
            "there": ~is_back,
            "back": is_back,
        }
    )
    table = pairs.groupby(["one", "other"]).sum().reset_index()
    table = table.assign(count=table["there"] + table["back"]).nlargest(MOST_FLOWS, "count")
    for end in ("one", "other"):
        for column in ("x", "y", "name"):
            table[f"{end}_{column}"] = stations[column].reindex(table[end]).to_numpy()
    return table.assign(width=0.7 + 5 * table["count"] / max(10, table["count"].max()))


def flow_label(kind: str, flows: pd.DataFrame) -> str:
    """Return the legend's entry for a `flow_table`."""
    label = f"{kind.capitalize()}s"
    return label if len(flows) < MOST_FLOWS else f"{label}, busiest pairs"


def step_columns(day: Day, stations: pd.Index) -> dict[str, np.ndarray]:
    """For `playing.js`: times in minutes, and stations by position; -1 is off the map."""
    steps = day.steps
    columns = {name: steps[name].to_numpy(np.float32) for name in ("soc_start", "soc_end")}
    for name in ("start", "end"):
        columns[name] = ((steps[name] - day.begins).dt.total_seconds() / 60).to_numpy(np.float32)
    for name in ("origin", "destination"):
        columns[name] = stations.get_indexer(pd.Index(steps[name])).astype(np.int32)
    columns["kind"] = pd.Index(KINDS).get_indexer(pd.Index(steps["kind"]))
    columns["vehicle"] = steps["vehicle"].to_numpy()
    return columns | {name: columns[name].astype(np.int32) for name in ("kind", "vehicle")}
