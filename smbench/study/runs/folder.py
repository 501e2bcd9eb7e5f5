"""The run folder, format 1. docs/studies.md describes its files."""

import io
import itertools
import json
import logging
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from smbench.base.errors import InputError, describe, plural
from smbench.files.outputs import Outputs
from smbench.files.writing import make_folder, replacing, write_text
from smbench.problem.statistics.sample import Sample
from smbench.registry.specs import options_of
from smbench.study.runs.rows import Row, Run
from smbench.study.runs.tuning import tuned

FORMAT = 1
log = logging.getLogger("smbench")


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


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._cells = path / "cells"
        self._extras: dict[str, dict[str, Any]] = {}

    @contextmanager
    def writing(self, outputs: Outputs) -> Iterator[None]:
        """Hold the folder against a second writer. The system frees the lock if this process dies."""
        import filelock

        if (manifest := self.path / "run.json").is_file() and _is_manifest(manifest) and not outputs.force:
            self.manifest()
        outputs.check(manifest, _is_manifest)
        outputs.check(self.path / ".lock", lambda file: False)  # ours is empty
        for folder in self._cells, self.path / "provenance":
            make_folder(folder)
        lock = filelock.FileLock(self.path / ".lock")
        try:
            lock.acquire(timeout=0.5)  # the workers of a killed run take a moment to follow it
        except filelock.Timeout:
            raise InputError(f"{self.path}: another run is writing to this folder; wait, or use another") from None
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
            write_text(self.path / "provenance" / f"{launch}.json", json.dumps(run.provenance, indent=1))
        header = {"format": FORMAT, "settings": run.settings, "provenance": run.provenance, "graphs": run.graphs}
        if _is_manifest(last := self.path / "run.json") and self.manifest()["cells"] != study["cells"]:
            make_folder(self.path / "studies")
            free = next(n for n in itertools.count(1) if not (self.path / "studies" / f"{n}.json").exists())
            write_text(self.path / "studies" / f"{free}.json", last.read_text(encoding="utf-8"))
        write_text(last, json.dumps(header | study, allow_nan=False) + "\n")

    def origins(self, manifest: dict[str, Any]) -> tuple[Path, Path]:
        """The folder that a study was started from, and the one that its graphs' paths are relative to."""
        if "started_in" in manifest and (start := self.path.resolve() / manifest["started_in"]).is_dir():
            start = Path(relative_path(start.resolve(), Path.cwd()))
            candidates = [start / manifest["graph_folder"]]
        else:
            start, candidates = Path(), []
        files = [options_of(str(spec))[0] for spec in manifest["settings"]["graphs"]]
        candidates += [Path(), self.path.parent]
        return start, max(candidates, key=lambda folder: sum(os.path.exists(folder / file) for file in files))  # noqa: PTH110

    def save(self, row: Row, sample: Sample | None, launch: str) -> None:
        """The JSON file goes last: a cell exists only once all of it does."""
        record: dict[str, Any] = {"format": FORMAT, "row": row.to_dict(), "provenance": launch, "sample": None}
        if sample is not None:
            with replacing(self._cells / f"{row.key}.npy") as draft:
                buffer = io.BytesIO()  # numpy's own writing loses the cause of a failure
                np.save(buffer, np.stack([sample.optimum, sample.loss]))
                draft.write_bytes(buffer.getvalue())
            record["sample"] = {
                "repeat_loss": sample.repeat_loss.tolist(),
                "interaction": sample.interaction,
                "certain": sample.certain,
                "rare": sample.rare,
                "slack": sample.slack,
                "bytes": buffer.getbuffer().nbytes,
            }
        write_text(self._cells / f"{row.key}.json", json.dumps(record, allow_nan=False) + "\n")
        self._extras[row.key] = record | {"row": None}

    def amend(self, row: Row) -> None:
        """Rewrite the row of a cell that was saved or read."""
        record = self._extras[row.key] | {"row": row.to_dict()}
        write_text(self._cells / f"{row.key}.json", json.dumps(record, allow_nan=False) + "\n")

    def row(self, key: str) -> Row | None:
        """A saved row. A damaged one counts as missing."""
        try:
            record = json.loads((self._cells / f"{key}.json").read_bytes())
        except FileNotFoundError:
            return None
        except (OSError, ValueError) as error:
            return self._damaged(key, error)
        try:
            row, sample = Row.from_dict(record.pop("row")), record["sample"]
            if row.key != key or (sample and sample["bytes"] != (self._cells / f"{key}.npy").stat().st_size):
                raise ValueError("its files do not belong together")
        except (OSError, ValueError, TypeError, KeyError, AttributeError) as error:
            return self._damaged(key, error)
        self._extras[key] = record
        return row

    def _damaged(self, key: str, error: Exception) -> Row | None:
        log.warning("the saved row %s is damaged and counts as missing (%s)", self._cells / key, describe(error))
        return None

    def sample(self, row: Row) -> Sample | None:
        if not (extras := self._extras.get(row.key, {}).get("sample")):
            return None
        try:
            optimum, loss = np.load(self._cells / f"{row.key}.npy")
            rest = (
                extras["interaction"],
                extras["certain"],
                tuple(extras.get("rare", (0.0, 0.0))),
                extras.get("slack", 0.0),
            )
            return Sample(optimum, loss, np.array(extras["repeat_loss"]), *rest)
        except (OSError, ValueError, EOFError, KeyError) as error:
            self._damaged(row.key, error)
            return None

    def earlier_launches(self, rows: list[Row], latest: Mapping[str, Any]) -> list[dict[str, Any]]:
        """The provenance of the other launches that computed some of these rows."""
        found = []
        for launch in sorted({str(self._extras.get(row.key, {}).get("provenance")) for row in rows}):
            with suppress(OSError, ValueError):
                found.append(json.loads((self.path / "provenance" / f"{Path(launch).name}.json").read_bytes()))
        return sorted((record for record in found if record != latest), key=lambda record: record["started"])

    def load(self, study: int | None = None) -> Run:
        """The grid last run in this folder, or an earlier one, as far as it got."""
        manifest = self.manifest(study)
        try:
            planned = [(cell, Path(cell["key"]).name) for cell in manifest["cells"]]
            saved = [(cell, self.row(key)) for cell, key in planned]
            rows = [row.renamed(cell) for cell, row in saved if row]
            provenance = manifest["provenance"] | {"earlier": self.earlier_launches(rows, manifest["provenance"])}
            run = Run(rows, manifest["settings"], provenance, manifest["graphs"], self.sample, reused=len(rows))
        except (TypeError, KeyError) as error:
            raise InputError(f"{self.path / 'run.json'} is damaged ({describe(error)})") from None
        if missing := len(planned) - len(rows):
            run.notes.append(
                f"unfinished: {missing:,} of {plural(len(planned), 'row')} are missing; run it again to resume"
            )
        if others := len({file.stem for file in self._cells.glob("*.json")} - {key for _, key in planned}):
            run.notes.append(f"the folder also keeps {plural(others, 'row')} of earlier grids or code, not shown")
        if earlier := len(list((self.path / "studies").glob("*.json"))):
            run.notes.append(
                f"the folder keeps {plural(earlier, 'earlier study', 'earlier studies')}; see one with --study 1"
            )
        return tuned(replace(run, missing=missing))

    def manifest(self, study: int | str | None = None) -> dict[str, Any]:
        file = self.path / ("run.json" if study is None else f"studies/{study}.json")
        try:
            manifest: dict[str, Any] = json.loads(file.read_bytes())
            version = manifest["format"]
        except (FileNotFoundError, NotADirectoryError):
            cause = "not a run folder: it has no run.json" if self.path.exists() else "no such folder"
            cause = f"it keeps no earlier study {study}" if study is not None and self.path.exists() else cause
            raise InputError(f"{self.path}: {cause}") from None
        except (OSError, ValueError, TypeError, KeyError, RecursionError) as error:
            raise InputError(f"{file} is damaged, or is not smbench's ({describe(error)})") from None
        if not isinstance(version, int) or version < FORMAT:
            raise InputError(f"{file} is damaged, or is not smbench's (its format is {str(version)[:40]!r})")
        if version != FORMAT:
            raise InputError(f"{self.path} has format {version}, newer than this smbench's {FORMAT}; upgrade smbench")
        return manifest
