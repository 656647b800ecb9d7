import re

import openpyxl
import pandas as pd

import evlab
from evlab.experiments import notebooks

NAMES = ["=1+1", "<b>x</b>", "A_&$B", r"$\frac$"]


def test_a_log_becomes_a_report_in_which_names_stay_text(tmp_path):
    city = evlab.standin.nice(4, trips=14, days=2)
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
        "time_limit": 2,
        "jobs": 1,
    }
    notebooks.execute(notebooks.find("your-city"), tmp_path / "done.ipynb", given)

    page = (tmp_path / "your-city" / "report.html").read_text()
    assert "27 trips between 4 stations" in page
    assert "&lt;b&gt;x&lt;/b&gt;" in page
    assert not re.search(r'<b>|(src|href)="(?!data:)', page)
    assert page.count("<img") >= 5

    path = tmp_path / "your-city" / "report.xlsx"
    sheets = pd.read_excel(path, None, engine="openpyxl")
    answers = list(sheets["Answers"]["answer"])
    assert {"Vehicles", "Staff", "Fast chargers", "Charging stations", "Booking rule"} <= {
        each.partition(":")[0] for each in answers if "not answered" not in each
    }
    assert sorted(sheets["Stations"]["station"]) == sorted(NAMES)
    assert list(sheets["Set aside"]["line"]) == [4]
    assert {f"Plan of {study}" for study in evlab.STUDIES} <= sheets.keys()
    cells = (cell for sheet in openpyxl.load_workbook(path) for row in sheet.rows for cell in row)
    assert not any(cell.data_type == "f" for cell in cells)
