import re

import openpyxl
import pandas as pd
from pytest import approx

import evlab
from evlab.experiments import notebooks

NAMES = ["=1+1", "<b>x</b>", "A_&$B", r"$\frac$"]


def test_a_log_becomes_a_report_in_which_names_stay_text(tmp_path):
    city = evlab.standin.nice(4, trips=14, days=8)
    renamed = dict(zip(city.stations["station"], NAMES, strict=True))
    log = city.trips.replace(renamed).rename(columns={"start": "Abfahrt"})
    log.loc[2, "destination"] = None
    log.to_csv(tmp_path / "trips.csv", sep=";", index=False)
    city.stations[["station", "lat", "lon"]].replace(renamed).to_excel(
        tmp_path / "s.xlsx", index=False, engine_kwargs={"options": {"strings_to_formulas": False}}
    )
    given = {
        "trips": str(tmp_path / "trips.csv"),
        "stations": str(tmp_path / "s.xlsx"),
        "columns": {"start": "Abfahrt"},
        "out": str(tmp_path),
        "vehicle_cost": 7,
        "waiting_cost": 15,
        "charger_cost": 12,
        "range_km": 150,
        "charge_minutes": 300,
        "jobs": 1,
    }
    notebooks.execute(notebooks.find("your-city"), tmp_path / "done.ipynb", given)

    page = (tmp_path / "your-city" / "report.html").read_text()
    assert "111 trips between 4 stations" in page
    assert "&lt;b&gt;x&lt;/b&gt;" in page
    assert not re.search(r'<b>|(src|href)="(?!data:)', page)
    assert page.count("<img") >= 5

    path = tmp_path / "your-city" / "report.xlsx"
    sheets = pd.read_excel(path, None, engine="openpyxl")
    answers = list(sheets["Answers"]["answer"])
    ledger = sheets["Ledger"].set_index("line").iloc[:, 0]
    assert ledger.drop("Profit").sum() == approx(ledger["Profit"])
    assert ledger["Profit"] == approx(sheets["Days"]["profit"].mean())
    assert ledger["Profit"] == approx(sheets["Alternatives"]["profit"][0])
    assert f"Profit: {ledger['Profit']:,.0f} EUR a day" in answers[1]
    vehicles = sheets["Stations"]["vehicles: compact"].sum()
    assert f"Vehicles: {vehicles} of type compact" in answers[0]
    assert ledger["Vehicles"] == -7 * vehicles
    assert "(&#39;06:00" not in page
    assert "waiting_cost has no effect" in page
    assert "only the demand that was served" in page
    assert sorted(sheets["Stations"]["station"]) == sorted(NAMES)
    assert list(sheets["Set aside"]["line"]) == [4]
    cells = (cell for sheet in openpyxl.load_workbook(path) for row in sheet.rows for cell in row)
    assert not any(cell.data_type == "f" for cell in cells)
