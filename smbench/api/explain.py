"""Explaining the difference between two plans."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from smbench.api.arguments import AlgorithmLike, GraphLike, PathLike, taking_settings_of
from smbench.api.studies import run
from smbench.base.settings import EXPLAIN_SETTINGS
from smbench.files.output_folder import OutputFolder
from smbench.files.outputs import guarding
from smbench.registry.discovery import Registry
from smbench.reports.explanation import FILES, Explanation, files_of
from smbench.study.explain.two_plans import TwoPlans
from smbench.study.runner import Progress
from smbench.study.study import make_study


@taking_settings_of(run, EXPLAIN_SETTINGS)
def explain(
    graph: GraphLike,
    sparsifiers: Sequence[AlgorithmLike],
    *,
    output: PathLike | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Explanation:
    """Compare the plans of two sparsifiers on one graph, and say where their difference in value comes from.

    Each plan is the first repeat of `run`, whose settings these are, with one value each. The folder ``output`` takes
    figures and tables.

    >>> explanation = explain("karate", ["iterated", "random"], degree=2, trials=100)
    >>> round(sum(part["difference"] for part in explanation.parts["degree"]) - explanation.difference, 9) == 0
    True
    """
    study = make_study(None, settings | {"graphs": [graph], "sparsifiers": sparsifiers})
    with guarding("explain", study.force) as outputs:
        two = TwoPlans(study, Registry(study.plugins))
    if folder := None if output is None else OutputFolder(Path(output), outputs):
        folder.check(FILES)
    explanation = Explanation(
        two.graph, two.labels, two.limits, two.compare(progress or (lambda *_: None))
    )
    if folder:
        folder.write(files_of(explanation))
    return explanation
