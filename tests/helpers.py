from dataclasses import replace
from pathlib import Path

import nbformat
import pandas as pd
import pytest

import evlab

ROOT = Path(__file__).resolve().parent.parent
FILES = ROOT / "tests" / "data" / "files"
MIDNIGHT = pd.Timestamp("2026-01-05")


def shared(name):
    """A file of the optional folder of real data and large cases beside the checkout."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"../shared/{name} is absent; it is not part of the repository")
    return path


def make_city(trips, travel=None, **columns):
    """From (origin, destination, start, end) in minutes, and {(origin, destination): minutes}."""
    table = pd.DataFrame(trips, columns=["origin", "destination", "start", "end"])
    for column in ("start", "end"):
        table[column] = MIDNIGHT + pd.to_timedelta(table[column], unit="min").dt.round("us")
    stays = {(station, station): 0 for station in [*table["origin"], *table["destination"]]}
    pairs = [(*pair, minutes) for pair, minutes in (stays | (travel or {})).items()]
    roads = pd.DataFrame(pairs, columns=["origin", "destination", "minutes"])
    return evlab.read(table.assign(**columns), travel=roads)


def three_rentals():
    """One vehicle can serve all three: it relocates from B to C and charges twice."""
    trips = [("A", "B", 480, 540), ("C", "A", 660, 750), ("A", "B", 840, 870)]
    return make_city(trips, {("B", "C"): 15})


def quick_turn():
    """One vehicle, at A. It reaches B empty, and only a fast charger readies it to come back."""
    trips = [("A", "B", 420, 660), ("B", "A", 690, 930), ("B", "B", 1260, 1290)]
    city = make_city(trips, {("A", "B"): 10, ("B", "A"): 10})
    return replace(city, stations=city.stations.assign(spots=[1, 2], vehicles=[1, 0]))


def said(noted):
    """The notes of a city or a result, as one text."""
    return " ".join(noted.notes)


def write_notebook(path, parameters, *sources):
    cells = [nbformat.v4.new_code_cell(parameters, metadata={"tags": ["parameters"]})]
    cells += map(nbformat.v4.new_code_cell, sources)
    kernel = {"name": "python3", "display_name": "Python", "language": "python"}
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel}), path)


def audit_of(result, city, parameters=None):
    """The indicators from the study's public audit, which raises unless the claim is earned."""
    study = getattr(evlab, result.study)
    needs = {"chargers": ["sites"], "staff": ["staff"], "design": ["sites", "unserved"]}
    tables = {name: getattr(result, name) for name in needs.get(result.study, [])}
    claimed = result.kpis.get("plan_cost", result.objective)
    parameters = parameters or study.Parameters(**result.parameters)
    return study.audit(city, parameters, result.plan, claimed, **tables)
