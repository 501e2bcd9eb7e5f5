"""Explaining the difference between two plans.

`with_option_docs` documents the arguments that are flags too, from `base/command_options.py`.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from smbench.api.argument_types import AlgorithmLike, GraphLike, PathLike
from smbench.api.arguments import ignore_progress
from smbench.api.signatures import taking_settings_of
from smbench.api.studies import run
from smbench.base import command_options
from smbench.base.docstrings import with_option_docs
from smbench.base.settings import EXPLAIN_SETTINGS
from smbench.files.output_folder import OutputFolder
from smbench.files.outputs import guarding
from smbench.registry.discovery import Registry
from smbench.reports.explanation import FILES, Explanation, files_of
from smbench.study.explain.two_plans import TwoPlans
from smbench.study.runner import Progress
from smbench.study.study import make_study


@with_option_docs(command_options.EXPLAIN)
@taking_settings_of(run, EXPLAIN_SETTINGS)
def explain(
    graph: GraphLike,
    sparsifiers: Sequence[AlgorithmLike],
    *,
    output: PathLike | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Explanation:
    """Compare the plans of two sparsifiers on one graph, and say why their values differ.

    Each plan is the one that `run` makes in its first repeat. The settings are those of `run`, with
    one value each.

    Args:
        sparsifiers: The two algorithms to compare, as SPECs or functions.

    Returns:
        The two plans, and the difference in their values, split among groups of vertices.

    Raises:
        InputError: If a setting or the graph is wrong, or there are not two sparsifiers.
        PluginError: If an algorithm fails.

    Example:
        >>> import math, smbench
        >>> explanation = smbench.explain("karate", ["iterated", "random"], degree=2, trials=100)
        >>> by_degree = [part["difference"] for part in explanation.parts["degree"]]
        >>> math.isclose(sum(by_degree), explanation.difference)
        True
    """
    study = make_study(
        file=None, overrides=settings | {"graphs": [graph], "sparsifiers": sparsifiers}
    )
    # The block records which files are read. `outputs` keeps that record after the block, and
    # refuses to write over an input or over a file that is not this command's own.
    with guarding("explain", study.force) as outputs:
        plans = TwoPlans(study, Registry(study.plugins))
    folder = None if output is None else OutputFolder(Path(output), outputs)
    if folder:
        # A file in the way is refused before the work.
        folder.check(FILES)

    comparison = plans.compare(progress or ignore_progress)
    explanation = Explanation(plans.graph, plans.labels, plans.limits, comparison)
    if folder:
        folder.write(files_of(explanation))
    return explanation
