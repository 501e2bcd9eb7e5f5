"""Deciding which saved rows of a study need no work, and saying why the others do."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from smbench.base.errors import plural, some_of
from smbench.registry.fingerprint import harness_digest
from smbench.registry.reads import Present, Reads, add_reads, summary_of
from smbench.study.cells import Cell
from smbench.study.grid import Grid
from smbench.study.released_keys import kept_rows
from smbench.study.runs.folder import RunFolder
from smbench.study.runs.rows import Row, grouped

_MOST_NAMED = 4
_WITHOUT_ISOLATION = "the saved results are from --debug, which isolates no plugin"


class Inputs:
    """What the user's plugins have read for the rows of a study. Each plugin goes by its key in the store."""

    def __init__(self, grid: Grid) -> None:
        self._present = {
            key: Present(
                handle.scope.recorder.home, handle.scope.search_path, handle.code_by_module
            )
            for key, handle in grid.store.plugins.items()
            if not handle.is_built_in
        }
        # What an installed plugin read at its import may reach the workers inside a pickle, where they do not see it.
        self._read_here = {
            key: handle.scope.recorder.reads()
            for key, handle in grid.store.plugins.items()
            if handle.origin and not handle.origin.is_file
        }
        self._of_rows: list[Mapping[str, Reads]] = []

    def add(self, recorded: Mapping[str, Reads]) -> dict[str, Reads]:
        """Count what the workers recorded for a new row, and return it as it is saved."""
        complete = {}
        for key, in_workers in recorded.items():
            reads = dict(self._read_here.get(key, {}))
            add_reads(reads, in_workers)
            complete[key] = self._present[key].completed(reads)
        self._of_rows.append(complete)
        return complete

    def add_saved(self, saved: Mapping[str, Reads]) -> None:
        """Count what a row that is reused has read."""
        self._of_rows.append(saved)

    def changes(self, saved: Mapping[str, Reads]) -> list[str]:
        """Return in words what has changed, of all that was read for a saved row."""
        changes = (
            self._present[key].changes(reads)
            for key, reads in saved.items()
            if key in self._present
        )
        return list(dict.fromkeys(change for own in changes for change in own))

    def summary(self) -> dict[str, dict[str, Any]]:
        """See `Run.reads`."""
        keys = sorted({key for saved in self._of_rows for key in saved})
        return {
            key: summary_of(saved[key] for saved in self._of_rows if key in saved) for key in keys
        }


def saved_rows(grid: Grid, folder: RunFolder, inputs: Inputs, notes: list[str]) -> dict[str, Row]:
    """Return by key the rows that need no work. What is said about the others is added to ``notes``."""
    cells = {cell.key: cell for cell in grid.cells}
    rows: dict[str, Row] = {}
    outdated: list[tuple[Row, str]] = []
    for key, cell in cells.items():
        row = folder.row(key)
        if row is None or row.status != "ok":
            continue
        if reason := _why_outdated(grid, cell, folder, inputs):
            outdated.append((row, reason))
        else:
            rows[key] = row
            inputs.add_saved(folder.reads(key))
    if folder.last_provenance().get("harness") in (None, harness_digest()):
        unsaved = cells.keys() - rows.keys() - {row.key for row, _ in outdated}
        reasons = [(row.label, reason) for row, reason in outdated]
        reasons += _reasons_for_new_keys(
            grid, [cells[key] for key in cells if key in unsaved], folder, inputs
        )
        notes += _notes_on(reasons)
    else:
        rows |= kept_rows(grid, [cell for key, cell in cells.items() if key not in rows], folder)
        if again := len(cells) - len(rows):
            kept = f"{plural(len(rows), 'row')} can be kept, and {again:,} {_is_or_are(again)} measured again"
            notes.append(
                f"another version of smbench wrote this folder: {kept}{_which_are_kept(folder)}"
            )
    folder.set_aside([row for row, _ in outdated])
    return rows


def _which_are_kept(folder: RunFolder) -> str:
    plugins = folder.last_provenance().get("plugins", {})
    if all(facts.get("from") == "smbench" for facts in plugins.values()):
        return ""
    return ". No row is kept that a plugin of yours gave, or could have changed"


def _why_outdated(grid: Grid, cell: Cell, folder: RunFolder, inputs: Inputs) -> str | None:
    if folder.is_unisolated(cell.key) and not grid.study.debug:
        return _WITHOUT_ISOLATION
    saved = folder.reads(cell.key)
    if not saved.keys() >= set(grid.users_plugins_in(cell)):
        return "the record of what was read is missing"
    return _reason(inputs.changes(saved))


def _reason(changes: list[str]) -> str | None:
    if not changes:
        return None
    return f"{some_of(changes, _MOST_NAMED)} {'has' if len(changes) == 1 else 'have'} changed"


def _reasons_for_new_keys(
    grid: Grid, cells: list[Cell], folder: RunFolder, inputs: Inputs
) -> list[tuple[str, str]]:
    """A change to a plugin's own code, or to a file that a parameter names, gives its cells other keys.

    What has changed is then told by the rows of the folder's last study. Return a label and a reason for each such row.
    """
    cells = [cell for cell in cells if grid.users_plugins_in(cell)]
    if not cells:
        return []
    wanted = Counter(cell.configured.name or cell.configured.label for cell in cells)
    earlier = folder.last_provenance().get("plugins", {})
    rewritten = {
        key
        for key, now in grid.store.plugins.items()
        if earlier.get(key, {}).get("digest") != now.digest
    }
    current_keys = {cell.key for cell in grid.cells}
    reasons = []
    for key in folder.last_keys():
        row = None if key in current_keys else folder.row(key)
        if row is None or not wanted[row.label]:
            continue
        saved = folder.reads(key)
        changes = inputs.changes(saved) or [
            f"the code of {name}" for name in saved if name in rewritten
        ]
        if reason := _reason(changes):
            wanted[row.label] -= 1
            reasons.append((row.label, reason))
    return reasons


def _notes_on(reasons: Iterable[tuple[str, str]]) -> list[str]:
    """``reasons`` has the label and the reason of each row that is measured again."""
    notes = []
    for reason, own in grouped(reasons, lambda pair: pair[1]).items():
        labels = some_of(list(dict.fromkeys(label for label, _ in own)), _MOST_NAMED)
        notes.append(
            f"{plural(len(own), 'row')} of {labels} {_is_or_are(len(own))} measured again, as {reason}"
        )
    return notes


def _is_or_are(count: int) -> str:
    return "is" if count == 1 else "are"
