"""Publishing a saved run, and checking someone else's."""

from __future__ import annotations  # so that `help` shows the names of the aliases

from pathlib import Path
from typing import Any

from smbench.api.arguments import GraphLike, PathLike, Plugins, Several, registry_of
from smbench.base.errors import InputError
from smbench.files.outputs import guarding
from smbench.registry.discovery import Registry
from smbench.study.publishing.bundle import write_bundle
from smbench.study.publishing.verification import Request, Verification, verify_run
from smbench.study.runner import Progress
from smbench.study.runs.folder import RunFolder, open_run
from smbench.study.study import check_setting


def bundle(
    folder: PathLike,
    output: PathLike | None = None,
    *,
    graphs: Several[GraphLike] = (),
    study: int | None = None,
    plugins: Plugins = (),
    force: bool = False,
) -> Path:
    """Write a saved run as one zip that is fit to publish, and return its path, which by default is ``FOLDER.zip``.

    It holds no vertex's label and no path. Of your own graphs, only those in ``graphs`` go in, without their names.
    """
    source = Path(folder)
    if source.is_file():
        raise InputError(f"{source} is a file, and only a run folder can be bundled")
    named = source if source.name not in ("", "..") else source.resolve()
    path = Path(f"{named}.zip" if output is None else output)
    with guarding("bundle", force) as outputs:
        own = _listed(graphs)
        registry = (
            registry_of(plugins) if own else Registry(packages=())
        )  # a plugin may make or read a graph
        write_bundle(RunFolder(source), study, path, own, registry, outputs)
    return path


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
    """Score the plans of a bundle or a run folder again, on the saved trials and on fresh ones. No plugin is loaded.

    Each of the result's ``rows`` has a ``status`` and a ``reason``. Its ``faults`` say what is wrong with the run as
    a whole. It is ``ok`` if nothing is wrong and some row is verified, and with ``strict`` if all are. ``graphs``
    supplies those that are neither generated nor in the bundle. ``limits=False`` lifts the limits on the work that a
    run may ask for. ``seed`` is that of the fresh trials, which by default nobody can foresee.
    """
    given = {
        key: check_setting(key, value)
        for key, value in (("seed", seed), ("jobs", jobs))
        if value is not None
    }
    return verify_run(
        open_run(Path(run)), Request(study, _listed(graphs), strict, limits, **given), progress
    )


def _listed(graphs: Several[GraphLike]) -> list[Any]:
    return list(graphs if isinstance(graphs, list | tuple) else check_setting("graphs", graphs))
