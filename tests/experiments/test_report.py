import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from evlab.experiments.index import write_index
from evlab.experiments.report import Report
from evlab.experiments.scorecard import listing, published
from tests.helpers import ROOT


def fleets(values, trips):
    return pd.DataFrame({"fleet_with_wear": values}, pd.Index(trips, name="trips"))


def test_published_values_are_matched_by_row_and_reach_the_index(tmp_path):
    report = Report(tmp_path, "fleet")
    report.describe("stand-in", "2 days")
    report.compare(3, fleets([58.0, 2.0], [100, 3]), "Fleet.")
    assert (tmp_path / "fleet" / "table-3.csv").read_text().splitlines() == [
        "trips,fleet_with_wear,fleet_with_wear_published,data",
        '100,58.0,57.1,"stand-in, reduced run"',
        '3,2.0,,"stand-in, reduced run"',
    ]
    write_index(tmp_path, {"notebooks": {}})
    assert (tmp_path / "scorecard.csv").read_text().splitlines() == [
        "study,item,row,metric,published,ours,interval,verdict,reason,evidence",
        "fleet,table-3,trips=100,fleet_with_wear,57.1,58.0,,matches,Within 5%.,",
    ]
    page = (tmp_path / "index.html").read_text()
    assert all(text in page for text in ("1 of 10", "57.1", "reduced run</span>"))
    assert all(citation in page for citation in listing("papers")["citation"])
    for target in set(re.findall(r'href="([^"]+)"', page)) - {"data:,", "manifest.json"}:
        assert f'id="{target[1:]}"' in page if target[0] == "#" else (tmp_path / target).exists()
    assert 'href="fleet/table-3.tex"' in page


def test_a_cause_is_shown_only_where_taking_it_away_halves_the_distance(tmp_path):
    """The paper has 31.1, 44.9 and 57.1."""
    report, sizes = Report(tmp_path, "fleet"), [50, 75, 100]
    report.compare(3, fleets([41.1, 54.9, 57.0], sizes), "")
    report.explain(3, fleets([35.0, 51.0, 57.1], sizes), "The roads.")
    scores = list(report.scores.values())
    assert [each.evidence for each in scores] == ["shown", "suspected", ""]
    assert scores[0].reason == "Ours is 32.2% above. The roads. Without that, ours is 35."
    report.explain(3, fleets([np.nan, 53.0, 0], sizes), "A misprint.", of_paper=True)
    assert [each.evidence for each in report.scores.values()] == ["shown", "shown", ""]
    assert [each.verdict for each in report.scores.values()] == ["differs", "differs", "matches"]


def test_a_claim_s_cause_is_shown_only_if_its_experiment_bears_it_out(tmp_path):
    report = Report(tmp_path, "assignment")
    report.claims({"reserved_served": 460, "best_window": 1})
    report.explain_claims({"reserved_served": True, "best_window": False}, "The model.")
    assert [each.evidence for each in report.scores.values()] == ["shown", "suspected"]


def test_a_record_of_format_1_opens_whole(tmp_path):
    shutil.copytree(ROOT / "tests" / "stored" / "report-format-1", tmp_path / "assignment")
    write_index(tmp_path, {"notebooks": {}})
    scores = pd.read_csv(tmp_path / "scorecard.csv").fillna("")
    assert scores.groupby(["verdict", "evidence"]).size().to_dict() == {
        ("differs", "suspected"): 14,
        ("matches", ""): 4,
    }


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_widest_and_the_longest_tables_fit_an_a4_page(tmp_path):
    inputs = []
    for study, number, keys in [("fleet", 7, 2), ("chargers", 3, 3), ("staff", "5.1", 3)]:
        table = published(study, number)
        Report(tmp_path, study).compare(number, table.set_index(list(table)[:keys]), "50% & more.")
        inputs.append(rf"\input{{{study}/table-{number}.tex}} \ref{{tab:{study}-{number}}}")
    head = r"\documentclass[a4paper]{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "all.tex").write_text("\n".join([head, *inputs, r"\end{document}"]))
    for _ in range(2):
        command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "all.tex"]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    log = (tmp_path / "all.log").read_text(errors="replace")
    assert not re.findall("Overfull|Float too large|undefined", log)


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
