"""Writing a run folder as a *bundle*: one zip that is fit to publish.

A bundle has the layout of a run folder, with one study in it. Its manifest and rows pass through
`redaction.py`, which takes out paths and names. The user's own graphs go in only on request, as the
nameless copies of `own_graphs.py`. `smbench.bundle` calls `write_bundle`.
"""

import json
import logging
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from smbench.base.errors import InputError, some_of
from smbench.files.outputs import Outputs
from smbench.registry.discovery import Registry
from smbench.study.publishing.own_graphs import SuppliedGraphs, copy_path_of, nameless_copy
from smbench.study.publishing.redaction import Redaction
from smbench.study.runs.archive import is_bundle, write_archive
from smbench.study.runs.manifest import FORMAT, NAMING_FIELDS
from smbench.study.runs.reader import RunReader
from smbench.study.runs.rows import Row, Run, is_played
from smbench.study.runs.saved_batches import SavedBatches
from smbench.study.runs.saved_cells import cell_files
from smbench.study.runs.saved_plans import SavedPlans

log = logging.getLogger("smbench")


def write_bundle(
    folder: RunReader,
    study: int | None,
    path: Path,
    graphs: Iterable[Any],
    registry: Registry,
    outputs: Outputs,
) -> None:
    """Write a finished study of a run ``folder`` as a bundle at ``path``.

    ``study`` is the number of an earlier study, or ``None`` for the last. ``graphs`` are those of
    the user's own graphs that go in, and the ``registry`` has the plugins that read them.
    ``outputs`` refuses to overwrite a file that is not a bundle.
    """
    run = folder.load_untuned(study)
    if run.missing:
        raise InputError(
            f"{folder.path} is unfinished, with {run.missing:,} of its rows missing; "
            "run it again first"
        )
    supplied = SuppliedGraphs(graphs, run, registry, run.settings["seed"])
    redaction = Redaction(run, registry.built_in)
    outputs.check(path, is_bundle)

    public_rows = list(map(redaction.row, run.rows))
    manifest = _manifest(run, public_rows, redaction, folder.manifest(study).get("suite"))
    try:
        copies = dict(_copies_of_graphs(folder, run, public_rows, supplied))
        members = [("run.json", json.dumps(manifest).encode())]
        members += _cells(folder, public_rows)
        members += copies.items()
        write_archive(path, members)
    except InputError:  # this is a ValueError too, but must keep its own message
        raise
    except ValueError as error:
        raise InputError(
            f"{folder.path}: some saved plans or batches are damaged ({error})"
        ) from None

    copied_graphs = {row.graph for row in public_rows if copy_path_of(row) in copies}
    _log_redactions(redaction, copied_graphs)
    _log_omitted_groups(run.rows, public_rows)
    _warn_of_rows_without_tests(folder, public_rows)


def _manifest(
    run: Run, public_rows: list[Row], redaction: Redaction, suite: str | None
) -> dict[str, Any]:
    """Return the bundle's ``run.json``. ``public_rows`` are the run's rows after the redaction."""
    manifest: dict[str, Any] = {
        "format": FORMAT,
        "settings": redaction.settings(public_rows),
        "provenance": redaction.provenance(),
        "graphs": redaction.graphs(),
    }
    if run.reads:
        manifest["reads"] = redaction.by_public_names(run.reads)
    manifest["suite"] = suite
    keys = "key", *NAMING_FIELDS
    manifest["cells"] = [{key: getattr(row, key) for key in keys} for row in public_rows]
    return manifest


def _cells(folder: RunReader, public_rows: list[Row]) -> Iterator[tuple[str, bytes]]:
    """Yield the path and the content of each row's files, as `runs/saved_cells.py` lays them out.

    Of the further entries that a saved row may have, only its plans or batches go in.
    """
    row_by_key = {row.key: row for row in public_rows}  # the rows of equal graphs share files
    for row in row_by_key.values():
        extras = {}
        if tests := _tests_of(folder, row):
            kind = "batches" if is_played(row) else "plans"
            extras[kind] = vars(tests)
        yield from cell_files(row, folder.sample(row), launch="", extras=extras).items()


def _tests_of(folder: RunReader, row: Row) -> SavedPlans | SavedBatches | None:
    return folder.batches(row) if is_played(row) else folder.plans(row)


def _copies_of_graphs(
    folder: RunReader, run: Run, public_rows: list[Row], supplied: SuppliedGraphs
) -> Iterator[tuple[str, bytes]]:
    """Yield the path and the content of a nameless copy of each graph that the user supplied."""
    pairs_by_path: dict[str, list[tuple[Row, Row]]] = {}
    for row, public_row in zip(run.rows, public_rows, strict=True):
        pairs_by_path.setdefault(copy_path_of(public_row), []).append((row, public_row))

    for path, pairs in pairs_by_path.items():
        # The `belief` of saved tests is a digest that says which graph this is. We take the first
        # row that has tests. If none has, no copy is needed.
        for row, _ in pairs:
            if tests := _tests_of(folder, row):
                if graph := supplied.graph_of(row, tests.belief):
                    its_rows = [public_row for _, public_row in pairs]
                    yield path, nameless_copy(graph, its_rows, run.provenance)
                break


def _log_redactions(redaction: Redaction, copied_graphs: set[str]) -> None:
    """Tell the user what has another name in the bundle, and which graphs it lacks."""
    replacements = redaction.aliases | redaction.hidden
    renamed = [f"{name} is {alias}" for name, alias in replacements.items()]
    if renamed:
        log.info("In the bundle, %s.", some_of(renamed, 10))

    absent = [name for name, alias in redaction.aliases.items() if alias not in copied_graphs]
    if absent:
        log.info(
            "Only those who have %s can verify its rows; -g puts a graph in, without names.",
            some_of(absent, 3),
        )


def _log_omitted_groups(rows: list[Row], public_rows: list[Row]) -> None:
    """Tell the user on which graphs the bundle lacks the figures by group."""
    graphs = []
    for row, public_row in zip(rows, public_rows, strict=True):
        if row.groups and not public_row.groups:
            graphs.append(row.graph)
    if graphs:
        names = some_of(list(dict.fromkeys(graphs)), 3)
        log.info("The bundle leaves out the groups of patients on %s.", names)


def _warn_of_rows_without_tests(folder: RunReader, rows: list[Row]) -> None:
    """Tell the user how many rows nobody can verify, as their tests were not saved."""
    finished = [row for row in rows if row.status == "ok"]
    without_plans = sum(not is_played(row) and not folder.plans(row) for row in finished)
    if without_plans:
        log.warning(
            "%s of the rows are from a release that saved no plans; run into a new folder",
            f"{without_plans:,}",
        )

    without_batches = sum(is_played(row) and not folder.kinds_of_tests(row) for row in finished)
    if without_batches:
        log.warning(
            "%s of the rows cannot be verified, as their batches were not saved: %s",
            without_batches,
            "they are from smbench 0.3.0 or before, or made too many tests",
        )
