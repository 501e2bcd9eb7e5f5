"""Seeded numbers that a change of design must not move. They come through the public API alone.

At a release, freeze them: python tests/golden.py > tests/data/golden/COMMIT.json
With a word as its argument, it records only the cases that have the word in their name.
"""

import contextlib
import itertools
import json
import sys
import tempfile
from functools import partial
from pathlib import Path

import smbench

FIELDS = (
    "queries",
    "max_degree",
    "rounds",
    "value",
    "optimum",
    "ratio",
    "ratio_low",
    "ratio_high",
    "graph_digest",
)
GRAPHS = {
    "graph": ("kidney-64", {}),
    "weighted graph": ("kidney:pairs=40:weights=uniform:individual=true:seed=3", {}),
    "pool": ("kidney:pairs=32:altruists=2:seed=2", {"cycles": 3, "chains": 2}),
    "weighted pool": (
        "kidney:pairs=24:altruists=2:weights=uniform:seed=2",
        {"cycles": 3, "chains": 3},
    ),
}
TINY = {
    "tiny graph": ("erdos-renyi:n=8:m=12:weights=uniform:seed=1", {}),
    "tiny pool": ("kidney:pairs=7:altruists=1:seed=6", {"cycles": 3, "chains": 2}),
}
RULES = {"confirmed": {}, "untested": {"untested": True}}
TRUTHS = ("independent:pv=0.7:pe=0.3", "noisy:sigma=1", "frailty:rho=0.5", "groups:count=4:p=0.8")
COMMITTING = ["commit-greedy", "commit-fewest", "commit-prices", "greedy", "iterated"]


def numbers(results):
    return {row.label: {key: getattr(row, key) for key in FIELDS} for row in results.rows}


def fresh(spec, algorithms, **settings):
    settings = {"degree": 2, "trials": 70, "repeats": 2, "seed": 5, "debug": True} | settings
    return numbers(smbench.run(spec, algorithms, **settings))


def first_round(spec, caps):
    """A plan in which every third test passed, one is under way, and the others failed."""
    rows = smbench.sparsify(spec, "iterated", degree=2, **caps).pairs
    outcomes = ["", *("fail" if number % 3 else "pass" for number in range(1, len(rows)))]
    lines = [f"{u},{v},{outcome}\n" for (u, v), outcome in zip(rows, outcomes, strict=True)]
    Path("first.csv").write_text(
        "".join(["donor,patient,outcome\n" if caps else "source,target,outcome\n", *lines])
    )
    return "first.csv"


def after(spec, caps, sparsifier, **settings):
    earlier = first_round(spec, caps)
    plan = smbench.sparsify(spec, sparsifier, queries=3, after=earlier, **caps)
    results = smbench.evaluate(
        spec, plan, after=earlier, trials=70, chances=True, debug=True, **caps, **settings
    )
    return numbers(results) | {
        "edges": plan.edges.tolist(),
        "forecast": [vars(forecast) for forecast in plan.forecast()],
        "chances": [
            [row["chance"], row["chance_if_all_tested"]] for row in results.chances.vertices
        ],
    }


def cases():
    found = {}
    for (graph, (spec, caps)), (rules, flags) in itertools.product(GRAPHS.items(), RULES.items()):
        for kind, algorithms in (
            ("one-shot", ["algorithm1", "greedy", "iterated"]),
            ("adaptive", ["adaptive"]),
            ("later one-shot", ["blum", "marginal:effort=0.1"]),
            ("later adaptive", ["staged:effort=0.1"]),
        ):
            trials = 8 if kind == "later adaptive" else 70
            found[f"{graph}, {rules}, {kind}"] = partial(
                fresh, spec, algorithms, trials=trials, **caps, **flags
            )
        for sparsifier in "iterated", "marginal:effort=0.1":
            found[f"{graph}, {rules}, after, {sparsifier}"] = partial(
                after, spec, caps, sparsifier, **flags
            )
    for graph, (spec, caps) in TINY.items():
        found[f"{graph}, exact"] = partial(fresh, spec, ["greedy"], exact=True, **caps)
        found[f"{graph}, exact, after"] = partial(after, spec, caps, "iterated", exact=True)
        found[f"{graph}, highs"] = partial(
            fresh, spec, ["greedy"], engine="highs", trials=10, **caps
        )
    found["tiny graph, best"] = partial(fresh, TINY["tiny graph"][0], ["best"], exact=True)
    found["graph, networkx"] = partial(
        fresh, "kidney-64", ["edcs", "bmatching"], engine="networkx", trials=10
    )
    return found | other_rules_and_truths()


def other_rules_and_truths():
    found = {}
    for graph, (spec, caps) in (GRAPHS | TINY).items():
        size = {"exact": True} if graph == "tiny graph" else {}
        measured = partial(fresh, spec, ["greedy", "iterated", "adaptive"], **caps, **size)
        found[f"{graph}, heaviest"] = partial(measured, rules="untested:final=heaviest")
        if not caps:
            found[f"{graph}, commit"] = partial(fresh, spec, COMMITTING, rules="commit", **size)
            found[f"{graph}, commit, after"] = partial(
                after, spec, caps, "iterated", rules="commit", **size
            )
        for truth in TRUTHS:
            if not (size and truth.startswith("frailty")):  # it has no list of states
                found[f"{graph}, {truth}"] = partial(measured, truth=truth)
        found[f"{graph}, noisy, after"] = partial(
            after, spec, caps, "iterated", truth="noisy", **size
        )
    found["graph, groups by a column"] = partial(
        fresh, "six-layer", ["greedy"], truth="groups:by=layer"
    )
    return found


if __name__ == "__main__":
    record = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, case in cases().items():
            if not all(word in name for word in sys.argv[1:]):
                continue
            try:
                record[name] = case()
            except (smbench.InputError, TypeError) as error:  # an early release lacks some features
                print(f"left out {name}: {error}", file=sys.stderr)
    print(
        "{\n"
        + ",\n".join(f"{json.dumps(name)}: {json.dumps(value)}" for name, value in record.items())
        + "\n}"
    )
