"""Searching for an algorithm's worst graph."""

from pathlib import Path
from typing import Annotated, Any

from annotated_types import Ge, Le

from smbench.api.arguments import AlgorithmLike, PathLike, taking_settings_of
from smbench.api.studies import run
from smbench.base.settings import SEARCH_SETTINGS
from smbench.files.outputs import guarding
from smbench.model.terms import POOL, TWO_WAY
from smbench.registry.discovery import Registry
from smbench.registry.parameters import Parameter, spell
from smbench.reports.worst import WorstCase
from smbench.reports.worst_files import WorstFiles
from smbench.study.runner import Progress
from smbench.study.study import make_study
from smbench.study.worst.finding import SearchRequest, find_worst

_VERTICES = Parameter("vertices", Annotated[int, Ge(2), Le(5000)])
_POOL_VERTICES = Parameter("pool_vertices", _VERTICES.annotation)
_CANDIDATES = Parameter("candidates", Annotated[int, Ge(1), Le(10**8)])


@taking_settings_of(run, SEARCH_SETTINGS)
def worst(
    sparsifier: AlgorithmLike,
    *,
    against: AlgorithmLike | None = None,
    weighted: bool = False,
    vertices: int = 200,
    pool_vertices: int = 30,
    candidates: int = 4000,
    output: PathLike | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> WorstCase:
    """Search for the graph on which an algorithm keeps least, or falls furthest behind the one it is set ``against``.

    It tries so many ``candidates``, each of at most so many ``vertices``. With ``cycles`` or ``chains`` they are pools,
    which are slower to measure, so ``pool_vertices`` limits them too. The settings are those of `run`, with one value
    each; the degree is 10 unless a limit is given. The folder ``output`` takes the graph and a drawing, and holds the
    worst graph so far while the search goes on.
    """
    most = _VERTICES.parse(spell(vertices))
    most_by_kind = {TWO_WAY: most, POOL: min(most, _POOL_VERTICES.parse(spell(pool_vertices)))}
    study = make_study(None, settings)
    with guarding("worst", study.force) as outputs:
        registry = Registry(study.plugins)
    files = WorstFiles(None if output is None else Path(output), outputs, study)
    request = SearchRequest(
        sparsifier, against, weighted, most_by_kind, _CANDIDATES.parse(spell(candidates))
    )
    return files.finish(
        find_worst(study, request, registry, progress or (lambda *_: None), files.keep)
    )
