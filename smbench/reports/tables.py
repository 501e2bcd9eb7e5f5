"""Tables as CSV, Markdown and LaTeX, in each of which users' text stays text."""

import re
from collections.abc import Sequence

from smbench.errors import printable
from smbench.files.writing import delimited
from smbench.registry.specs import spec_text
from smbench.reports import words
from smbench.runs.rows import Run
from smbench.runs.verdicts import Difference

_CSV_FIELDS = (
    *("graph", "sparsifier", "params", "pv", "pe", "degree_limit", "query_limit", "target", "adaptive", "status"),
    *("message", "queries", "max_degree", "mean_degree", "rounds", "value", "optimum", "ratio", "ratio_low"),
    *("ratio_high", "trials", "repeats", "seconds"),
)
_DIFFERENCE_FIELDS = (
    *("graph", "pv", "pe", "degree_limit", "query_limit"),
    *("first", "second", "difference", "low", "high", "verdict"),
)
_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "`": "{`}",
    "–": "--",
    "µ": r"$\mu$",
}
_TEXT_COLUMNS = 5  # the others hold numbers


def results_csv(run: Run) -> str:
    records = (vars(row) | {"params": spec_text("", row.params)[1:]} for row in run.rows)
    return "".join(delimited([_CSV_FIELDS, *([record[key] for key in _CSV_FIELDS] for record in records)]))


def differences_csv(differences: Sequence[Difference]) -> str:
    records = (difference.to_dict() for difference in differences)
    return "".join(
        delimited([_DIFFERENCE_FIELDS, *([record[key] for key in _DIFFERENCE_FIELDS] for record in records)])
    )


def _cells(run: Run) -> list[list[str]]:
    """The table for reading, titles first. Adaptive rows come last, and only they have rounds."""
    has_rounds, places = any(row.adaptive for row in run.rows), words.digits(run)
    table = [
        [
            "graph",
            "p_v",
            "p_e",
            "budget",
            "sparsifier",
            "queries",
            "degree",
            *["rounds"] * has_rounds,
            "ratio",
            "95% interval",
        ]
    ]
    for row in sorted(run.rows, key=lambda row: row.adaptive):
        chances = ["individual" if p is None else f"{p:g}" for p in (row.pv, row.pe)]
        sizes = map(words.count, [row.queries, row.max_degree, *[row.rounds] * has_rounds])
        outcome = words.ratio(row, places) if row.status == "ok" else row.status
        table.append([row.graph, *chances, words.budget(row), row.label, *sizes, outcome, words.interval(row, places)])
    return [[printable(cell) for cell in cells] for cells in table]


def results_markdown(run: Run) -> str:
    def escape(text: str) -> str:
        text = re.sub(r"[\\`*_\[\]|~$]", r"\\\g<0>", text)
        return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")

    titles, *rows = ([escape(cell) for cell in cells] for cells in _cells(run))
    rule = ["---" if column < _TEXT_COLUMNS else "---:" for column in range(len(titles))]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in (titles, rule, *rows)) + f"\n{words.method(run)}\n"


def results_latex(run: Run) -> str:
    """A ``tabular`` that needs no package."""
    titles, *rows = _cells(run)
    lines = [" & ".join(cell.translate(str.maketrans(_LATEX)) for cell in cells) + r" \\" for cells in (titles, *rows)]
    lines[0] = lines[0].replace(r"p\_v", "$p_v$").replace(r"p\_e", "$p_e$")
    start = rf"\begin{{tabular}}{{{'l' * _TEXT_COLUMNS}{'r' * (len(titles) - _TEXT_COLUMNS)}}}"
    return "\n".join(
        [f"% {words.method(run)}", start, r"\hline", lines[0], r"\hline", *lines[1:], r"\hline", r"\end{tabular}", ""]
    )
