"""Searching for an algorithm's worst graph.

`with_option_docs` documents the arguments that are flags too, from `base/command_options.py`.
"""

from pathlib import Path
from typing import Annotated, Any

from annotated_types import Ge, Le

from smbench.api.argument_types import AlgorithmLike, PathLike
from smbench.api.arguments import ignore_progress
from smbench.api.signatures import taking_settings_of
from smbench.api.studies import run
from smbench.base import command_options
from smbench.base.docstrings import with_option_docs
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

_VertexCount = Annotated[int, Ge(2), Le(5000)]
_CandidateCount = Annotated[int, Ge(1), Le(10**8)]


@with_option_docs(command_options.WORST)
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
    """Search for the graph on which an algorithm keeps least, or falls furthest behind a rival.

    The settings are those of `run`, with one value each. With ``cycles`` or ``chains`` the graphs
    are pools. The degree is 10 unless a limit is given. While the search goes on, the folder
    ``output`` holds the worst graph so far.

    Returns:
        The worst graph that was found, with the algorithm's ratio on it, and any graphs on which
        the algorithm failed.

    Raises:
        InputError: If a setting is wrong, the algorithm does not apply, or a file is in the way.

    Example:
        >>> import smbench
        >>> case = smbench.worst("greedy", degree=1, vertices=8, candidates=8, trials=20, repeats=2)
        >>> case.ok, case.ratio < 1
        (True, True)
    """
    most_vertices = _parsed("vertices", _VertexCount, vertices)
    most_pool_vertices = _parsed("pool_vertices", _VertexCount, pool_vertices)
    most_vertices_by_kind = {TWO_WAY: most_vertices, POOL: min(most_vertices, most_pool_vertices)}
    study = make_study(file=None, overrides=settings)
    # The block records which files are read. `outputs` keeps that record after the block, and
    # refuses to write over an input or over a file that is not this command's own.
    with guarding("worst", study.force) as outputs:
        registry = Registry(study.plugins)
    folder = None if output is None else Path(output)
    files = WorstFiles(folder, outputs, study)

    candidates = _parsed("candidates", _CandidateCount, candidates)
    request = SearchRequest(sparsifier, against, weighted, most_vertices_by_kind, candidates)
    # The search calls `files.keep` to save the worst graph so far.
    finding = find_worst(study, request, registry, progress or ignore_progress, files.keep)
    return files.finish(finding)


def _parsed(name: str, kind: Any, value: object) -> Any:
    """Return an argument as a ``kind``, or refuse it with the message for a plugin's parameter."""
    return Parameter(name, kind).parse(spell(value))
