"""Whether a saved run that calls itself fresh has seeds that ``--fresh`` could have drawn.

This catches a run on the seeds of a suite or of training that was marked as fresh afterwards. It
cannot show that the seed was really drawn, or drawn only once. `layout.py` calls
`fault_of_freshness`, and `suites.py` checks the graphs of a fresh suite exactly.
"""

from smbench.study.fresh_seeds import GRAPH_SEEDS, RUN_SEEDS
from smbench.study.publishing.findings import LONGEST_NAME
from smbench.study.publishing.saved_specs import parameters_in
from smbench.study.runs.rows import Run
from smbench.study.study import Study


def fault_of_freshness(run: Run, study: Study) -> str | None:
    """Say why a ``run`` cannot be fresh, if its settings, in ``study``, say that it is."""
    if not study.fresh:
        return None
    if study.seed not in RUN_SEEDS:
        return "it is said to be fresh, but its seed is none that --fresh draws"

    for name, facts in run.graphs.items():
        seed = parameters_in(facts.get("spec") or "").get("seed")
        if seed is not None and seed not in GRAPH_SEEDS:
            graph = name[:LONGEST_NAME]
            return f"it is said to be fresh, but the seed of {graph} is none that --fresh draws"
    return None
