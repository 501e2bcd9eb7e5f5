"""Deciding which saved rows of a study need no work, and saying why the others do.

A saved row is reused if it has its cell's key, and if nothing has changed that the user's plugins
read while it was measured. Those *reads*, such as files and modules, are known only once a plugin
has run. So they are no part of the key, and are saved beside the row.

`runner.py` calls `saved_rows` before it measures anything, and tells a `PluginInputs` what was read
for each new row.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from smbench.base.errors import plural, some_of
from smbench.registry.fingerprint import harness_digest
from smbench.registry.reads import PresentStates, Reads, add_reads, summary_of
from smbench.study.cells import Cell
from smbench.study.fresh_seeds import RUN_SEEDS
from smbench.study.grid import Grid
from smbench.study.released_keys import kept_rows
from smbench.study.runs.folder import RunFolder
from smbench.study.runs.rows import Row, grouped

_MOST_NAMED = 4
"""How many algorithms, or changed files, one note names."""


class PluginInputs:
    """What the user's plugins have read for a study's rows. Each goes by its key in the store."""

    def __init__(self, grid: Grid) -> None:
        self._present: dict[str, PresentStates] = {}
        """For each plugin, an object that finds the present hashes of the things that it read."""
        self._read_at_import: dict[str, Reads] = {}
        """What each installed plugin read when this process imported it.

        The data may reach the workers inside a pickle, and then they never see it being read.
        """
        self._reads_of_rows: list[Mapping[str, Reads]] = []

        for key, handle in grid.store.plugins.items():
            scope = handle.scope
            if not handle.is_built_in:
                home = scope.recorder.home
                self._present[key] = PresentStates(home, scope.search_path, handle.code_by_module)
            if handle.origin and not handle.origin.is_file:
                self._read_at_import[key] = scope.recorder.reads()

    def add(self, recorded: Mapping[str, Reads]) -> dict[str, Reads]:
        """Take in what the workers recorded for a new row, and return it as it is to be saved."""
        complete = {}
        for key, read_in_workers in recorded.items():
            reads = dict(self._read_at_import.get(key, {}))
            add_reads(reads, read_in_workers)
            complete[key] = self._present[key].completed(reads)
        self._reads_of_rows.append(complete)
        return complete

    def add_saved(self, saved: Mapping[str, Reads]) -> None:
        """Take in what was read for a row that is reused."""
        self._reads_of_rows.append(saved)

    def changes(self, saved: Mapping[str, Reads]) -> list[str]:
        """Return in words what has changed, of all that was read for a saved row."""
        changes: list[str] = []
        for key, reads in saved.items():
            if key in self._present:
                changes += self._present[key].changes(reads)
        return list(dict.fromkeys(changes))

    def summary(self) -> dict[str, dict[str, Any]]:
        """Return what each plugin read for all the rows so far, as `Run.reads` has it."""
        keys = {key for row_reads in self._reads_of_rows for key in row_reads}
        summaries = {}
        for key in sorted(keys):
            all_reads = (row_reads[key] for row_reads in self._reads_of_rows if key in row_reads)
            summaries[key] = summary_of(all_reads)
        return summaries


class _Rerun(NamedTuple):
    """Why one row is measured again."""

    label: str
    """That of the row's algorithm."""
    reason: str


def saved_rows(
    grid: Grid, folder: RunFolder, inputs: PluginInputs, notes: list[str]
) -> dict[str, Row]:
    """Return by key the saved rows that need no work.

    It also adds their reads to ``inputs``, and adds to ``notes`` why others are measured again. The
    outdated rows are set aside in the folder, so that new rows can take their keys.
    """
    cells = {cell.key: cell for cell in grid.cells}
    rows: dict[str, Row] = {}
    outdated: list[Row] = []
    reruns: list[_Rerun] = []
    for key, cell in cells.items():
        row = folder.row(key)
        if row is None or row.status != "ok":
            continue
        if reason := _why_outdated(grid, cell, folder, inputs):
            outdated.append(row)
            reruns.append(_Rerun(row.label, reason))
        else:
            rows[key] = row
            inputs.add_saved(folder.reads(key))

    missing = [cell for key, cell in cells.items() if key not in rows]
    last_harness = folder.last_provenance().get("harness")
    if last_harness in (None, harness_digest()):  # a new folder, or one from this very version
        outdated_keys = {row.key for row in outdated}
        unsaved = [cell for cell in missing if cell.key not in outdated_keys]
        reruns += _reruns_with_new_keys(grid, unsaved, folder, inputs)
        notes += _notes_on(reruns)
    else:
        rows |= kept_rows(grid, missing, folder)
        if len(rows) < len(cells):
            notes.append(_note_on_other_version(folder, len(rows), len(cells) - len(rows)))

    notes += _notes_on_earlier_draw(grid, folder)
    folder.set_aside(outdated)
    return rows


def _notes_on_earlier_draw(grid: Grid, folder: RunFolder) -> list[str]:
    """Return a note if ``--fresh`` starts over in a folder, where one may expect it to resume."""
    last_seed = folder.last_provenance().get("seed")
    was_drawn = isinstance(last_seed, int) and last_seed in RUN_SEEDS
    if not grid.study.fresh or not was_drawn or last_seed == grid.study.seed:
        return []
    return [
        f"--fresh drew a new seed; the rows of the seed {last_seed} are kept, "
        f"and `smbench run` resumes that run from its file in {folder.path / 'studies'}"
    ]


def _why_outdated(grid: Grid, cell: Cell, folder: RunFolder, inputs: PluginInputs) -> str | None:
    """Return why the saved row with a cell's key cannot be reused, or ``None`` if it can."""
    if folder.is_unisolated(cell.key) and not grid.study.debug:
        return "the saved results are from --debug, which isolates no plugin"
    saved_reads = folder.reads(cell.key)
    if any(key not in saved_reads for key in grid.users_plugins_in(cell)):
        return "the record of what was read is missing"
    changes = inputs.changes(saved_reads)
    return _have_changed(changes) if changes else None


def _reruns_with_new_keys(
    grid: Grid, unsaved: list[Cell], folder: RunFolder, inputs: PluginInputs
) -> list[_Rerun]:
    """Return why some cells with no saved row are measured again, as far as that can be told.

    A change to a plugin's own code, or to a file that a parameter names, gives its cells new keys.
    So we go through the rows of the folder's last study whose keys no cell has any longer. For
    those of the same algorithms, we ask what has changed.
    """
    with_plugins = [cell for cell in unsaved if grid.users_plugins_in(cell)]
    if not with_plugins:
        return []
    # For each algorithm, this counts the cells for which no reason has been found yet.
    unexplained = Counter(cell.configured.name or cell.configured.label for cell in with_plugins)
    rewritten = _plugins_with_new_code(grid, folder)
    current_keys = {cell.key for cell in grid.cells}

    reruns = []
    for key in folder.last_keys():
        if key in current_keys:
            continue
        row = folder.row(key)
        if row is None or not unexplained[row.label]:
            continue

        saved_reads = folder.reads(key)
        changes = inputs.changes(saved_reads)
        if not changes:
            changes = [f"the code of {plugin}" for plugin in saved_reads if plugin in rewritten]
        if changes:
            unexplained[row.label] -= 1
            reruns.append(_Rerun(row.label, _have_changed(changes)))
    return reruns


def _plugins_with_new_code(grid: Grid, folder: RunFolder) -> set[str]:
    """Return the keys of the plugins whose code is not that of the folder's last study."""
    earlier = folder.last_provenance().get("plugins", {})
    return {
        key
        for key, handle in grid.store.plugins.items()
        if earlier.get(key, {}).get("digest") != handle.digest
    }


def _have_changed(changes: list[str]) -> str:
    verb = "has" if len(changes) == 1 else "have"
    return f"{some_of(changes, _MOST_NAMED)} {verb} changed"


def _notes_on(reruns: Iterable[_Rerun]) -> list[str]:
    """Return one note for each reason, with the number of its rows and their algorithms."""
    notes = []
    for reason, group in grouped(reruns, lambda rerun: rerun.reason).items():
        labels = list(dict.fromkeys(rerun.label for rerun in group))
        subject = f"{plural(len(group), 'row')} of {some_of(labels, _MOST_NAMED)}"
        notes.append(f"{subject} {_is_or_are(len(group))} measured again, as {reason}")
    return notes


def _note_on_other_version(folder: RunFolder, kept: int, not_kept: int) -> str:
    note = (
        f"another version of smbench wrote this folder: {plural(kept, 'row')} can be kept, "
        f"and {not_kept:,} {_is_or_are(not_kept)} measured again"
    )
    plugins = folder.last_provenance().get("plugins", {})
    if any(facts.get("from") != "smbench" for facts in plugins.values()):
        note += ". No row is kept that a plugin of yours gave, or could have changed"
    return note


def _is_or_are(count: int) -> str:
    return "is" if count == 1 else "are"
