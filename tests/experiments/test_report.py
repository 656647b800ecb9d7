import pandas as pd

from evlab.experiments.index import write_index
from evlab.experiments.report import Report


def test_published_values_are_matched_by_row_and_reach_the_index(tmp_path):
    ours = pd.DataFrame({"fleet_with_wear": [70.0, 2.0]}, pd.Index([125, 3], name="trips"))
    report = Report(tmp_path, "fleet")
    report.describe("stand-in", "2 days")
    report.compare(3, ours, "Fleet.")
    assert (tmp_path / "fleet" / "table-3.csv").read_text().splitlines() == [
        "trips,fleet_with_wear,fleet_with_wear_published,data",
        '125,70.0,69.2,"stand-in, reduced run"',
        '3,2.0,,"stand-in, reduced run"',
    ]
    write_index(tmp_path, {"notebooks": {}})
    assert (tmp_path / "scorecard.csv").read_text().splitlines() == [
        "study,item,row,metric,published,ours,interval,verdict,reason",
        "fleet,table-3,trips=125,fleet_with_wear,69.2,70.0,,matches,Within 5%.",
    ]
    page = (tmp_path / "index.html").read_text()
    assert all(text in page for text in ("1 of 10", "69.20", "reduced run</span>"))


def test_text_stays_text(tmp_path):
    table = pd.DataFrame({"name": ["<b>x</b>", "A_&$B"]}, pd.Index(["50%", "=1+1"], name="key"))
    report = Report(tmp_path, "fleet")
    report.describe("R&D <u>")
    shown = report.table("x", table, "95% sure.").to_html()
    write_index(tmp_path, {"notebooks": {}})
    for html in (shown, (tmp_path / "index.html").read_text()):
        assert "&lt;b&gt;x" in html
        assert not any(tag in html for tag in ("<b>", "<u>"))
    latex = (tmp_path / "fleet" / "table-x.tex").read_text()
    assert all(text in latex for text in (r"A\_\&\$B", r"50\%", r"95\% sure. Data: R\&D"))
    assert "\n'=1+1," in (tmp_path / "fleet" / "table-x.csv").read_text()
