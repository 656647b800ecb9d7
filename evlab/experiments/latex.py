"""Tables that fit the text of an A4 page in LaTeX's article class. They need `booktabs` alone."""

import re
from collections.abc import Iterator, Sequence

from evlab.experiments import layout
from evlab.experiments.layout import LONGEST_TEXT, Measure

PAGE_CHARACTERS = 80  # a digit in \footnotesize has 4.25 of the text's 345 points
PAGE_LINES = 50  # of a table's rows and headers, beside its caption
RULES_AS_LINES = 3  # the height of a panel's rules, and of the space below it

SPECIAL = {each: f"\\{each}" for each in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "\n": " ",
    layout.BLANK: "--",
}


def escaped(text: str) -> str:
    return text.translate(str.maketrans(SPECIAL))


def as_latex(keys: Sequence[Measure], values: Sequence[Measure], caption: str, label: str) -> str:
    """A wide table is split into panels, and a long one goes on in further floats."""
    panels = layout.panels(keys, values, PAGE_CHARACTERS)
    pages, used = list[list[str]](), PAGE_LINES
    for panel in panels:
        for tabular, height in _tabulars(panel):
            if used + height > PAGE_LINES:
                pages.append([])
                used = 0
            pages[-1].append(tabular)
            used += height
    label = re.sub(r"[^A-Za-z0-9.:-]", "-", label)
    first = [rf"\caption{{{escaped(caption)}}}", rf"\label{{{label}}}"]
    further = [r"\addtocounter{table}{-1}", r"\caption[]{Continued.}"]
    floats = [
        [
            r"\begin{table}[htbp]",
            *(further if number else first),
            r"\medskip\centering\footnotesize\setlength{\tabcolsep}{4pt}",
            "\n\n\\bigskip\n".join(tabulars),
            r"\end{table}",
        ]
        for number, tabulars in enumerate(pages)
    ]
    return "\n".join(line for lines in floats for line in lines) + "\n"


def _tabulars(panel: Sequence[Measure]) -> Iterator[tuple[str, int]]:
    """The panel in as many pieces as its rows need, each with its height in lines."""
    columns = [(column, each.numeric) for each in panel for column in each.columns]
    cells = [[_cell(text, numeric) for text in column] for column, numeric in columns]
    rows = [" & ".join(row) + r" \\" for row in zip(*cells, strict=True)]
    longest = max(len(text) for column, _ in columns for text in ["", *column])
    row_lines = 1 if longest <= LONGEST_TEXT else 1 + longest // (LONGEST_TEXT - 8)
    head_lines = max(len(each.lines) + each.paired for each in panel) + RULES_AS_LINES
    kinds = "".join(_alignment(*each) for each in columns)
    step = max(1, (PAGE_LINES - head_lines) // row_lines)
    for first in range(0, max(len(rows), 1), step):
        own = rows[first : first + step]
        lines = [
            rf"\begin{{tabular}}{{@{{}}{kinds}@{{}}}}",
            r"\toprule",
            *_head(panel),
            r"\midrule",
        ]
        lines += [*own, r"\bottomrule", r"\end{tabular}"]
        yield "\n".join(lines), head_lines + row_lines * len(own)


def _alignment(column: list[str], numeric: bool) -> str:
    if max(map(len, column), default=0) > LONGEST_TEXT:
        return f"p{{{LONGEST_TEXT / 2:g}em}}"
    return "r" if numeric else "l"


def _cell(text: str, numeric: bool) -> str:
    return text.replace("-", "$-$").replace(layout.BLANK, "--") if numeric else escaped(text)


def _head(panel: Sequence[Measure]) -> Iterator[str]:
    titles, sources, rules = [], list[str](), []
    for each in panel:
        side = "c" if each.paired else "r" if each.numeric else "l"
        lines = r" \\ ".join(map(escaped, each.lines))
        title = rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{lines}\end{{tabular}}"
        if each.paired:
            title = rf"\multicolumn{{2}}{{c}}{{{title}}}"
            rules.append(rf"\cmidrule(lr){{{len(sources) + 1}-{len(sources) + 2}}}")
        titles.append(title)
        sources += layout.SOURCES if each.paired else [""]
    yield " & ".join(titles) + r" \\"
    if rules:
        yield "".join(rules)
        yield " & ".join(sources) + r" \\"
