"""Each saved field of a bundle is changed in turn.

Then `verify` must fail, or the report must stay the same, or the docs must list the field as one
that is not checked.
"""

import io
import json
import re
from pathlib import Path

import numpy as np
import pytest
from editing import published, verified
from rich.console import Console
from support import ROOT, slow

import smbench
from smbench.reports.bundle import _table_makers
from smbench.reports.html import page_html
from smbench.study.publishing import generating, verification
from smbench.workers.executors import InlineExecutor

OWN = smbench.Graph(
    6, [0, 1, 2, 3, 4, 0, 1], [1, 2, 3, 4, 5, 5, 4], [1, 2, 3, 4, 5, 6, 7], name="own"
)
OWN_HISTORY = smbench.Graph(
    OWN.n,
    OWN.u,
    OWN.v,
    OWN.weight,
    vertex_data={"arrival": list("001012"), "departure": list("323333"), "PRA": list("123123")},
    edge_data={"will fail": [0, 1, 0, 0, 1, 0, 0]},
    name="own history",
)
STUDIES = {
    "a family and a graph of one's own": {
        "graphs": ["erdos-renyi:n=8:m=14:weights=lognormal:seed=1..2", OWN],
        "put_in": OWN,
        "sparsifiers": ["random:as=mine", "adaptive"],
        "baseline": "mine",
        "metrics": "coverage",
        "edge_cost": "weight",
        "pv": 0.8,
    },
    "a target on a pool": {
        "graphs": "kidney:pairs=8:altruists=1",
        "sparsifiers": ["random", "greedy"],
        "truth": "noisy",
        "untested": True,
        "cycles": 3,
        "chains": 1,
        "gap": 0.05,
        "target": 0.6,
    },
    "years": {
        "graphs": ["kidney:pairs=6:arrivals=4:runs=3", OWN_HISTORY],
        "put_in": OWN_HISTORY,
        "sparsifiers": ["adaptive", "offer"],
        "runs": 3,
        "expiry": 2,
        "groups": "pra",
    },
    "years on a weighted pool": {
        "graphs": "kidney:pairs=6:arrivals=3:runs=2:altruists=1:weights=uniform",
        "sparsifiers": "offer",
        "runs": [1, 2],
        "cycles": 3,
        "chains": 1,
    },
}
MARKING = {"tune": True, "hard": True}
# A run leaves these out where they do not apply.
SOMETIMES_SAVED = {
    "hard": False,
    "tuning": False,
    "earlier_rounds": False,
    "costs": "",
    "notes": [],
    "warnings": [],
}
INSTEAD_OF_NULL = 3, 0.5, "x", True
GONE = object()
DAMAGE = GONE, None, "x", -1, GONE, True, [], [[1]], GONE, {"a": 1}, 10**400, float("nan"), 0.5


@pytest.fixture(autouse=True)
def without_workers(monkeypatch):
    """Starting them would take most of the time."""
    for module in generating, verification:
        monkeypatch.setattr(module, "Launcher", lambda store, *bounds_and_kernels: store)
        monkeypatch.setattr(module, "LocalExecutor", lambda store, slots: InlineExecutor(store))


def unchecked_fields():
    """Return the fields that the docs list as unchecked, such as ``settings.baseline``."""
    section = (
        (ROOT / "docs" / "publishing.md")
        .read_text()
        .partition("### What is not checked")[2]
        .partition("\n#")[0]
    )
    return {
        name
        for line in re.findall(r"^\|.*\|(.*)\|$", section, re.MULTILINE)
        for name in re.findall("`(.*?)`", line)
    }


def fields_in(value, path=()):
    """Return the path of each entry of a record, at any depth. Of a list, only the first counts."""
    items = ()
    if isinstance(value, dict):
        items = value.items()
    elif isinstance(value, list):
        items = enumerate(value[:1])

    paths = []
    for key, item in items:
        paths.append((*path, key))
        paths += fields_in(item, (*path, key))
    return paths


def name_of(path):
    """Return a field's name in the docs: its part and key, without a graph's name or an index."""
    part, *keys = path
    keys = keys[1:] if part in ("graphs", "cells") else keys
    return ".".join([part, *map(str, keys[:1])]) if part != "row" or not keys else keys[0]


def other_values(value):
    """Return some values of the same type to put in place of this one."""
    if isinstance(value, bool):
        return [not value]
    if isinstance(value, int | float):
        return [value + 1 if isinstance(value, int) else 0.9 * value + 0.01]
    if isinstance(value, str):
        return [value[:-1] + "01"[value.endswith("0")]]
    if isinstance(value, list):
        return [value + value[:1]] if value else [[one] for one in INSTEAD_OF_NULL]
    return INSTEAD_OF_NULL if value is None else []


def edits_of(file, keep):
    """Write each edit of a file in turn, and yield the field's name and the edit in words."""
    whole = file.read_text()
    record = json.loads(whole)
    graphs = list(record.get("graphs", ()))
    paths = fields_in(record) + [
        ("graphs", graph, key) for graph in graphs for key in SOMETIMES_SAVED
    ]
    # The graphs between the second and the last are of no other kind.
    paths = [
        path
        for path in dict.fromkeys(paths)
        if keep(path) and path[1:2] not in [(g,) for g in graphs[2:-1]]
    ]
    for number, (*outer, last) in enumerate(paths):
        record = holder = json.loads(whole)
        for key in outer:
            holder = holder[key]
        old = holder[last] if isinstance(holder, list) or last in holder else SOMETIMES_SAVED[last]
        for value in [*other_values(old), DAMAGE[number % len(DAMAGE)]]:
            holder[last] = value
            if value is GONE:
                del holder[last]
            file.write_text(json.dumps(record))
            yield (
                name_of((*outer, last)),
                f"{file.name}: {(*outer, last)} from {old!r:.40} to {value!r:.40}",
            )
    file.write_text(whole)


def report():
    """Return all that a report shows, but for its copy of the settings and the provenance.

    It is ``None`` if the bundle is refused.
    """
    try:
        results = smbench.load_run("bundle")
        Console(file=(terminal := io.StringIO()), width=200).print(results.view(rows=True))
        tables = {name: make() for name, make in _table_makers(results, results._standings).items()}
        page_html(results, results._standings, [])
    except smbench.InputError:
        return None
    record = json.loads(json.dumps(results.to_dict(), allow_nan=False, default=str))
    # No table shows the hashes. test_processors.py tries them where they pair the rows of runs.
    for entry in [*record["rows"], *record["graphs"].values()]:
        for key in "loaded", "digest", "rounded_digest":
            entry.pop(key, None)
    return terminal.getvalue(), tables, record | {"settings": None, "provenance": None}


def passes():
    try:
        return verified().ok
    except smbench.InputError:
        return False


def unnoticed_edits(files, keep=lambda path: True):
    honest = report()
    unchecked = unchecked_fields()
    unnoticed = []
    assert verified(strict=True).ok
    for file in files:
        for name, edit in edits_of(file, keep):
            try:
                shown = report()
                is_listed = name in unchecked or name.partition(".")[0] in unchecked
                if shown not in (honest, None) and not is_listed and passes():
                    unnoticed.append(edit)
            except Exception as error:
                unnoticed.append(f"{edit} raised {error!r:.100}")
    return unnoticed


@pytest.mark.slow
@pytest.mark.parametrize("part", ["run.json", "cells"])
@pytest.mark.parametrize("study", STUDIES)
def test_no_edit_of_one_field_changes_a_report_unnoticed(study, part):
    rows = published(**STUDIES[study], trials=8, repeats=2)
    # Where a graph is put in, these are a row on a generated graph, and one on the copy.
    cells = {
        Path(f"bundle/cells/{row.key}.json") for row in (rows[1], rows[-2 if len(rows) > 2 else -1])
    }
    unnoticed = unnoticed_edits([Path("bundle/run.json")] if part == "run.json" else cells)
    assert not unnoticed, "\n".join(unnoticed)


@pytest.mark.parametrize(
    "settings",
    [
        {"graphs": "regular:n=8:degree=3:seed=1", "sparsifiers": "greedy"},
        slow(
            {
                "graphs": "regular:n=8:degree=3:seed=1..2",
                "sparsifiers": "algorithm1:rounds=1,2",
                **MARKING,
            }
        ),
    ],
)
def test_the_marks_of_a_graph_follow_from_the_settings(settings):
    published(**settings, trials=5, repeats=1)
    assert (
        unnoticed_edits(
            [Path("bundle/run.json")], lambda path: path[-1] in (*MARKING, "tuning", "family")
        )
        == []
    )


@pytest.mark.slow
@pytest.mark.parametrize("value", [0.125, -1, np.nan, np.inf])
@pytest.mark.parametrize("line", [0, 1])
def test_no_edit_of_one_trial_goes_unnoticed(line, value):
    row, _ = published(sparsifiers=["random", "greedy"])
    values = np.load(file := f"bundle/cells/{row.key}.npy")
    values[line, 3] = value
    np.save(file, values)
    assert report()
    assert not passes()
