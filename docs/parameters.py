"""Rewrites each page's table of parameters from their definitions: python docs/parameters.py"""

import re
from pathlib import Path

import evlab
from evlab.realtime.parameters import RealTimeParameters

PAGES = [*evlab.STUDIES, "realtime"]
HEAD = "| Name | Default | Unit | Meaning |\n|---|---|---|---|\n"


def rows(study: str) -> list[str]:
    lines = []
    for name, value, unit, meaning in getattr(evlab, study).Parameters().table().itertuples():
        shown = f"{value:g}" if isinstance(value, float) else value
        lines.append(f"| `{name}` | {shown} | {unit} | {meaning} |\n")
    return lines


def table(page: str) -> str:
    """The staff study's share of the real-time parameters stands on their common page."""
    common = RealTimeParameters.model_fields
    shared = [row for row in rows("staff") if row.split("`")[1] in common]
    if page in ("relocation", "staff"):
        return HEAD + "".join(row for row in rows(page) if row not in shared)
    return HEAD + "".join(shared if page == "realtime" else rows(page))


if __name__ == "__main__":
    for page in PAGES:
        path = Path(__file__).with_name(f"{page}.md")
        before, after = re.split(re.escape(HEAD) + r"(?:\|.*\n)*", path.read_text(encoding="utf-8"))
        path.write_text(before + table(page) + after, encoding="utf-8")
