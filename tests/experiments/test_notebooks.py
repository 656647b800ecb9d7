import re

import nbformat
import pandas as pd
import papermill
import pytest

import evlab
from evlab.experiments import notebooks
from evlab.experiments.kernels import OwnKernel
from evlab.experiments.report import recorded
from evlab.experiments.scorecard import Score, listing
from tests.helpers import quick_turn, write_notebook

TINY = {
    "fleet": {
        "instances": 2,
        "sizes": [4, 10],
        "fixed_fleets": [2, 7],
        "table_2_tolerances": [0.1],
        "table_2_time_limit": 2,
    },
    "chargers": {
        "stations": 3,
        "table_3_rows": [[10, 1]],
        "table_4_scenarios": [2],
        "demands": [250, 600],
    },
    "relocation": {"rentals": 12, "figure_rentals": 10},
    "staff": {"instances": 1, "orders": 8},
    "assignment": {"replications": 2, "requests": [10, 20, 30, 40]},
    "design": {"points": 2, "generations": 2, "demand_scale": 0.05},
    "calibration": {"days": 1, "cities": ["suzhou", "staff", "shanghai"]},
    "benchmarks": {
        "assignment_requests": [20, 40],
        "reading_rows": [300],
        "limit_stations": 2,
        "design_seeds": 1,
        "design_generations": 2,
        "design_days": 2,
        "real_time_scale": 0.04,
        "seeds": 1,
        "small": 5,
        "medium": 8,
        "large": 12,
        "milp_time_limit": 1,
        "charger_stations": [2, 3, 4, 5],
        "stand_in_month": [3, 10, 8],
        "small_city_counts": [2, 2, 1],
        "optimise_time_limit": 3,
        "road_grid": [4, 3],
    },
}
ALL = notebooks.every()
REPORTS = [path for path in ALL if path.stem in TINY]


def check_fleet(folder):
    for number in range(2, 11):
        table = pd.read_csv(folder / f"table-{number}.csv")
        assert table.filter(like="_published").notna().any(axis=None)
        assert table["data"].str.contains("stand-in").all()
        assert (folder / f"table-{number}.tex").exists()
    assert (folder / "figure-10.png").exists()
    assert (folder / "figure-10.pdf").exists()
    table = pd.read_csv(folder / "table-2.csv")
    assert set(table["time_limit"]) == {2}
    assert not (table["auto_profit"] < table["milp_profit"] - 1e-3).any()


def check_chargers(folder):
    for name in (4, 5, 6, "errors", "claims"):
        table = pd.read_csv(folder / f"table-{name}.csv")
        assert table.filter(like="_published").notna().any(axis=None)
        assert table["data"].str.contains("stand-in, reduced run").all()
    for number in range(5, 14):
        assert (folder / f"figure-{number}.png").exists()
    profits = pd.read_csv(folder / "table-3.csv").query("criterion == 'profit'").iloc[0]
    assert profits["no_fast_charger"] < profits["auto"] >= 0.99 * profits["grorelres2"]
    assert pd.read_csv(folder / "table-claims.csv")["grorelres2_published"].notna().all()


def check_relocation(folder):
    for number, rows in (("4.1", 12), ("4.2", 3)):
        table = pd.read_csv(folder / f"table-{number}.csv")
        assert table["reactive_served_published"].count() == rows
        assert (table.filter(like="_share") <= 1 + 1e-9).all(axis=None)
    for number in (1, *range(7, 14)):
        assert (folder / f"figure-4.{number}.png").exists()


def check_staff(folder):
    table = pd.read_csv(folder / "table-5.1.csv")
    columns = ["stations", "vehicles", "staff", "cp_served", "cp_profit", "dp_served", "dp_profit"]
    assert list(table[columns].count()) == [27] * 7
    for number in range(2, 8):
        assert pd.read_csv(folder / f"table-5.{number}.csv")["served_published"].notna().all()
    assert (folder / "figure-5.2.png").exists()


def check_assignment(folder):
    assert list(pd.read_csv(folder / "table-claims.csv")["value_published"]) == [20, 47, 15]
    assert pd.read_csv(folder / "table-schemes.csv")["share_of_hindsight"].between(0, 1).all()
    for number in range(7, 14):
        assert (folder / f"figure-{number}.png").exists()


def check_design(folder):
    assert pd.read_csv(folder / "table-elasticities.csv")["cost_published"].count() == 5
    assert len(pd.read_csv(folder / "table-sweeps.csv")) == 12
    for number in range(3, 11):
        assert (folder / f"figure-{number}.png").exists()


def check_calibration(folder):
    """One day is enough to come near."""
    table = pd.read_csv(folder / "table-fits.csv")
    assert len(table) == 7
    assert (table["fitted"] / table["declared"]).between(0.5, 2).all()


def check_benchmarks(folder):
    assert list(pd.read_csv(folder / "table-roads.csv")["nodes"]) == [16]
    assert len(pd.read_csv(folder / "table-start.csv")) == 3
    assert pd.read_csv(folder / "table-policies.csv")["percent"].nunique() == 5
    assert pd.read_csv(folder / "table-simulate.csv")["ratio"].notna().all()
    assert pd.read_csv(folder / "table-optimise.csv")["profit"].notna().all()
    assert list(pd.read_csv(folder / "table-small-city.csv")["choices"]) == [64]
    assert set(pd.read_csv(folder / "table-limits.csv")["study"]) == {
        *evlab.STUDIES,
        "fleet with homes",
        "optimise",
    }
    assert len(pd.read_csv(folder / "table-rules.csv")) == 6
    assert pd.read_csv(folder / "table-rules-against-milp.csv")["milp_status"].notna().all()
    assert pd.read_csv(folder / "table-reading.csv")["ratio"].notna().all()
    assert len(pd.read_csv(folder / "table-assignment.csv")) == 6
    assert pd.read_csv(folder / "table-design.csv")["ratio"].notna().all()
    assert (pd.read_csv(folder / "table-relocation.csv")["largest_epoch_gap_percent"] <= 0.1).all()
    assert list(pd.read_csv(folder / "table-staff.csv")["days"]) == [27, 1, 27]
    assert len(pd.read_csv(folder / "table-chargers.csv")) == 6
    assert pd.read_csv(folder / "table-chargers-against-milp.csv")["ratio"].notna().all()
    table = pd.read_csv(folder / "table-fleet.csv")
    assert len(table) == 8
    assert (table["largest_gap_percent"] <= table["target_gap_percent"] + 1e-4).all()
    assert pd.read_csv(folder / "table-fleet-against-milp.csv")["ratio"].notna().all()


def check_scores(folder):
    """Each of the paper's items is written and scored, and each of its claims is tested."""
    record = recorded(folder)
    items, claims = (
        listing(name).query(f"study == {folder.name!r}") for name in ("items", "claims")
    )
    scores = pd.DataFrame(record["scores"], columns=Score._fields)
    assert set(items["item"]) <= set(record["items"]) & set(scores["item"])
    assert set(claims["claim"]) <= set(scores["row"])
    assert all(record["items"][item]["reduced"] for item in set(items["item"]) - {"figure-6"})


CHECKS = {
    "fleet": check_fleet,
    "chargers": check_chargers,
    "relocation": check_relocation,
    "staff": check_staff,
    "assignment": check_assignment,
    "design": check_design,
    "calibration": check_calibration,
    "benchmarks": check_benchmarks,
}


@pytest.mark.parametrize("path", REPORTS, ids=lambda path: path.stem)
def test_every_notebook_runs_at_tiny_size(path, tmp_path):
    parameters = TINY[path.stem] | {"out": str(tmp_path), "jobs": 1}
    if path.stem == "benchmarks":
        parameters["bergen"] = str(tmp_path / "trips.csv")
        evlab.standin.suzhou(6).trips.to_csv(parameters["bergen"], index=False)
    notebooks.execute(path, tmp_path / "{done}.ipynb", parameters)
    assert nbformat.read(tmp_path / "{done}.ipynb", 4).metadata.kernelspec.name == "python3"
    CHECKS[path.stem](tmp_path / path.stem)
    if path.stem in evlab.STUDIES:
        check_scores(tmp_path / path.stem)


@pytest.mark.parametrize("path", ALL, ids=lambda path: path.stem)
def test_notebooks_are_committed_without_outputs(path):
    assert not any(cell.get("outputs") for cell in nbformat.read(path, 4).cells)


@pytest.mark.parametrize(
    ("code", "message"), [("1 / 0", "ZeroDivisionError"), ("raise SystemExit(0)", "last cell")]
)
def test_a_notebook_that_stops_early_fails(tmp_path, code, message):
    write_notebook(tmp_path / "in.ipynb", "", code, "done = True")
    with pytest.raises(notebooks.NotebookError, match=message):
        notebooks.execute(tmp_path / "in.ipynb", tmp_path / "out.ipynb", {})


def test_a_misspelt_parameter_is_an_error_under_plain_papermill_too(tmp_path):
    guard = "from evlab.experiments.notebooks import *\nrefuse_unknown_parameters()"
    write_notebook(tmp_path / "in.ipynb", "sizes = [1]", guard)
    with pytest.raises(papermill.PapermillExecutionError, match="Did you mean 'sizes'"):
        papermill.execute_notebook(
            tmp_path / "in.ipynb", None, {"size": 2}, kernel_manager_class=OwnKernel
        )


def test_the_explorer_s_notebook_shows_all_six_studies_and_a_scenario(tmp_path):
    notebooks.execute(notebooks.find("explore"), tmp_path / "done.ipynb", {})
    assert (tmp_path / "done.ipynb").read_text().count("solved and drawn in") >= 7


def test_the_notebook_on_extending_draws_its_three_answers(tmp_path):
    small = {"stations": 3, "gap": 0.02, "time_limit": 2, "jobs": 1}
    notebooks.execute(notebooks.find("extend"), tmp_path / "done.ipynb", small)
    assert (tmp_path / "done.ipynb").read_text().count('"image/png"') == 3


def test_the_notebook_on_extending_shows_the_conflict_of_an_impossible_rule(tmp_path):
    notebook = nbformat.read(notebooks.find("extend"), 4)
    del notebook.cells[5:]
    notebook.cells[4].source = notebook.cells[4].source.replace("range(0, 71, 10)", "[200]")
    nbformat.write(notebook, tmp_path / "in.ipynb")
    notebooks.execute(tmp_path / "in.ipynb", tmp_path / "done.ipynb", {"stations": 3, "jobs": 1})
    outputs = nbformat.read(tmp_path / "done.ipynb", 4).cells[-1].outputs
    printed = "".join(each.get("text", "") for each in outputs)
    assert re.search(r"status is infeasible.*\(S0\d\) of your own constraints", printed)


def test_the_notebook_on_extending_lists_every_decision():
    listed = set(re.findall(r"`d\.(\w+)", notebooks.find("extend").read_text(encoding="utf-8")))
    seen = []
    evlab.chargers.solve(quick_turn(), constraints=lambda d: seen.append(d) or [], time_limit=1)
    assert listed == {name for name in dir(seen[0]) if not name.startswith("_")}


@pytest.mark.parametrize("path", ALL, ids=lambda path: path.stem)
def test_a_notebook_points_to_nothing_outside_the_lab(path):
    cells = nbformat.read(path, 4).cells
    text = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    assert not re.search(r"docs/|\.md\b|the manual", text)
    for target in re.findall(r"\]\(([^):#]+)\)", text):
        assert (path.parent / target).resolve() in ALL


def test_a_setting_goes_to_the_notebooks_that_have_it():
    chosen = [notebooks.find(name) for name in ("fleet", "chargers")]
    shares = notebooks.share_out(chosen, {"sizes": [4], "instances": 2})
    assert list(shares.values()) == [{"sizes": [4], "instances": 2}, {"instances": 2}]
    with pytest.raises(evlab.InputError, match="Did you mean 'sizes'"):
        notebooks.share_out(chosen, {"size": 4})
