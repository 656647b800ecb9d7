"""What a release promises, as JSON. With that release installed:

    python -m tests.released.record COMMIT

writes `COMMIT.json` and `COMMIT-notebooks.zip` here. Those of a release are never written again.
"""

import ast
import dataclasses
import inspect
import json
import sys
import zipfile
from pathlib import Path
from pkgutil import resolve_name as resolve

import numpy as np
import pandas as pd
import typer

import evlab
from evlab import cli
from evlab.experiments import notebooks
from evlab.parameters import StudyParameters

HERE = Path(__file__).parent
PACKAGES = (*evlab.STUDIES, "course", "operations", "plots", "standin")
MODULES = ["evlab", *(f"evlab.{name}" for name in PACKAGES)]
GIVEN_TO_USERS = [
    "evlab.realtime.epoch.Epoch",
    "evlab.realtime.epoch.Offer",
    "evlab.fleet.milp.Decisions",
    "evlab.operations.environment.Environment",
    "evlab.plots.explorer.Explorer",
]

STAND_INS = [
    "suzhou()",
    "suzhou(25, 3)",
    "nice()",
    "nice(10, 40, 3, 2)",
    "relocation_day()",
    "relocation_day(None, 50, 30, 4, 1)",
    "staff_day()",
    "staff_day(8, 40, 25, 2, 5)",
    "shanghai()",
    "shanghai(286, 4)",
    "yantai()",
    "yantai(2, 7)",
    "suzhou(calibrated=True)",
    "nice(10, 40, 3, 2, calibrated=True)",
]
BOOKED = "relocation_day(8, 40, 25, 2)"
# The study, its city, its parameters and the options of solve. No time limit decides any of them.
SOLVES = [
    ("fleet", "suzhou()", {}, {}),
    ("fleet", "suzhou(50, 1)", {"overnight_wear": False, "comfort_soc": 0.1}, {}),
    ("fleet", "suzhou(50, 2)", {"wear": False, "fleet_size": 9}, {}),
    ("fleet", "suzhou(4)", {}, {"method": "milp"}),
    ("fleet", "suzhou(4)", {}, {"method": "minlp"}),
    ("chargers", "nice(3)", {"staff": 1}, {}),
    ("chargers", "nice(3, 12, 2)", {"scenarios": 2, "regular_minutes": 250}, {}),
    ("chargers", "nice(4, 16)", {"groups": 2, "network": "relres2"}, {}),
    *(
        ("relocation", BOOKED, {"vehicles": 8}, {"method": method})
        for method in ("auto", "optimal", "reactive", "insertion")
    ),
    *(
        ("staff", "staff_day(8, 60, 40, 3)", {"vehicles": 10, "staff": 3}, {"method": method})
        for method in ("auto", "concurrent", "decomposition")
    ),
    *(
        ("assignment", "shanghai(286)", {}, {"method": method, "seed": 1})
        for method in ("auto", "instant", "bum", "busom", "best_fit")
    ),
    ("design", "yantai(3)", {}, {"work_limit": 2000}),
    ("design", "yantai(3)", {"generations": 2}, {"method": "genetic"}),
]


# The policy of each simulation. All play the same assets on the same stand-in.
POLICIES = ["none", "threshold", "auto"]


def code_of(notebook):
    cells = json.loads(notebook)["cells"]
    return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]


def names_used(notebook):
    """What a notebook imports from evlab, and what it takes from the modules among those."""
    nodes = list(ast.walk(ast.parse("\n".join(code_of(notebook)))))
    imported = {"evlab": "evlab"}
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and node.module.startswith("evlab"):
            imported |= {
                each.asname or each.name: f"{node.module}.{each.name}" for each in node.names
            }
    names = set(imported.values())
    for node in nodes:
        if isinstance(node, ast.Attribute):
            first, _, rest = ast.unparse(node.value).partition(".")
            owner = f"{imported.get(first)}.{rest}".rstrip(".")
            plain = first in imported and owner.replace(".", "").isidentifier()
            if plain and inspect.ismodule(resolve(owner)):
                names.add(f"{owner}.{node.attr}")
    return names


def arguments(function):
    """Each one's name, kind and default."""
    return [
        [each.name, each.kind.name, default_of(each)]
        for each in inspect.signature(function).parameters.values()
    ]


def default_of(argument):
    """Return an argument's default as text that is the same in every run, or None."""
    if argument.default is argument.empty:
        return None
    return "a function" if inspect.isfunction(argument.default) else repr(argument.default)


def shape(thing):
    """How it can be called, and for a class how its public members can."""
    if not inspect.isclass(thing):
        return {"()": arguments(thing)} if callable(thing) else {}
    found = {}
    for name, member in inspect.getmembers(thing):
        owner = next((each for each in thing.__mro__ if name in vars(each)), object)
        if not name.startswith("_") and owner.__module__.startswith("evlab"):
            found[name] = arguments(member) if callable(member) else []
    if dataclasses.is_dataclass(thing):
        found |= {each.name: [] for each in dataclasses.fields(thing)}
    if not issubclass(thing, BaseException | StudyParameters):
        found["()"] = arguments(thing)
    return found


def commands():
    """By command and flag: the default."""
    return {
        name: {flag: repr(option.default) for option in command.params for flag in option.opts}
        for name, command in typer.main.get_command(cli.app).commands.items()
    }


def stand_in(call):
    return eval(call, vars(evlab.standin))


def fingerprint(table):
    """For each column a weighted sum, which allows for the last digits of another machine."""
    weights, sums = np.sqrt(np.arange(1.0, len(table) + 1)), {}
    for name, column in table.items():
        if column.dtype.kind == "M":
            column = (column - pd.Timestamp("2026-01-01")).dt.total_seconds()
        elif column.dtype.kind not in "fi":
            column = column.map(lambda text: float(int.from_bytes(text.encode())))
        sums[name] = float(weights @ column.fillna(-1).to_numpy(float))
    return sums


def city_facts(call):
    city = stand_in(call)
    roads = {name: table.to_numpy().ravel() for name, table in vars(city.travel).items()}
    tables = {"trips": city.trips, "stations": city.stations, "travel": pd.DataFrame(roads)}
    return {name: fingerprint(table) for name, table in tables.items()}


def result_facts(study, city, parameters, options):
    module = getattr(evlab, study)
    result = module.solve(stand_in(city), module.Parameters(**parameters), **options)
    tables = {name: getattr(result, name) for name in ("plan", "unserved", "sites", "staff")}
    return {
        "status": result.status,
        "objective": result.objective,
        "kpis": list(result.kpis),
        "columns": {name: list(table) for name, table in tables.items() if table is not None},
    }


def default_scenario():
    return evlab.Scenario.of(stand_in("nice(6, days=3)"))


def simulation_facts(policy):
    scenario = default_scenario()
    stations = scenario.city.stations["station"]
    rows = [("vehicles", "compact", station, 1) for station in stations]
    rows += [("chargers", "regular", station, 1) for station in stations]
    rows.append(("staff", "06:00-14:00", None, 1))
    assets = pd.DataFrame(rows, columns=["kind", "type", "station", "count"])
    result = evlab.simulate(scenario, assets, policy=policy)
    tables = ("plan", "unserved", "staff", "ledger", "load_curve", "assets")
    return {
        "status": result.status,
        "objective": result.objective,
        "kpis": list(result.kpis),
        "columns": {name: list(getattr(result, name)) for name in tables},
    }


def record(commit):
    names = {f"{module}.{name}" for module in MODULES for name in resolve(module).__all__}
    with zipfile.ZipFile(HERE / f"{commit}-notebooks.zip", "x", zipfile.ZIP_DEFLATED) as archive:
        for path in notebooks.every():
            archive.write(path, path.name)
            names |= names_used(path.read_bytes())
    promises = {
        "names": {name: shape(resolve(name)) for name in sorted([*names, *GIVEN_TO_USERS])},
        "parameters": {
            study: getattr(evlab, study).Parameters().model_dump(mode="json")
            for study in evlab.STUDIES
        },
        "commands": commands(),
        "stand-ins": {call: city_facts(call) for call in STAND_INS},
        "solves": [[solve, result_facts(*solve)] for solve in SOLVES],
        "scenario": default_scenario().settings.model_dump(mode="json"),
        "simulations": {policy: simulation_facts(policy) for policy in POLICIES},
    }
    with (HERE / f"{commit}.json").open("x") as file:
        file.write(as_lines(promises))


def as_lines(promises):
    """One line for each promise."""
    sections = []
    for title, section in promises.items():
        if isinstance(section, dict):
            lines = [f"  {json.dumps(name)}: {json.dumps(each)}" for name, each in section.items()]
            sections.append(f'"{title}": {{\n' + ",\n".join(lines) + "\n}")
        else:
            lines = [f"  {json.dumps(each)}" for each in section]
            sections.append(f'"{title}": [\n' + ",\n".join(lines) + "\n]")
    return "{\n" + ",\n".join(sections) + "\n}\n"


if __name__ == "__main__":
    record(sys.argv[1])
