"""A run folder as one zip that is fit to publish."""

import json
import logging
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from smbench.base.errors import InputError, some_of
from smbench.files.outputs import Outputs
from smbench.registry.discovery import Registry
from smbench.study.publishing.own_graphs import Supplied, member_of, nameless_copy
from smbench.study.publishing.redaction import Redaction
from smbench.study.runs.archive import is_bundle, write_archive
from smbench.study.runs.folder import FORMAT, NAMES, RunFolder, cell_files
from smbench.study.runs.rows import Row, Run, grouped
from smbench.study.runs.saved_batches import SavedBatches
from smbench.study.runs.saved_plans import SavedPlans

log = logging.getLogger("smbench")


def write_bundle(
    folder: RunFolder,
    study: int | None,
    path: Path,
    graphs: Iterable[Any],
    registry: Registry,
    outputs: Outputs,
) -> None:
    """``graphs`` are those of the user's own that go in."""
    run = folder.load_untuned(study)
    if run.missing:
        raise InputError(
            f"{folder.path} is unfinished, with {run.missing:,} of its rows missing; run it again first"
        )
    supplied, redaction = (
        Supplied(graphs, run, registry, run.settings["seed"]),
        Redaction(run, registry.built_in),
    )
    outputs.check(path, is_bundle)
    rows = list(map(redaction.row, run.rows))
    manifest = {
        "format": FORMAT,
        "settings": redaction.settings(rows),
        "provenance": redaction.provenance(),
        "graphs": redaction.graphs(),
        **({"reads": run.reads} if run.reads else {}),
        "suite": folder.manifest(study).get("suite"),
        "cells": [{key: getattr(row, key) for key in ("key", *NAMES)} for row in rows],
    }
    try:
        copies = dict(_copies(folder, run, rows, supplied))
        write_archive(
            path,
            [("run.json", json.dumps(manifest).encode()), *_cells(folder, rows), *copies.items()],
        )
    except InputError:
        raise
    except ValueError as error:
        raise InputError(
            f"{folder.path}: some saved plans or batches are damaged ({error})"
        ) from None
    _tell(redaction, rows, {row.graph for row in rows if member_of(row) in copies}, folder)


def _cells(folder: RunFolder, rows: list[Row]) -> Iterator[tuple[str, bytes]]:
    for row in {row.key: row for row in rows}.values():
        tests = _tests_of(folder, row)
        extras = {"batches" if row.adaptive else "plans": vars(tests)} if tests else {}
        yield from cell_files(row, folder.sample(row), "", extras).items()


def _tests_of(folder: RunFolder, row: Row) -> SavedPlans | SavedBatches | None:
    return folder.batches(row) if row.adaptive else folder.plans(row)


def _copies(
    folder: RunFolder, run: Run, rows: list[Row], supplied: Supplied
) -> Iterator[tuple[str, bytes]]:
    for member, pairs in grouped(
        zip(run.rows, rows, strict=True), lambda pair: member_of(pair[1])
    ).items():
        planned = next(
            ((row, plans) for row, _ in pairs if (plans := _tests_of(folder, row))), None
        )
        if planned and (graph := supplied.graph_of(planned[0], planned[1].belief)):
            yield member, nameless_copy(graph, [shown for _, shown in pairs])


def _tell(redaction: Redaction, rows: list[Row], copied: set[str], folder: RunFolder) -> None:
    """What a reader of the bundle will find changed, or will be unable to check."""
    if renamed := [
        f"{name} is {alias}" for name, alias in (redaction.aliases | redaction.hidden).items()
    ]:
        log.info("In the bundle, %s.", some_of(renamed, 10))
    if absent := [name for name, alias in redaction.aliases.items() if alias not in copied]:
        log.info(
            "Only those who have %s can verify its rows; -g puts a graph in, without names.",
            some_of(absent, 3),
        )
    if old := sum(
        row.status == "ok" and not row.adaptive and not folder.plans(row) for row in rows
    ):
        log.warning(
            "%s of the rows are from a release that saved no plans; run into a new folder",
            f"{old:,}",
        )
    if bare := sum(
        row.status == "ok" and row.adaptive and not folder.kinds_of_tests(row) for row in rows
    ):
        cause = "they are from smbench 0.3.0 or before, or made too many tests"
        log.warning(
            "%s of the adaptive rows cannot be verified, as their batches were not saved: %s",
            bare,
            cause,
        )
