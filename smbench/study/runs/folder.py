"""The run folder, format 1, which docs/studies.md describes. A bundle is a zip with the same layout."""

import io
import itertools
import json
import logging
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath
from tokenize import TokenError
from typing import Any, TypeVar

import numpy as np

from smbench.base.errors import InputError, describe, plural
from smbench.base.seeds import digest_of
from smbench.files.outputs import Outputs
from smbench.files.writing import make_folder, replacing, write_text
from smbench.model.arrays import Floats
from smbench.problem.statistics.sample import Sample
from smbench.registry.specs import options_of
from smbench.study.runs.archive import HOW_TO_TRUST, read_archive
from smbench.study.runs.field_types import check_types
from smbench.study.runs.record_types import (
    check_extras,
    check_manifest,
    check_provenance,
    check_row,
    check_sample,
)
from smbench.study.runs.rows import Row, Run, grouped
from smbench.study.runs.saved_batches import SavedBatches
from smbench.study.runs.saved_plans import SavedPlans
from smbench.study.runs.tuning import tuned

FORMAT = 1
Saved = TypeVar("Saved", SavedPlans, SavedBatches)
log = logging.getLogger("smbench")
NAMES = (
    "graph",
    "params",
    "defaults",
    "name",
)  # all that the manifest may say of a row; its numbers are the cell's
_KEPT_IN_MEMORY = (
    "sample",
    "provenance",
    "reads",
    "unisolated",
)  # of a cell's record, whose plans may be large
# Graphs that came out equal share their cells, so a run may list a cell several times, and a report reads it each time.
_FREE_BYTES_TO_READ, _MOST_READINGS = 20 * 10**6, 10
_MOST_SECOND_NAMES, _MOST_METRICS = (
    20,
    1000,
)  # a report compares every two algorithms, and gives each metric a column
_DAMAGE = OSError, ValueError, TypeError, KeyError, AttributeError, RecursionError


def _is_manifest(file: Path) -> bool:
    """One of this format or a later, which is then refused for that."""
    with suppress(OSError, ValueError, TypeError, KeyError, RecursionError):
        manifest = json.loads(file.read_bytes())
        return manifest["format"] > FORMAT or {"settings", "cells"} <= set(manifest)
    return False


def relative_path(path: Path, start: Path) -> str:
    """With slashes, so that any system can follow it. It is absolute where the two are on different drives."""
    try:
        return Path(os.path.relpath(path, start)).as_posix()
    except ValueError:
        return path.as_posix()


def open_run(path: Path) -> "RunFolder":
    """A run folder or a bundle, to read from."""
    return _ZippedFolder(path) if path.is_file() else RunFolder(path)


def cell_files(
    row: Row, sample: Sample | None, launch: str, extras: Mapping[str, Any]
) -> dict[str, bytes]:
    """The contents by path. The JSON file comes last: a cell exists only once all of it does.

    ``extras`` are further entries of that file, such as the ``plans``.
    """
    record: dict[str, Any] = {
        "format": FORMAT,
        "row": row.to_dict(),
        "provenance": launch,
        "sample": None,
    }
    files = {}
    if sample is not None:
        np.save(buffer := io.BytesIO(), np.stack([sample.optimum, sample.loss]))
        files[f"cells/{row.key}.npy"] = buffer.getvalue()
        record["sample"] = {
            "repeat_loss": sample.repeat_loss.tolist(),
            "interaction": sample.interaction,
            "certain": sample.certain,
            "rare": sample.rare,
            "slack": sample.slack,
            "bytes": buffer.getbuffer().nbytes,
        }
    record |= {"plans": None, **extras}
    return files | {f"cells/{row.key}.json": (json.dumps(record, allow_nan=False) + "\n").encode()}


def _two_rows(data: bytes) -> Floats:
    """Unlike `numpy.load`, it takes no more memory than the file has, whatever the header says."""
    np.lib.format.read_magic(file := io.BytesIO(data))
    shape, by_column, kind = np.lib.format.read_array_header_1_0(file)
    if by_column or kind != np.dtype("<f8") or len(shape) != 2 or shape[0] != 2 or not shape[1]:
        raise ValueError("its array is not two rows of numbers")
    return np.frombuffer(data, kind, offset=file.tell()).reshape(shape)


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._cells = path / "cells"
        self._extras: dict[str, dict[str, Any]] = {}
        self._tests: dict[str, set[str]] = {}

    def read(self, name: str) -> bytes:
        return (self.path / name).read_bytes()

    def _size(self, name: str) -> int:
        return (self.path / name).stat().st_size

    def _listed(self, folder: str) -> list[str]:
        """The names of its JSON files, without the ending."""
        return [file.stem for file in (self.path / folder).glob("*.json")]

    def _record(self, key: str) -> Any:
        return json.loads(self.read(f"cells/{key}.json"))

    def _remember(self, key: str, record: dict[str, Any]) -> None:
        check_extras(record)
        self._extras[key] = {part: record[part] for part in _KEPT_IN_MEMORY if part in record}
        self._tests[key] = {part for part in ("plans", "batches") if record.get(part) is not None}

    @contextmanager
    def writing(self, outputs: Outputs) -> Iterator[None]:
        """Hold the folder against a second writer. The system frees the lock if this process dies."""
        import filelock

        if (
            (manifest := self.path / "run.json").is_file()
            and _is_manifest(manifest)
            and not outputs.force
        ):
            self.manifest()
        outputs.check(manifest, _is_manifest)
        outputs.check(self.path / ".lock", lambda file: False)  # ours is empty
        for folder in self._cells, self.path / "provenance":
            make_folder(folder)
        lock = filelock.FileLock(self.path / ".lock")
        try:
            lock.acquire(timeout=0.5)  # the workers of a killed run take a moment to follow it
        except filelock.Timeout:
            raise InputError(
                f"{self.path}: another run is writing to this folder; wait, or use another"
            ) from None
        except OSError as error:
            raise InputError(f"cannot write {self.path}: {error.strerror}") from None
        try:
            if (self.path / "run.json").exists():
                for draft in self.path.glob("**/.*.tmp"):
                    if re.fullmatch(r"\.\w+\.(json|npy)\.[0-9a-f]{8}\.tmp", draft.name):
                        draft.unlink()
            yield
        finally:
            lock.release()

    def begin(self, run: Run, study: dict[str, Any], launch: str | None) -> None:
        """Record the grid before its cells, so that a run cut short can be read. Earlier grids stay on record.

        ``study`` has the ``cells``, and what else repeating it takes. ``launch`` is the id of this run's provenance,
        or ``None`` if it has nothing to compute.
        """
        if launch:
            write_text(
                self.path / "provenance" / f"{launch}.json", json.dumps(run.provenance, indent=1)
            )
        header = {
            "format": FORMAT,
            "settings": run.settings,
            "provenance": run.provenance,
            "graphs": run.graphs,
        }
        if (
            _is_manifest(last := self.path / "run.json")
            and self.manifest()["cells"] != study["cells"]
        ):
            make_folder(self.path / "studies")
            free = next(
                n for n in itertools.count(1) if not (self.path / "studies" / f"{n}.json").exists()
            )
            write_text(self.path / "studies" / f"{free}.json", last.read_text(encoding="utf-8"))
        write_text(last, json.dumps(header | study, allow_nan=False) + "\n")

    def origins(self, manifest: dict[str, Any]) -> tuple[Path, Path]:
        """The folder that a study was started from, and the one that its graphs' paths are relative to."""
        if (
            "started_in" in manifest
            and (start := self.path.resolve() / manifest["started_in"]).is_dir()
        ):
            start = Path(relative_path(start.resolve(), Path.cwd()))
            candidates = [start / manifest["graph_folder"]]
        else:
            start, candidates = Path(), []
        files = [options_of(str(spec))[0] for spec in manifest["settings"]["graphs"]]
        candidates += [Path(), self.path.parent]
        return start, max(
            candidates,
            key=lambda folder: sum(os.path.exists(folder / file) for file in files),  # noqa: PTH110
        )

    def finish(self, reads: Mapping[str, Any]) -> None:
        """Add to the record of the study what its plugins have read, as in `Run.reads`."""
        if reads:
            write_text(
                self.path / "run.json", json.dumps(self.manifest() | {"reads": reads}) + "\n"
            )

    def save(self, row: Row, sample: Sample | None, launch: str, extras: Mapping[str, Any]) -> None:
        """Save a row. ``extras`` are as in `cell_files`."""
        files = cell_files(row, sample, launch, extras)
        for name, content in files.items():
            with replacing(self.path / name) as draft:
                draft.write_bytes(content)
        self._remember(row.key, json.loads(files[f"cells/{row.key}.json"]))

    def amend(self, row: Row) -> None:
        """Rewrite the row of a cell that was saved or read."""
        record = self._record(row.key) | {"row": row.to_dict()}
        write_text(self._cells / f"{row.key}.json", json.dumps(record, allow_nan=False) + "\n")

    def copy(self, row: Row, key: str) -> Row:
        """Save a row that was read under another key as well."""
        record = self._record(row.key)
        extras = {
            part: value
            for part, value in record.items()
            if part not in ("format", "row", "provenance", "sample")
        }
        self.save(copied := replace(row, key=key), self.sample(row), record["provenance"], extras)
        return copied

    def set_aside(self, rows: list[Row]) -> None:
        """Free the keys of some rows that were read. The studies on record keep those rows, under other keys."""
        if not rows:
            return
        new_keys = {row.key: digest_of(row.key, self._extras[row.key]) for row in rows}
        for row in rows:
            self.copy(row, new_keys[row.key])
        for file in self.path / "run.json", *self.path.glob("studies/*.json"):
            with suppress(*_DAMAGE):  # such a study cannot be shown anyway
                manifest = json.loads(file.read_bytes())
                for cell in manifest["cells"]:
                    cell["key"] = new_keys.get(cell["key"], cell["key"])
                write_text(file, json.dumps(manifest) + "\n")
        for row in rows:
            for ending in "json", "npy":
                (self._cells / f"{row.key}.{ending}").unlink(missing_ok=True)

    def last_provenance(self) -> dict[str, Any]:
        """That of the study which last ran here. It is empty if none did."""
        with suppress(InputError, KeyError, ValueError, TypeError):
            provenance = dict(self.manifest()["provenance"])
            check_provenance(provenance)
            return provenance
        return {}

    def last_keys(self) -> list[str]:
        """Those of the rows of the study which last ran here."""
        with suppress(InputError, KeyError, TypeError):
            return [Path(cell["key"]).name for cell in self.manifest()["cells"]]
        return []

    def reads(self, key: str) -> dict[str, dict[str, str]]:
        """By each user's plugin behind a row that was read, what that plugin read."""
        reads: dict[str, dict[str, str]] = self._extras[key].get("reads", {})
        return reads

    def is_unisolated(self, key: str) -> bool:
        """Whether a row that was read shared its process with a user's algorithm."""
        return bool(self._extras[key].get("unisolated"))

    def launch_of(self, row: Row) -> str:
        """The id of the provenance of a row that was read."""
        return str(self._extras.get(row.key, {}).get("provenance"))

    def row(self, key: str) -> Row | None:
        """A saved row. A damaged one counts as missing."""
        try:
            record = self._record(key)
        except FileNotFoundError:
            return None
        except _DAMAGE as error:
            return self._damaged(key, error)
        try:
            row, sample = Row.from_dict(record["row"]), record["sample"]
            check_row(row)
            if row.key != key or (sample and sample["bytes"] != self._size(f"cells/{key}.npy")):
                raise ValueError("its files do not belong together")
            self._remember(key, record)
        except _DAMAGE as error:
            return self._damaged(key, error)
        return row

    def _damaged(self, key: str, error: Exception) -> Row | None:
        log.warning(
            "the saved row %s is damaged and counts as missing (%s)",
            self._cells / key,
            describe(error),
        )
        return None

    def sample(self, row: Row) -> Sample | None:
        if not (extras := self._extras.get(row.key, {}).get("sample")):
            return None
        try:
            optimum, loss = _two_rows(self.read(f"cells/{row.key}.npy"))
            tested, untested = map(float, extras.get("rare", (0, 0)))
            repeat_loss = np.array(extras["repeat_loss"], float)
            interaction, slack = float(extras["interaction"]), float(extras.get("slack", 0))
            sample = Sample(
                optimum,
                loss,
                repeat_loss,
                interaction,
                extras["certain"],
                (tested, untested),
                slack,
            )
            check_sample(sample)
        except (
            *_DAMAGE,
            OverflowError,
            SyntaxError,
            TokenError,
        ) as error:  # numpy parses the header as Python
            self._damaged(row.key, error)
            return None
        return sample

    def plans(self, row: Row) -> SavedPlans | None:
        """Those of a row that was read, if it has any. It raises `ValueError` if they are damaged."""
        return self._saved(row, "plans", SavedPlans)

    def batches(self, row: Row) -> SavedBatches | None:
        """Like `plans`, for an adaptive algorithm's row."""
        return self._saved(row, "batches", SavedBatches)

    def kinds_of_tests(self, row: Row) -> set[str]:
        """Return which of ``plans`` and ``batches`` a row that was read has, damaged or not."""
        return self._tests[row.key]

    def bytes_of(self, row: Row) -> int:
        """Return the size of the files of a row that was read."""
        sample = self._extras[row.key]["sample"]
        return self._size(f"cells/{row.key}.json") + (int(sample["bytes"]) if sample else 0)

    def stored_bytes(self, rows: list[Row]) -> int:
        """Return the size on disk of some rows that were read, or that of the zip which holds them."""
        return sum({row.key: self.bytes_of(row) for row in rows}.values())

    def _saved(self, row: Row, part: str, kind: type[Saved]) -> Saved | None:
        if (record := self._record(row.key).get(part)) is None:
            return None
        try:
            check_types(saved := kind(**record))
        except TypeError:
            raise ValueError("their record has other fields") from None
        return saved

    def launches(self) -> dict[str, dict[str, Any]]:
        """By its id, the provenance of each launch that computed rows, from the first to the last."""
        found = []
        for launch in sorted(self._listed("provenance")):
            with suppress(*_DAMAGE):
                record = json.loads(self.read(f"provenance/{launch}.json"))
                check_provenance(record)
                found.append((str(record["started"]), launch, record))
        return {launch: record for _, launch, record in sorted(found)}

    def earlier_launches(self, rows: list[Row], latest: Mapping[str, Any]) -> list[dict[str, Any]]:
        """The provenance of the other launches that computed some of these rows."""
        used = set(map(self.launch_of, rows))
        return [
            record
            for launch, record in self.launches().items()
            if launch in used and record != latest
        ]

    def load(self, study: int | None = None) -> Run:
        """The grid last run in this folder, or an earlier one, as far as it got."""
        run = self.load_untuned(study)
        for graph, rows in grouped(run.rows, lambda row: row.graph).items():
            if len({bool(row.target) for row in rows}) > 1:  # no table can show them together
                raise InputError(
                    f"{self.path} is damaged: only some of the rows on {graph[:200]} have a target"
                )
        return tuned(run)

    def load_untuned(self, study: int | None = None) -> Run:
        """With the rows that only served `tune` to choose."""
        manifest = self.manifest(study)
        try:
            check_manifest(manifest)
            planned = [(cell, Path(cell["key"]).name) for cell in manifest["cells"]]
            saved = {key: self.row(key) for key in dict.fromkeys(key for _, key in planned)}
            rows = [
                _as_planned(row, cell, manifest) for cell, key in planned if (row := saved[key])
            ]
            # A bundle has its earlier launches in the manifest.
            provenance = dict(manifest["provenance"])
            provenance.setdefault("earlier", self.earlier_launches(rows, manifest["provenance"]))
            run = Run(
                rows,
                manifest["settings"],
                provenance,
                manifest["graphs"],
                self.sample,
                reused=len(rows),
            )
        except (TypeError, KeyError, ValueError) as error:
            raise InputError(f"{self.path / 'run.json'} is damaged ({describe(error)})") from None
        if missing := len(planned) - len(rows):
            run.notes.append(
                f"unfinished: {missing:,} of {plural(len(planned), 'row')} are missing; run it again to resume"
            )
        if others := len(set(self._listed("cells")) - {key for _, key in planned}):
            run.notes.append(
                f"the folder also keeps {plural(others, 'row')} of earlier grids or code, not shown"
            )
        if earlier := len(self._listed("studies")):
            run.notes.append(
                f"the folder keeps {plural(earlier, 'earlier study', 'earlier studies')}; see one with --study 1"
            )
        return replace(run, missing=missing, reads=manifest.get("reads", {}))

    def is_bundle(self, study: int | None = None) -> bool:
        """Return whether a run that was loaded is one that `bundle` wrote, whether or not it is still zipped."""
        return "earlier" in self.manifest(study)["provenance"]

    def manifest(self, study: int | str | None = None) -> dict[str, Any]:
        name = "run.json" if study is None else f"studies/{study}.json"
        file = self.path / name
        try:
            manifest: dict[str, Any] = json.loads(self.read(name))
            version = manifest["format"]
        except (FileNotFoundError, NotADirectoryError):
            cause = (
                "not a run folder: it has no run.json"
                if self.path.exists()
                else "no such folder or bundle"
            )
            cause = (
                f"it keeps no earlier study {study}"
                if study is not None and self.path.exists()
                else cause
            )
            raise InputError(f"{self.path}: {cause}") from None
        except (OSError, ValueError, TypeError, KeyError, RecursionError) as error:
            raise InputError(
                f"{file} is damaged, or is not smbench's ({describe(error)})"
            ) from None
        if not isinstance(version, int) or version < FORMAT:
            raise InputError(
                f"{file} is damaged, or is not smbench's (its format is {str(version)[:40]!r})"
            )
        if version != FORMAT:
            raise InputError(
                f"{self.path} has format {version}, newer than this smbench's {FORMAT}; upgrade smbench"
            )
        return manifest


def _as_planned(row: Row, cell: Mapping[str, Any], manifest: Mapping[str, Any]) -> Row:
    """Under the names of one study, as several studies may share a cell."""
    named = row.renamed(
        {key: cell[key] for key in NAMES if key in cell} | {"suite": manifest.get("suite")}
    )
    if named is not row:
        check_row(named)
    if named.graph not in manifest["graphs"]:
        raise ValueError(f"it lacks the graph {named.graph[:200]!r}")
    return named


class _ZippedFolder(RunFolder):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._members = read_archive(path)

    def load_untuned(self, study: int | None = None) -> Run:
        run = super().load_untuned(study)
        if excess := self._excess_in(run):
            raise InputError(f"{self.path}: {excess}; {HOW_TO_TRUST}")
        return run

    def _excess_in(self, run: Run) -> str | None:
        """Say what takes few bytes in the zip, and would take a report very long, if anything does."""
        to_read = sum(map(self.bytes_of, run.rows))
        limit = _FREE_BYTES_TO_READ + _MOST_READINGS * sum(map(len, self._members.values()))
        if to_read > limit:
            return f"it lists its rows so often that they have {to_read:,} bytes in all, over the limit of {limit:,}"
        algorithms, cells = len({row.label for row in run.rows}), len({row.key for row in run.rows})
        if algorithms > cells + _MOST_SECOND_NAMES:
            return f"it lists {plural(cells, 'saved row')} under the names of {algorithms:,} algorithms"
        metrics = len({name for row in run.rows for name in row.metrics})
        return (
            f"it has {metrics:,} metrics, over the limit of {_MOST_METRICS:,}"
            if metrics > _MOST_METRICS
            else None
        )

    def stored_bytes(self, rows: list[Row]) -> int:
        return self.path.stat().st_size

    def read(self, name: str) -> bytes:
        if name not in self._members:
            raise FileNotFoundError(name)
        return self._members[name]

    def _size(self, name: str) -> int:
        return len(self.read(name))

    def _listed(self, folder: str) -> list[str]:
        return [
            file.stem
            for file in map(PurePosixPath, self._members)
            if file.match(f"{folder}/*.json")
        ]
