"""The manifest of a run folder: the file ``run.json``, which describes the last study run there.

It has the study's settings, provenance and graphs, and under ``cells`` an entry for each row that
the study calls for. The entry has the key under which the row is saved, and the names that this
study gives to it. docs/studies.md describes the format. `reader.py` and `folder.py` use this.
"""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from smbench.base.errors import InputError
from smbench.study.runs.record_types import check_row
from smbench.study.runs.rows import Row

FORMAT = 1
"""The version of the run folder's format that this smbench reads and writes."""

NAMING_FIELDS = "graph", "params", "defaults", "name"
"""The fields of a row that its entry in the manifest may set. It never sets a number."""


def is_manifest(file: Path) -> bool:
    """Return whether a file is a run's manifest, rather than some other file named ``run.json``.

    One of a later format counts too, so that the message which refuses it can name its format.
    """
    with suppress(OSError, ValueError, TypeError, KeyError, RecursionError):
        manifest = json.loads(file.read_bytes())
        return manifest["format"] > FORMAT or {"settings", "cells"} <= set(manifest)
    return False


def check_format(version: object, file: Path, folder: Path) -> None:
    """Raise `InputError` unless ``version``, the format that a manifest gives, is ours.

    The messages name the manifest's ``file`` or its run ``folder``.
    """
    if not isinstance(version, int) or version < FORMAT:
        raise InputError(
            f"{file} is damaged, or is not smbench's (its format is {str(version)[:40]!r})"
        )
    if version != FORMAT:
        raise InputError(
            f"{folder} has format {version}, newer than this smbench's {FORMAT}; upgrade smbench"
        )


def named_as_listed(row: Row, entry: Mapping[str, Any], manifest: Mapping[str, Any]) -> Row:
    """Return a saved row with the names that its ``entry`` in a manifest gives it.

    Several studies may share a saved row, and each may have other names for its graph and
    algorithm. This raises `ValueError` if the entry is damaged.
    """
    names = {key: entry[key] for key in NAMING_FIELDS if key in entry}
    names["suite"] = manifest.get("suite")
    named = row.renamed(names)
    if named is not row:
        check_row(named)
    if named.graph not in manifest["graphs"]:
        raise ValueError(f"it lacks the graph {named.graph[:200]!r}")
    return named
