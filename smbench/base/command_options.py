"""The options of each command, declared once for its flags and for its Python function.

Each table below maps an option's name to its `Declaration`. `cli/options.py` makes a command's
flags from its table, and `docstrings.py` puts the same texts into the docstring of the
function behind the command. The tables stand here, and not in ``api/``, because ``--help`` must
not wait for numpy to be imported.

To add an option, declare it here, and add an argument of that name to the function in ``api/``.
"""

import inspect
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeAlias

from smbench.base.settings import (
    ENVIRONMENT_SETTINGS,
    EXPLAIN_SETTINGS,
    OBJECTIVE_SETTINGS,
    OUTPUT,
    READING,
    SEARCH_SETTINGS,
    SETTINGS,
    SPEC,
    Declaration,
)

Options: TypeAlias = dict[str, Declaration]

REQUIRED = inspect.Parameter.empty
"""The default of an option that must be given."""
WITH_COMMAS = ",.."
"""How a metavar ends if the option takes several values with commas between them."""

_FOR_READING_PLANS: Options = {
    "after": Declaration(
        str,
        "PLAN",
        "An earlier plan, with its outcomes filled in.",
        several=True,
        heading=READING.title,
    ),
    "encoding": Declaration(
        str, "NAME", "The plan's text encoding, if it is guessed wrongly.", heading=READING.title
    ),
    "trust_labels": Declaration(
        bool,
        None,
        "Do not check the plan for names that a spreadsheet may have changed.",
        default=False,
        heading=READING.title,
    ),
}


def _common(names: str) -> Options:
    """Return options that several commands have, with their usual defaults and one value each.

    ``names`` has spaces between them. Each names a setting, or an option for reading plans.
    """
    known = SETTINGS | _FOR_READING_PLANS
    options = {}
    for name in names.split():
        declared = known[name]
        if declared.grid:
            # The one value stays text until it is checked, as it may be 50% or none.
            declared = declared._replace(takes=str, several=False, default=None)
        options[name] = declared
    return options


def _of_study(names: Iterable[str], *, grids: bool = False) -> Options:
    """Return the options for some settings that go into a study.

    With ``grids``, the help of each `Declaration.grid` shows that it takes several values. The
    options have no default, so that the value in a study file stands unless the flag is given.
    """
    options = {}
    for name in names:
        declared = SETTINGS[name]
        if type(declared.default) is int:  # `isinstance` would let in the switches' bools
            declared = declared._replace(help=f"{declared.help} Default: {declared.default}.")
        if grids and declared.grid:
            declared = _showing_several_values(declared)
        options[name] = declared._replace(default=None)
    return options


def _showing_several_values(declared: Declaration) -> Declaration:
    if declared.takes == SPEC:
        # The commas in a SPEC belong to its parameters, so its flag is repeated instead.
        return declared._replace(grid=False)
    return declared._replace(metavar=f"{declared.metavar}{WITH_COMMAS}")


def _switch(help: str, *, default: bool = False) -> Declaration:
    return Declaration(bool, None, help, default)


def _output(metavar: str, help: str, default: Any = None) -> Declaration:
    flags = SETTINGS["output"].flags
    return Declaration(Path, metavar, help, default, flags, heading=OUTPUT.title)


def _sparsifier(help: str, default: Any = REQUIRED, *, several: bool = False) -> Declaration:
    return Declaration(str, "SPEC", help, default, SETTINGS["sparsifiers"].flags, several)


def _graphs(help: str) -> Declaration:
    return Declaration(str, "SPEC", help, flags=SETTINGS["graphs"].flags, several=True)


# Comparing algorithms

RUN = _of_study(SETTINGS, grids=True)

REPORT: Options = {
    "study": Declaration(int, "N", "Show an earlier study in the folder; the first is 1."),
    "baseline": Declaration(
        str, "NAME", "Show each algorithm's paired difference from this one, which the run has."
    ),
    "rename": Declaration(str, "OLD=NEW", "Show an algorithm under a new name.", several=True),
    "x": Declaration(
        str,
        "AXIS",
        "Draw along queries, cost, degree, pv, pe, vertices or a parameter; "
        "over years, also along run or group.",
        several=True,
    ),
    "y": Declaration(
        str,
        "AXIS",
        "Draw ratio, difference, seconds, queries, cost, degree, limit or a metric; "
        "over years, also transplants, tests, waiting, matched or wait.",
        several=True,
    ),
    "where": Declaration(
        str, "AXIS=V,..", "Draw only the results with these values, such as pe=0.5.", several=True
    ),
    "files": _switch("Write the page, the figures and the tables.", default=True),
    "output": _output(
        "DIR", "Where the files go. Default: DIR/report, BUNDLE-report, or for several ./report."
    ),
    **_common("full rows force json"),
}

COMPARE: Options = {
    "threshold": Declaration(float, "X", "The largest fall in the ratio that is accepted.", 0.005),
    "queries_threshold": Declaration(
        float, "X", "The largest rise in queries that is accepted, as a share.", 0.02
    ),
    "degree_threshold": Declaration(int, "N", "The largest rise in degree that is accepted.", 0),
    "strict": _switch("Also exit with 1 if the new run lacks a row of the old."),
    "rows": _switch("Show every row, and not only the worst."),
    **_common("json"),
}

HISTORY: Options = {
    "repo": Declaration(Path, "DIR", "The git repository.", Path()),
    "bench": Declaration(
        str, "REGEX", "Run only the benchmarks whose names match.", flags=("--bench", "-b")
    ),
    "sparsifiers": _sparsifier(
        "A program to track, such as ./mine, by its path in the repository.", None, several=True
    ),
    "build": Declaration(str, "COMMAND", "What builds the programs in each commit, such as make."),
    "quick": _switch("Take fewer timings."),
    "factor": Declaration(float, "X", "The slowdown that counts as a regression.", 1.5),
    "publish": _switch("Write a web site of the trends.", default=True),
    **_common("plugins force json"),
}

ANALYZE: Options = {
    "epsilon": Declaration(float, "X", "The paper's epsilon.", 0.1),
    "tau": Declaration(
        float,
        "X",
        "An edge is crucial if the best matching holds it with this chance. Default: the theory's.",
    ),
    "rounds": Declaration(int, "R", "The rounds of Algorithm 1.", 20),
    "constant": Declaration(float, "C", "The open constant in the theory's beta.", 1.0),
    "ties": Declaration(
        str, "RULE", "How to choose among equally good matchings: random or fixed.", "random"
    ),
    "output": _output("FILE", "Write a CSV row for every edge."),
    **_common("pv pe trials seed jobs plugins force json"),
}

# Publishing and checking results

_EARLIER_STUDY = Declaration(int, "N", "Take an earlier study in the folder; the first is 1.")

BUNDLE: Options = {
    "graphs": _graphs("Put this graph of your own in, without its names. Write it as for run."),
    "study": _EARLIER_STUDY,
    "output": _output("FILE", "The zip to write. Default: DIR.zip."),
    **_common("plugins force"),
}

VERIFY: Options = {
    "graphs": _graphs("A graph of the run that is neither generated nor in the bundle."),
    "study": _EARLIER_STUDY,
    "seed": Declaration(int, "N", "Decides the fresh trials. Default: a random one."),
    "strict": _switch("Also exit with 1 if a row cannot be verified."),
    "limits": _switch(
        "Refuse a run that would take very much time or memory to check.", default=True
    ),
    "rows": _switch("Show every wrong row, and not only the first ten."),
    **_common("jobs json"),
}

# Seeing why an algorithm loses

WORST: Options = {
    "sparsifier": _sparsifier("The algorithm to put to the test."),
    "against": Declaration(
        str, "SPEC", "Seek the largest loss to this rival, not the lowest ratio."
    ),
    "weighted": _switch("Try graphs whose edges differ in weight."),
    "vertices": Declaration(int, "N", "The most vertices that a graph may have.", 200),
    "pool_vertices": Declaration(
        int, "N", "A further limit for pools, which are slower to measure.", 30
    ),
    "candidates": Declaration(int, "N", "How many graphs to try.", 4000),
    "output": _output("DIR", "Where the graph and its drawing go.", Path("worst")),
    **_common("json"),
    **_of_study(SEARCH_SETTINGS),
}

EXPLAIN: Options = {
    "exact": SETTINGS["exact"]._replace(
        default=None,
        help="Sum over all outcomes instead of sampling them. It takes up to 16 edges.",
    ),
    "sparsifiers": _sparsifier("One of the two algorithms to compare.", several=True),
    "output": _output("DIR", "Write the figures and tables here."),
    **_common("json"),
    **_of_study(name for name in EXPLAIN_SETTINGS if name != "exact"),
}

# Tuning and learning. These functions have no command, so the tables only document them.

OBJECTIVE_REPEATS = 5
"""A score has no interval, for which a study needs more. With five, the luck of a sparsifier's
plans adds about as much noise as 200 trials do."""

OBJECTIVE = _of_study(["graphs", *OBJECTIVE_SETTINGS], grids=True)
OBJECTIVE["repeats"] = OBJECTIVE["repeats"]._replace(
    help=f"The most calls of a sparsifier on each graph. Default: {OBJECTIVE_REPEATS}."
)

ENVIRONMENT = _of_study(["graphs", *ENVIRONMENT_SETTINGS], grids=True)

# Working with one's own pool

INSPECT = _common("pv pe cycles chains edge_cost vertex_cost time_limit seed plugins json")

EXPORT: Options = {
    "output": _output(
        "PATH", "A file ending in .csv, .tsv, .xlsx or .graphml, or a folder.", REQUIRED
    ),
    "format": Declaration(
        str,
        "NAME",
        "The format, if the ending does not say; or protocol. Default for a folder: csv.",
    ),
    "probabilities": Declaration(
        int,
        "TRIALS",
        "Add the column q_edge: how often each edge is in the best matching, over so many trials.",
    ),
    **_common("pv pe cycles chains degree queries budget edge_cost vertex_cost seed plugins force"),
}

SPARSIFY: Options = {
    "sparsifier": _sparsifier("The algorithm that chooses.", "marginal"),
    "must": Declaration(str, "FILE", "A table of tests that must be in the plan.", several=True),
    "never": Declaration(str, "FILE", "A table of tests that must not be in it.", several=True),
    "ceiling": SETTINGS["ceiling"]._replace(help="Say how much any other plan could gain."),
    **_common("ceiling_effort"),
    "group": Declaration(
        str,
        "COLUMN",
        "Show how much of its chance each group of patients keeps, by a column of the vertex "
        "table, or none. Default: cPRA or PRA, if that is quick.",
    ),
    "output": _output("PLAN", "Where to write: .csv or .xlsx.", REQUIRED),
    **_common("degree queries budget edge_cost vertex_cost pv pe rules cycles chains time_limit"),
    **_common("after encoding trust_labels seed timeout plugins force json"),
}

_SETTINGS_OF_EVALUATE = (
    "ceiling ceiling_effort degree queries budget edge_cost vertex_cost separately pv pe truth "
    "rules untested cycles chains gap time_limit trials precision exact engine"
)

EVALUATE: Options = {
    "chances": Declaration(Path, "FILE", "Write each vertex's chance of a match."),
    "group": Declaration(
        str,
        "COLUMN",
        "Average those chances by a column of the vertex table, with numbers in bands.",
    ),
    **_common("after encoding trust_labels seed jobs plugins force json"),
    **_of_study(_SETTINGS_OF_EVALUATE.split(), grids=True),
}

MATCH: Options = {
    "pe": Declaration(
        str, "P", "With 1, no test can fail, so that checks on people confirm an edge."
    ),
    "dropped": Declaration(str, "LABEL,..", "Vertices or donors who dropped out.", several=True),
    "strict": _switch("Refuse if anything that could bear on a transplant was not understood."),
    "output": _output(
        "FILE", "Save the matching, as .csv, or as .xlsx with a sheet to check and sign."
    ),
    "rules": Declaration(
        str,
        "SPEC",
        "How to choose among the tests that passed: confirmed, which takes the heaviest matching, "
        "uk, ranked:by=transplants+weight, or commit.",
    ),
    **_common("cycles chains edge_cost vertex_cost time_limit"),
    **_common("encoding trust_labels seed plugins force json"),
}

# Plugins

LIST_PLUGINS = _common("plugins json")

SHOW_PLUGIN = _common("plugins")

NEW_PLUGIN: Options = {
    "kind": Declaration(str, "KIND", "sparsifier, adaptive, source, truth or rules.", "sparsifier"),
    "language": Declaration(str, "NAME", "python; or for an algorithm, cpp or rust.", "python"),
    "smbench_from": Declaration(
        str, "URL", "Where the workflow's pip gets smbench: a git URL or a wheel."
    ),
    "output": _output("DIR", "Default: ./NAME."),
}

CHECK_PLUGIN: Options = {
    "timeout": Declaration(float, "S", "Seconds allowed for one case.", 30),
    **_common("plugins json"),
}
