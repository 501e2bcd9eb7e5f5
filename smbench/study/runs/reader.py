"""Reading a saved run, from a run folder or from a bundle, which is a zip with the same layout.

The files may be damaged, or a stranger's, so all that is read is checked. A damaged row counts as
missing, and a damaged manifest raises `InputError`. docs/studies.md describes the files:

- The *manifest*, ``run.json``, lists the rows of the last study: see `manifest.py`. The manifests
  of earlier studies are in ``studies/``, numbered from 1.
- A *cell* is the files of one row: see `saved_cells.py`.
- A *launch* is one start of smbench that computed rows. ``provenance/`` has a record of each.

Reports and `verify` get a reader from `open_run`, in `folder.py`. That module adds the writing.
"""

import json
import logging
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath
from tokenize import TokenError
from typing import Any, TypeVar

from smbench.base.errors import InputError, describe, plural
from smbench.problem.statistics.sample import Sample
from smbench.study.runs.archive import HOW_TO_TRUST, read_archive
from smbench.study.runs.field_types import check_types
from smbench.study.runs.manifest import check_format, named_as_listed
from smbench.study.runs.record_types import (
    check_extras,
    check_manifest,
    check_provenance,
    check_row,
)
from smbench.study.runs.rows import Row, Run, grouped
from smbench.study.runs.saved_batches import SavedBatches
from smbench.study.runs.saved_cells import parse_sample
from smbench.study.runs.saved_plans import SavedPlans
from smbench.study.runs.tuning import tuned

log = logging.getLogger("smbench")

_SavedTests = TypeVar("_SavedTests", SavedPlans, SavedBatches)

DAMAGE = OSError, ValueError, TypeError, KeyError, AttributeError, RecursionError
"""What may be raised while a damaged JSON file is read and used."""
# numpy parses the header of an array as Python code, so a damaged one can raise these too.
_DAMAGE_OF_AN_ARRAY = *DAMAGE, OverflowError, SyntaxError, TokenError

_SMALL_ENTRIES = "sample", "provenance", "reads", "unisolated"
"""The entries of a cell's record that are kept in memory. Its plans may be too large for that."""

# The limits on a bundle, beyond those on its zip. Graphs that came out equal share their cells, so
# a run may list a cell several times, and a report reads it each time. In all it may read the free
# bytes, plus `_MOST_READINGS` times the size of the bundle's files.
_FREE_BYTES_TO_READ = 20 * 10**6
_MOST_READINGS = 10
_MOST_EXTRA_ALGORITHMS = 20  # beyond the number of cells, as a report compares every two of them
_MOST_METRICS = 1000  # as a report gives each a column


class RunReader:
    """Reads the run in the folder ``path``.

    A method that takes a row or its key needs that row to have been read, by `row` or `load`.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._small_entries: dict[str, dict[str, Any]] = {}
        """By the key of each row that was read, the `_SMALL_ENTRIES` of its record."""
        self._kinds_of_tests: dict[str, set[str]] = {}

    # The files. A `BundleReader` takes them from its zip instead.

    def read(self, name: str) -> bytes:
        """Return the content of the file with this path in the run, such as ``run.json``."""
        return (self.path / name).read_bytes()

    def _size(self, name: str) -> int:
        return (self.path / name).stat().st_size

    def _json_files(self, folder: str) -> list[str]:
        """Return the names of the JSON files in one of the run's folders, without their ending."""
        return [file.stem for file in (self.path / folder).glob("*.json")]

    # The whole run. `study` is the number of an earlier study, or None for the last one.

    def load(self, study: int | None = None) -> Run:
        """Return the run of a study as reports show it, with the rows that were finished."""
        run = self.load_untuned(study)
        for graph, rows in grouped(run.rows, lambda row: row.graph).items():
            # No table can show rows with and without a target together.
            if len({bool(row.target) for row in rows}) > 1:
                raise InputError(
                    f"{self.path} is damaged: only some of the rows on {graph[:200]} have a target"
                )
        return tuned(run)

    def load_untuned(self, study: int | None = None) -> Run:
        """Return the run of a study with all its rows, also those that only served ``--tune``."""
        manifest = self.manifest(study)
        try:
            check_manifest(manifest)
            # A key becomes a file name, so it must not lead out of the folder.
            keys = [Path(entry["key"]).name for entry in manifest["cells"]]
            rows = self._listed_rows(manifest, keys)
            provenance = dict(manifest["provenance"])
            # A bundle's manifest has the earlier launches already.
            provenance.setdefault("earlier", self.earlier_launches(rows, manifest["provenance"]))
            settings, graphs = manifest["settings"], manifest["graphs"]
        except (TypeError, KeyError, ValueError) as error:
            raise InputError(f"{self.path / 'run.json'} is damaged ({describe(error)})") from None

        missing = len(keys) - len(rows)
        return Run(
            rows,
            settings,
            provenance,
            graphs,
            samples=self.sample,
            notes=self._notes_on_folder(keys, missing),
            reused=len(rows),
            missing=missing,
            reads=manifest.get("reads", {}),
        )

    def _listed_rows(self, manifest: Mapping[str, Any], keys: list[str]) -> list[Row]:
        """Return the rows that a manifest lists under these ``keys``, but for the missing ones."""
        saved = {key: self.row(key) for key in dict.fromkeys(keys)}
        rows = []
        for entry, key in zip(manifest["cells"], keys, strict=True):
            if row := saved[key]:
                rows.append(named_as_listed(row, entry, manifest))
        return rows

    def _notes_on_folder(self, keys: list[str], missing: int) -> list[str]:
        """Say what the folder lacks of a study with these ``keys``, and what else it holds."""
        notes = []
        if missing:
            notes.append(
                f"unfinished: {missing:,} of {plural(len(keys), 'row')} are missing; "
                "run it again to resume"
            )

        other_rows = len(set(self._json_files("cells")) - set(keys))
        if other_rows:
            notes.append(
                f"the folder also keeps {plural(other_rows, 'row')} of earlier grids or code, "
                "not shown"
            )

        earlier_studies = len(self._json_files("studies"))
        if earlier_studies:
            studies = plural(earlier_studies, "earlier study", "earlier studies")
            notes.append(f"the folder keeps {studies}; see one with --study 1")
        return notes

    def manifest(self, study: int | str | None = None) -> dict[str, Any]:
        """Return the manifest of a study. Only its format is checked here, and not its content."""
        name = "run.json" if study is None else f"studies/{study}.json"
        file = self.path / name
        try:
            manifest: dict[str, Any] = json.loads(self.read(name))
            version = manifest["format"]
        except (FileNotFoundError, NotADirectoryError):
            raise InputError(f"{self.path}: {self._why_no_manifest(study)}") from None
        except (OSError, ValueError, TypeError, KeyError, RecursionError) as error:
            raise InputError(
                f"{file} is damaged, or is not smbench's ({describe(error)})"
            ) from None
        check_format(version, file, self.path)
        return manifest

    def _why_no_manifest(self, study: int | str | None) -> str:
        if not self.path.exists():
            return "no such folder or bundle"
        if study is None:
            return "not a run folder: it has no run.json"
        return f"it keeps no earlier study {study}"

    def is_bundle(self, study: int | None = None) -> bool:
        """Return whether a study that was loaded is a bundle's, even if it is no longer zipped."""
        # Only a bundle lists its earlier launches in the manifest. A folder has them in files.
        return "earlier" in self.manifest(study)["provenance"]

    # One row.

    def row(self, key: str) -> Row | None:
        """Return the row that is saved under a key, or ``None`` if it is missing or damaged."""
        try:
            record = self._record(key)
        except FileNotFoundError:
            return None
        except DAMAGE as error:
            self._warn_of_damage(key, error)
            return None

        try:
            row = Row.from_dict(record["row"])
            sample = record["sample"]
            check_row(row)
            if row.key != key or (sample and sample["bytes"] != self._size(f"cells/{key}.npy")):
                raise ValueError("its files do not belong together")
            self._remember(key, record)
        except DAMAGE as error:
            self._warn_of_damage(key, error)
            return None
        return row

    def _record(self, key: str) -> Any:
        return json.loads(self.read(f"cells/{key}.json"))

    def _remember(self, key: str, record: dict[str, Any]) -> None:
        """Check a cell's record, and keep what later questions about its row need."""
        check_extras(record)
        self._small_entries[key] = {name: record[name] for name in _SMALL_ENTRIES if name in record}
        self._kinds_of_tests[key] = {
            kind for kind in ("plans", "batches") if record.get(kind) is not None
        }

    def _warn_of_damage(self, key: str, error: Exception) -> None:
        log.warning(
            "the saved row %s is damaged and counts as missing (%s)",
            self.path / "cells" / key,
            describe(error),
        )

    def sample(self, row: Row) -> Sample | None:
        """Return the values of a row's trials, or ``None`` if it has none or they are damaged."""
        entry = self._small_entries.get(row.key, {}).get("sample")
        if not entry:
            return None
        try:
            return parse_sample(entry, self.read(f"cells/{row.key}.npy"))
        except _DAMAGE_OF_AN_ARRAY as error:
            self._warn_of_damage(row.key, error)
            return None

    def plans(self, row: Row) -> SavedPlans | None:
        """Return a one-shot row's plans, if it has any. Damaged ones raise `ValueError`."""
        return self._saved_tests(row, "plans", SavedPlans)

    def batches(self, row: Row) -> SavedBatches | None:
        """Return an adaptive row's batches, if it has any. Damaged ones raise `ValueError`."""
        return self._saved_tests(row, "batches", SavedBatches)

    def _saved_tests(self, row: Row, name: str, kind: type[_SavedTests]) -> _SavedTests | None:
        entry = self._record(row.key).get(name)
        if entry is None:
            return None
        try:
            saved = kind(**entry)
            check_types(saved)
        except TypeError:
            raise ValueError("their record has other fields") from None
        return saved

    def kinds_of_tests(self, row: Row) -> set[str]:
        """Return which of ``plans`` and ``batches`` a row has, whether damaged or not."""
        return self._kinds_of_tests[row.key]

    def _bytes_of(self, row: Row) -> int:
        """Return the size of a row's files."""
        sample = self._small_entries[row.key]["sample"]
        record_bytes = self._size(f"cells/{row.key}.json")
        array_bytes = int(sample["bytes"]) if sample else 0
        return record_bytes + array_bytes

    def stored_bytes(self, rows: list[Row]) -> int:
        """Return the size on disk of some rows' files. A cell that is listed twice counts once."""
        bytes_by_key = {row.key: self._bytes_of(row) for row in rows}
        return sum(bytes_by_key.values())

    # The launches.

    def launch_of(self, row: Row) -> str:
        """Return the id of the launch that computed a row."""
        return str(self._small_entries.get(row.key, {}).get("provenance"))

    def launches(self) -> dict[str, dict[str, Any]]:
        """Return the provenance of each launch by its id, earliest first, unless it is damaged."""
        dated = []
        for launch in sorted(self._json_files("provenance")):
            with suppress(*DAMAGE):
                provenance = json.loads(self.read(f"provenance/{launch}.json"))
                check_provenance(provenance)
                dated.append((str(provenance["started"]), launch, provenance))
        return {launch: provenance for _, launch, provenance in sorted(dated)}

    def earlier_launches(self, rows: list[Row], latest: Mapping[str, Any]) -> list[dict[str, Any]]:
        """Return the provenance of each launch that computed any of the rows, except ``latest``."""
        used = set(map(self.launch_of, rows))
        return [
            provenance
            for launch, provenance in self.launches().items()
            if launch in used and provenance != latest
        ]


class BundleReader(RunReader):
    """Reads the run in the zip ``path``, whose files it holds in memory."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._members = read_archive(path)

    def read(self, name: str) -> bytes:
        """Return the content of the member with this path in the run."""
        if name not in self._members:
            raise FileNotFoundError(name)
        return self._members[name]

    def _size(self, name: str) -> int:
        return len(self.read(name))

    def _json_files(self, folder: str) -> list[str]:
        files = map(PurePosixPath, self._members)
        return [file.stem for file in files if file.match(f"{folder}/*.json")]

    def stored_bytes(self, rows: list[Row]) -> int:
        """Return the size of the zip, whichever ``rows`` are asked for."""
        return self.path.stat().st_size

    def load_untuned(self, study: int | None = None) -> Run:
        """Return the run as for a folder, but refuse one that is past the limits on a bundle."""
        run = super().load_untuned(study)
        if excess := self._excess_in(run):
            raise InputError(f"{self.path}: {excess}; {HOW_TO_TRUST}")
        return run

    def _excess_in(self, run: Run) -> str | None:
        """Say what takes few bytes in the zip but would take a report very long, if anything."""
        bytes_to_read = sum(map(self._bytes_of, run.rows))
        unpacked_bytes = sum(map(len, self._members.values()))
        limit = _FREE_BYTES_TO_READ + _MOST_READINGS * unpacked_bytes
        if bytes_to_read > limit:
            return (
                f"it lists its rows so often that they have {bytes_to_read:,} bytes in all, "
                f"over the limit of {limit:,}"
            )

        algorithms = len({row.label for row in run.rows})
        cells = len({row.key for row in run.rows})
        if algorithms > cells + _MOST_EXTRA_ALGORITHMS:
            return (
                f"it lists {plural(cells, 'saved row')} "
                f"under the names of {algorithms:,} algorithms"
            )

        metrics = len({name for row in run.rows for name in row.metrics})
        if metrics > _MOST_METRICS:
            return f"it has {metrics:,} metrics, over the limit of {_MOST_METRICS:,}"
        return None
