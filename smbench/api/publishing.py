"""Publishing a saved run, and checking someone else's.

`with_option_docs` documents the arguments that are flags too, from `base/command_options.py`.
"""

from __future__ import annotations  # so that `help` shows the names of the aliases

from pathlib import Path
from typing import Any

from smbench.api.argument_types import GraphLike, PathLike, Plugins, Several
from smbench.api.arguments import checked_or_none, registry_of
from smbench.base import command_options
from smbench.base.docstrings import with_option_docs
from smbench.base.errors import InputError
from smbench.files.outputs import guarding
from smbench.registry.discovery import Registry
from smbench.study.publishing.bundle import write_bundle
from smbench.study.publishing.verification import Verification, VerifyRequest, verify_run
from smbench.study.runner import Progress
from smbench.study.runs.folder import RunFolder, open_run
from smbench.study.setting_values import check_setting


@with_option_docs(command_options.BUNDLE)
def bundle(
    folder: PathLike,
    output: PathLike | None = None,
    *,
    graphs: Several[GraphLike] = (),
    study: int | None = None,
    plugins: Plugins = (),
    force: bool = False,
) -> Path:
    """Write a saved run as one zip that is fit to publish.

    It holds no vertex's label and no path. Of your own graphs, only those in ``graphs`` go in.

    Args:
        folder: The folder DIR in which `run` saved the results.

    Returns:
        The path of the zip.

    Raises:
        InputError: If the folder holds no run, or another file is in the way.

    Example:
        >>> import smbench
        >>> results = smbench.run("karate", "greedy", degree=2, trials=20, output="mine")
        >>> smbench.bundle("mine").name
        'mine.zip'
    """
    source = Path(folder)
    if source.is_file():
        raise InputError(f"{source} is a file, and only a run folder can be bundled")
    path = _zip_beside(source) if output is None else Path(output)

    # The block records which files are read, so that `outputs` can refuse to write over them.
    with guarding("bundle", force) as outputs:
        own_graphs = _as_list(graphs)
        # Plugins are needed only to make or read those graphs.
        registry = registry_of(plugins) if own_graphs else Registry(packages=())
        write_bundle(RunFolder(source), study, path, own_graphs, registry, outputs)
    return path


def _zip_beside(folder: Path) -> Path:
    if folder.name in ("", ".."):  # the paths . and .. do not say what the folder is called
        folder = folder.resolve()
    return Path(f"{folder}.zip")


@with_option_docs(command_options.VERIFY)
def verify(
    run: PathLike,
    *,
    graphs: Several[GraphLike] = (),
    strict: bool = False,
    limits: bool = True,
    study: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Verification:
    """Score the saved plans of a run again, on the saved trials and on fresh ones.

    No plugin is loaded, so none of the author's code is needed or run.

    Args:
        run: The path of a bundle, or of a folder that `run` saved.
        strict: Whether the result is ``ok`` only if every row is verified.

    Returns:
        A status and a reason for each row, and the faults of the run as a whole. It is ``ok`` if
        nothing is wrong and some row is verified.

    Raises:
        InputError: If the run cannot be read, or would take more work than ``limits`` allows.

    Example:
        >>> import smbench
        >>> results = smbench.run("karate", "greedy", degree=2, trials=20, output="saved")
        >>> verification = smbench.verify("saved", seed=1)
        >>> verification.ok, [row.status for row in verification.rows]
        (True, ['verified'])
    """
    seed = checked_or_none("seed", seed)
    jobs = checked_or_none("jobs", jobs)
    folder = open_run(Path(run))
    request = VerifyRequest(study, _as_list(graphs), strict, limited=limits, seed=seed, jobs=jobs)
    return verify_run(folder, request, progress)


def _as_list(graphs: Several[GraphLike]) -> list[Any]:
    # A list may be empty here, which the check of a study's graphs would refuse.
    if isinstance(graphs, list | tuple):
        return list(graphs)
    return list(check_setting("graphs", graphs))
