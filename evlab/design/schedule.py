"""One simulated day as a plan."""

import numpy as np
import pandas as pd

from evlab import plan as plans
from evlab.charging import minutes_to_fill
from evlab.design.instance import Demand, Design, Instance
from evlab.design.simulation import LOG, simulate


def schedule(
    instance: Instance, design: Design, demand: Demand, stations: pd.Index, midnight: pd.Timestamp
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The plan of the first day of `demand`, and the requests still waiting at its end."""
    roads, first, pair = instance.roads, demand.first[0], ["origin", "destination"]
    log = np.zeros((first[-1], len(LOG)))
    count = simulate(roads, *design, demand, np.arange(1), log)[2]
    left = pd.DataFrame(log[:count], columns=list(LOG)).astype(dict.fromkeys(LOG[:4], int))
    requests = pd.DataFrame(
        {
            "trip": np.arange(1, first[-1] + 1).astype(str),
            "origin": demand.origin[: first[-1]].astype(int),
            "destination": demand.destination[: first[-1]].astype(int),
            "asked": np.repeat(np.arange(len(first) - 1), np.diff(first)),
        }
    )
    in_turn = [each.assign(turn=each.groupby(pair).cumcount()) for each in (requests, left)]
    trips = in_turn[0].merge(in_turn[1], "left", [*pair, "turn"])  # each queue is served in order
    trips["waited_minutes"] = roads.minutes * (
        trips["interval"].fillna(len(first) - 1) - trips["asked"]
    )
    waiting = trips[trips["vehicle"].isna()].assign(reason="still waiting")
    trips = trips.dropna().astype({"vehicle": int}).sort_values(["vehicle", "interval"])

    road = trips["origin"].to_numpy(), trips["destination"].to_numpy()
    trips = trips.assign(
        kind=plans.TRIP,
        start=roads.minutes * trips["interval"],
        end=roads.minutes * (trips["interval"] + roads.intervals[road]),
        soc_end=trips["soc_start"] - roads.energy[road],
    )
    before = trips.groupby("vehicle")[["end", "soc_end"]].shift()
    filled = minutes_to_fill(roads.curve, np.asarray(before["soc_end"], np.float64))
    charges = trips[["vehicle", "origin"]].assign(
        kind=plans.CHARGE,
        destination=trips["origin"],
        start=before["end"],
        end=np.minimum(trips["start"], before["end"] + filled),
        soc_start=before["soc_end"],
        soc_end=trips["soc_start"],
    )
    steps = pd.concat([charges[charges["soc_end"] > charges["soc_start"] + 1e-9], trips])
    steps = steps.sort_values(["vehicle", "start"], kind="stable", ignore_index=True)
    steps = steps.assign(
        vehicle=steps["vehicle"] + 1, **{end: stations[steps[end].to_numpy()] for end in pair}
    )
    plan = plans.with_times(steps[[*plans.COLUMNS, "waited_minutes"]].astype(plans.TYPES), midnight)
    return plan, waiting[["trip", "reason", "waited_minutes"]].reset_index(drop=True)
