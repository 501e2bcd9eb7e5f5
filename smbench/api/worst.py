"""Searching for an algorithm's worst graph."""

from pathlib import Path
from typing import Annotated, Any

from annotated_types import Ge, Le

from smbench.api.arguments import AlgorithmLike, PathLike, naming_unknown_settings, taking_settings_of
from smbench.api.studies import run
from smbench.base.settings import SEARCH_SETTINGS
from smbench.files.outputs import guarding
from smbench.registry.discovery import Registry
from smbench.registry.parameters import Parameter, spell
from smbench.reports.worst import WorstCase
from smbench.reports.worst_files import WorstFiles
from smbench.study.runner import Progress
from smbench.study.study import make_study
from smbench.study.worst.finding import Goal, find_worst

_VERTICES = Parameter("vertices", Annotated[int, Ge(2), Le(5000)])
_CANDIDATES = Parameter("candidates", Annotated[int, Ge(1), Le(10**8)])


@naming_unknown_settings
@taking_settings_of(run, SEARCH_SETTINGS)
def worst(
    sparsifier: AlgorithmLike,
    *,
    against: AlgorithmLike | None = None,
    weighted: bool = False,
    vertices: int = 200,
    candidates: int = 4000,
    output: PathLike | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> WorstCase:
    """Search for the graph on which an algorithm keeps least, or falls furthest behind the one it is set ``against``.

    It tries so many ``candidates``, each of at most so many ``vertices``. The settings are those of `run`, with one
    value each; the degree is 10 unless a limit is given. The folder ``output`` takes the graph and a drawing, and holds
    the worst graph so far while the search goes on.
    """
    sizes = _VERTICES.parse(spell(vertices)), _CANDIDATES.parse(spell(candidates))
    study = make_study(None, settings)
    with guarding("worst", study.force) as outputs:
        registry = Registry(study.plugins)
    files = WorstFiles(None if output is None else Path(output), outputs, study)
    goal = Goal(sparsifier, against, weighted, *sizes)
    return files.finish(find_worst(study, goal, registry, progress or (lambda *_: None), files.keep))
