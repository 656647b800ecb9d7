"""The report on a result of `optimise`. Each figure in it is read from that result."""

from itertools import takewhile
from pathlib import Path

import pandas as pd

from evlab import files, plots
from evlab.data.city import as_date
from evlab.data.stations import labels
from evlab.experiments.assumptions import assumed_prices, scenario_table
from evlab.experiments.document import Document, workbook
from evlab.folders import locked, replace_together
from evlab.operations.choice.alternatives import FORECAST, ONE_MORE, RECOMMENDED, SIZE
from evlab.operations.choice.notes import HAS_BOUND, NO_BOUND
from evlab.operations.ledger import COSTS
from evlab.plots.operations import has_other_sizes
from evlab.plots.results import of_day
from evlab.plots.stations import has_map
from evlab.result import Result, tables_of
from evlab.scenario.checking import assumed_values
from evlab.scenario.period import Day
from evlab.scenario.scenario import Scenario

ASSUMPTIONS = (
    "A log holds only the demand that was served. People who found no vehicle are not in it, and "
    "neither are those whom a better service would attract.",
    "Users keep their times and places whatever the fleet. One who finds no vehicle is lost, and "
    "costs only that trip's revenue.",
    "The profit needs staff and charging to be directed as well as evlab's policy auto does it.",
    "The interval is that of a mean over days like those tested. It does not cover other seasons, "
    "or prices that are assumed wrongly.",
)
PHRASES = {
    "vehicles": "{count:,} of type {name}",
    "chargers": "{count:,} of type {name}",
    "staff": "{count:,} on {name}",
}
ON_THE_LIMIT = {
    "time limit": (
        "The clock ended the search, so another run may recommend other assets. Raise time_limit "
        "to search further. For an answer that repeats, set work_limit to a number of choices that "
        "fit into that time."
    ),
    "work limit": "The search ended at its work_limit. Raise that to search further.",
}
Sheets = dict[str, pd.DataFrame]


def write_advice(
    folder: Path, title: str, scenario: Scenario, result: Result, day: Day, remarks: list[str]
) -> None:
    """Write `report.html`, `report.xlsx` and `assets.csv`, and show the report in the notebook.

    The three replace those of an earlier run together, or not at all.
    """
    report = Document(title)
    tables = tables_of(result)
    _recommend(report, scenario, result)
    sheets = _ledger(report, result) | _places(report, scenario, result, day)
    sheets |= _trade_offs(report, result) | _grid(report, scenario, result)
    sheets |= _losses(report, result) | _assumptions(report, scenario, result, remarks)
    sheets |= {
        "Assets": tables["assets"],
        "Plan": result.plan,
        "Journeys of staff": tables["staff"],
    }
    report.text(
        "The workbook report.xlsx has every table in full, and the audited plan. The plan and the "
        "journeys of staff cover both the days seen and the days tested. The ledger, the load and "
        "the lost trips cover only the days tested."
    )
    answers = {"Answers": pd.DataFrame({"answer": report.answers})}
    contents = {
        "assets.csv": files.as_csv(tables["assets"]),
        "report.xlsx": workbook(answers | sheets),
        "report.html": report.page(),
    }
    with locked(folder, writing=True):
        replace_together(folder, contents, stale=())


def _recommend(report: Document, scenario: Scenario, result: Result) -> None:
    kpis, currency, tables = result.kpis, scenario.settings.currency, tables_of(result)
    days, counts = (
        tables["ledger"]["day"],
        tables["assets"].groupby(["kind", "type"])["count"].sum(),
    )
    parts = []
    for kind, form in PHRASES.items():
        own = counts[kind].items() if kind in counts else ()
        phrases = [form.format(count=count, name=name) for name, count in own]
        parts.append(f"{kind.capitalize()}: {', '.join(phrases) or 'none'}.")
    lead = "Recommended" if result.objective is not None else "Closest to what was asked"
    report.lead(" ".join([f"{lead}.", *parts]))
    interval = f" (95% interval: {kpis['profit_low']:,.0f} to {kpis['profit_high']:,.0f})"
    report.lead(
        f"Profit: {kpis['profit']:,.0f} {currency} a day{interval if len(days) > 1 else ''}, from "
        f"{days.iloc[0]} to {days.iloc[-1]}. Of {kpis['trips']:,.0f} trips a day, "
        f"{kpis['served']:,.0f} are served ({kpis['served'] / (kpis['trips'] or 1):.0%})."
    )
    if assumed := assumed_prices(scenario, result):
        report.lead(assumed)
    for note in takewhile(lambda note: note not in (HAS_BOUND, NO_BOUND), result.notes):
        report.lead(note)
    if result.stop in ON_THE_LIMIT:
        report.lead(ON_THE_LIMIT[result.stop])


def _ledger(report: Document, result: Result) -> Sheets:
    amounts = {"Revenue": result.kpis["revenue"]}
    amounts |= {name.removeprefix("cost_of_").capitalize(): 0 - result.kpis[name] for name in COSTS}
    amounts["Profit"] = result.kpis["profit"]
    unit = f"{result.parameters['currency']} a day"
    table = pd.DataFrame({"line": list(amounts), unit: list(amounts.values())})
    report.heading("The ledger")
    report.table(table, "Means over the days tested. Peak is the charge for peak power.")
    report.figure(plots.ledger(result), "Day by day. The profit is the gap above the bars.")
    if result.bound is not None:
        report.text(
            f"Even with hindsight and free charging points, no assets could have earned over "
            f"{result.bound:,.0f} a day on these days."
        )
    return {"Ledger": table, "Days": tables_of(result)["ledger"]}


def _places(report: Document, scenario: Scenario, result: Result, day: Day) -> Sheets:
    city, tables = scenario.city, tables_of(result)
    placed = tables["assets"][tables["assets"]["kind"] != "staff"]
    table = pd.DataFrame({"name": labels(city)})
    for (kind, name), rows in placed.groupby(["kind", "type"], sort=False):
        table[f"{kind}: {name}"] = rows.set_index("station")["count"].reindex(
            table.index, fill_value=0
        )
    vehicles, chargers = (
        table.filter(regex=f"^{kind}: ").sum(axis="columns") for kind in ("vehicles", "chargers")
    )
    report.heading("Where things go")
    if has_map(city):
        sites = pd.DataFrame({"built": chargers.clip(0, 1), "vehicles": vehicles}).reset_index()
        caption = "Chargers, and the vehicles on the morning of the first day seen."
        report.figure(plots.design_map(city, sites), caption)
    used = table.loc[(vehicles + chargers).sort_values(ascending=False, kind="stable").index]
    used = used[(vehicles + chargers)[used.index] > 0].reset_index()
    if (used["name"] == used["station"]).all():
        used = used.drop(columns="name")
    caption = "Every station that gets something. Vehicles stand there on the first day seen."
    report.table(used, caption, rows=len(used))
    days = tables["ledger"].set_index("day")["served"]
    shown = str(days.idxmax() if day is None else as_date(day))
    if shown not in days:
        report.text(f"{shown} is not among the days tested, so the busiest of them is drawn.")
        shown = str(days.idxmax())
    rows = of_day(result.plan, shown)
    if len(rows):
        report.figure(plots.activity(rows), f"What the fleet does on {shown}.")
        report.map(plots.explore(city, result, day=shown), "The same day, on the map.")
    else:
        report.text(f"No vehicle sets out or begins to charge on {shown}.")
    return {"Stations": table.reset_index()}


def _trade_offs(report: Document, result: Result) -> Sheets:
    table = tables_of(result)["alternatives"]
    table = table.assign(served_share=100 * table["served_share"])
    table = table.rename(columns={"served_share": "served (%)", "fleet_size": "vehicles"})
    report.heading("Trade-offs")
    report.text(
        "Each alternative is played through the same days. Its gain is the profit a day over the "
        "recommendation's, with a 95% interval; one that spans 0 shows no clear difference. The "
        "recommendation was chosen without these days, so another may do better on them."
    )
    gains = ["served (%)", "profit", "gain", "gain_low", "gain_high"]
    if has_other_sizes(result):
        report.figure(plots.trade_off(result), "Bars are the intervals of the gains.")
        sizes = table[table["question"].isin([RECOMMENDED, SIZE])].sort_values("vehicles")
        columns = ["vehicles", "chargers", "staff", *gains]
        report.table(sizes[columns], "Smaller and larger systems.")
    else:
        report.text("No smaller or larger system was played, so none is compared here.")
    more, off = (table[table["question"] == each] for each in (ONE_MORE, FORECAST))
    report.table(
        more[["change", "added", *gains[2:]]].rename(columns={"change": "one more"}),
        "What one more would bring, after its own cost: the mean for each of those added.",
    )
    report.table(
        off[["change", *gains]].rename(columns={"change": "if"}),
        "The recommended assets, if the world is not as forecast. Other prices of power are "
        "applied to the same plan.",
    )
    return {"Alternatives": table}


def _grid(report: Document, scenario: Scenario, result: Result) -> Sheets:
    load = tables_of(result)["load_curve"]
    peaks = load.groupby("station")["kw"].max().nlargest(len(load)).reset_index(name="peak (kW)")
    peaks.insert(1, "name", peaks["station"].map(labels(scenario.city)))
    report.heading("The load on the grid")
    report.text(
        f"The fleet takes {result.kpis['grid_kwh']:,.0f} kWh a day, of which "
        f"{result.kpis['closing_kwh']:,.0f} refill the batteries at the end and are not drawn "
        f"below. No station draws more than {result.kpis['peak_kw']:,.1f} kW."
    )
    report.figure(plots.load(result), "The power of all stations together.")
    report.table(peaks, "The stations that draw most.", rows=5)
    return {"Peaks": peaks}


def _losses(report: Document, result: Result) -> Sheets:
    causes = {
        name.removeprefix("lost_").replace("_", " "): count
        for name, count in result.kpis.items()
        if name.startswith("lost_") and count
    }
    table = pd.DataFrame({"cause": list(causes), "trips a day": list(causes.values())})
    report.heading("What is lost, and why")
    if causes:
        report.table(table, "The trips that are not served.")
        report.figure(plots.lost(result), "When they would have started.")
    else:
        report.text("Every trip is served.")
    return {"Lost trips": result.unserved}


def _assumptions(
    report: Document, scenario: Scenario, result: Result, remarks: list[str]
) -> Sheets:
    city = scenario.city
    start = city.trips["start"]
    report.heading("Assumptions")
    report.text(
        f"The log has {len(city.trips):,} trips between {len(city.stations):,} stations, from "
        f"{start.min():%Y-%m-%d} to {start.max():%Y-%m-%d}."
    )
    notes = [*ASSUMPTIONS, *remarks, *result.notes]
    in_the_table = set(assumed_values(scenario.settings))
    notes = [note for note in notes if note not in in_the_table]
    report.bullets(note for note in notes if note not in report.answers)
    inputs = scenario_table(scenario)
    report.table(inputs, "The scenario. Replace any value that is not yours.", rows=len(inputs))
    report.table(city.dropped.drop(columns="file"), "Rows set aside, as they were written.", rows=5)
    return {
        "Assumptions": pd.DataFrame({"assumption": notes}),
        "Parameters": inputs,
        "Set aside": city.dropped,
    }
