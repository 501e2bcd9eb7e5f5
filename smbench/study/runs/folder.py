"""Writing a run folder, so that a study can be resumed, repeated and reported later.

`study/runner.py` holds the folder with `RunFolder.writing`, records the study with `begin`, calls
`save` as each row is finished, and ends with `finish`. Each file is written whole or not at all, so
a run that is killed leaves a folder that can be read. `study/resuming.py` asks the folder which of
its rows can be used again.

`reader.py` has the reading, and defines *manifest*, *cell* and *launch*. docs/studies.md describes
the files.
"""

import itertools
import json
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from smbench.base.errors import InputError
from smbench.base.seeds import digest_of
from smbench.files.outputs import Outputs
from smbench.files.writing import make_folder, replacing, write_text
from smbench.problem.statistics.sample import Sample
from smbench.registry.specs import options_of
from smbench.study.runs.manifest import FORMAT, is_manifest
from smbench.study.runs.reader import DAMAGE, BundleReader, RunReader
from smbench.study.runs.record_types import check_provenance
from smbench.study.runs.rows import Row, Run
from smbench.study.runs.saved_cells import cell_files, extras_of

# The workers of a run that was killed take a moment to end, and hold its lock until then.
_SECONDS_TO_AWAIT_LOCK = 0.5
_DRAFT_NAME = r"\.\w+\.(json|npy)\.[0-9a-f]{8}\.tmp"
"""The pattern of the name that a run's file has while `replacing` is writing it."""


def open_run(path: Path) -> RunReader:
    """Return a reader of the run folder or the bundle at a path."""
    return BundleReader(path) if path.is_file() else RunReader(path)


def relative_path(path: Path, start: Path) -> str:
    """Return the way from ``start`` to ``path``, with slashes so that any system can follow it.

    The result is absolute if the two are on different drives.
    """
    try:
        return Path(os.path.relpath(path, start)).as_posix()
    except ValueError:
        return path.as_posix()


class RunFolder(RunReader):
    """The run folder at ``path``, to read from and to write to."""

    @property
    def _manifest_file(self) -> Path:
        return self.path / "run.json"

    # Recording a study.

    @contextmanager
    def writing(self, outputs: Outputs) -> Iterator[None]:
        """Prepare the folder, and lock it against a second writer while the context lasts.

        The system frees the lock if this process dies. ``outputs`` refuses to overwrite a file
        that is not smbench's own.
        """
        import filelock

        manifest_file = self._manifest_file
        lock_file = self.path / ".lock"
        if manifest_file.is_file() and is_manifest(manifest_file) and not outputs.force:
            self.manifest()  # only called to refuse a folder of a later format
        outputs.check(manifest_file, is_manifest)
        # Our lock file is empty, and `check` lets an empty file pass. Any other is not ours.
        outputs.check(lock_file, lambda file: False)
        make_folder(self.path / "cells")
        make_folder(self.path / "provenance")

        lock = filelock.FileLock(lock_file)
        try:
            lock.acquire(timeout=_SECONDS_TO_AWAIT_LOCK)
        except filelock.Timeout:
            raise InputError(
                f"{self.path}: another run is writing to this folder; wait, or use another"
            ) from None
        except OSError as error:
            raise InputError(f"cannot write {self.path}: {error.strerror}") from None

        try:
            if manifest_file.exists():
                self._delete_drafts()
            yield
        finally:
            lock.release()

    def _delete_drafts(self) -> None:
        """Delete the half-written files that a killed run has left."""
        for file in self.path.glob("**/.*.tmp"):
            if re.fullmatch(_DRAFT_NAME, file.name):
                file.unlink()

    def begin(self, run: Run, study: dict[str, Any], launch: str | None) -> None:
        """Write a study's manifest. It comes before the rows, so that a run cut short can be read.

        ``study`` has the manifest's ``cells``, and what else it takes to repeat the study.
        ``launch`` is the id of this run's provenance, or ``None`` if it has nothing to compute.
        """
        if launch:
            provenance_file = self.path / "provenance" / f"{launch}.json"
            write_text(provenance_file, json.dumps(run.provenance, indent=1))

        if is_manifest(self._manifest_file) and self.manifest()["cells"] != study["cells"]:
            self._keep_last_study()

        header = {
            "format": FORMAT,
            "settings": run.settings,
            "provenance": run.provenance,
            "graphs": run.graphs,
        }
        write_text(self._manifest_file, json.dumps(header | study, allow_nan=False) + "\n")

    def _keep_last_study(self) -> None:
        """Copy the manifest into ``studies/``, under the first number that is free."""
        studies = self.path / "studies"
        make_folder(studies)
        files = (studies / f"{number}.json" for number in itertools.count(1))
        free_file = next(file for file in files if not file.exists())
        write_text(free_file, self._manifest_file.read_text(encoding="utf-8"))

    def finish(self, reads: Mapping[str, Any]) -> None:
        """Add to the manifest what the study's plugins have read, as in `Run.reads`."""
        if reads:
            manifest = self.manifest() | {"reads": reads}
            write_text(self._manifest_file, json.dumps(manifest) + "\n")

    # Saving rows.

    def save(self, row: Row, sample: Sample | None, launch: str, extras: Mapping[str, Any]) -> None:
        """Save a row under its key. The arguments are those of `cell_files`."""
        files = cell_files(row, sample, launch, extras)
        for name, content in files.items():
            with replacing(self.path / name) as draft:
                draft.write_bytes(content)
        self._remember(row.key, json.loads(files[f"cells/{row.key}.json"]))

    def amend(self, row: Row) -> None:
        """Replace the row in a cell that was saved or read, and keep the rest of the cell."""
        record = self._record(row.key) | {"row": row.to_dict()}
        file = self.path / f"cells/{row.key}.json"
        write_text(file, json.dumps(record, allow_nan=False) + "\n")

    def copy(self, row: Row, key: str) -> Row:
        """Save a row that was read under another ``key`` as well, and return the copy."""
        record = self._record(row.key)
        copied = replace(row, key=key)
        self.save(copied, self.sample(row), record["provenance"], extras_of(record))
        return copied

    def set_aside(self, rows: list[Row]) -> None:
        """Move some rows that were read to other keys, so that they can be measured again.

        The studies on record are given the new keys, so they keep the rows that they had.
        """
        if not rows:
            return
        # A new key is a hash of the old one and of what was saved with the row, such as its launch.
        new_keys = {row.key: digest_of(row.key, self._small_entries[row.key]) for row in rows}
        for row in rows:
            self.copy(row, new_keys[row.key])

        for file in [self._manifest_file, *self.path.glob("studies/*.json")]:
            with suppress(*DAMAGE):  # such a study cannot be shown anyway
                _replace_keys(file, new_keys)

        for row in rows:
            for ending in "json", "npy":
                (self.path / "cells" / f"{row.key}.{ending}").unlink(missing_ok=True)

    # What it takes to resume or repeat a study.

    def last_provenance(self) -> dict[str, Any]:
        """Return the provenance of the study that last ran here. It is empty if none did."""
        with suppress(InputError, KeyError, ValueError, TypeError):
            provenance = dict(self.manifest()["provenance"])
            check_provenance(provenance)
            return provenance
        return {}

    def last_keys(self) -> list[str]:
        """Return the keys of the rows of the study that last ran here, if any did."""
        with suppress(InputError, KeyError, TypeError):
            return [Path(entry["key"]).name for entry in self.manifest()["cells"]]
        return []

    def reads(self, key: str) -> dict[str, dict[str, str]]:
        """Return what each of the user's plugins read while it computed the row of this key."""
        reads: dict[str, dict[str, str]] = self._small_entries[key].get("reads", {})
        return reads

    def is_unisolated(self, key: str) -> bool:
        """Return whether the row of this key shared its process with a user's algorithm."""
        return bool(self._small_entries[key].get("unisolated"))

    def origins(self, manifest: dict[str, Any]) -> tuple[Path, Path]:
        """Return the folder that a saved study was started in, and the one its graphs are in.

        The paths of the study's graphs start from the second folder. Folders may have moved since
        the study ran, so of the likely ones it is the first in which the most graphs are found.
        """
        start = Path()
        candidates = [Path(), self.path.parent]
        if "started_in" in manifest:
            recorded_start = self.path.resolve() / manifest["started_in"]
            if recorded_start.is_dir():
                start = Path(relative_path(recorded_start.resolve(), Path.cwd()))
                candidates.insert(0, start / manifest["graph_folder"])

        files = [options_of(str(spec))[0] for spec in manifest["settings"]["graphs"]]

        def graphs_found_in(folder: Path) -> int:
            # Unlike `Path.exists`, this never raises on a SPEC that cannot be a file's name.
            return sum(os.path.exists(folder / file) for file in files)  # noqa: PTH110

        return start, max(candidates, key=graphs_found_in)


def _replace_keys(manifest_file: Path, new_keys: Mapping[str, str]) -> None:
    """Rewrite a manifest with other keys for its rows. ``new_keys`` maps old keys to new ones."""
    manifest = json.loads(manifest_file.read_bytes())
    for entry in manifest["cells"]:
        entry["key"] = new_keys.get(entry["key"], entry["key"])
    write_text(manifest_file, json.dumps(manifest) + "\n")
