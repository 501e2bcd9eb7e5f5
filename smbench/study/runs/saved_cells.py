"""The two files in which a run folder keeps one row, which together are called a *cell*.

- ``cells/KEY.json`` is the cell's *record*. It has the row, the id of the launch that computed it,
  the small parts of its `Sample`, and *extras* such as its plans.
- ``cells/KEY.npy`` has the large part of the sample: each trial's optimum, and its loss.

docs/studies.md describes the format. `folder.py` and `publishing/bundle.py` write cells, and
`reader.py` reads them.
"""

import io
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from smbench.model.arrays import Floats
from smbench.problem.statistics.sample import Sample
from smbench.study.runs.manifest import FORMAT
from smbench.study.runs.record_types import check_sample
from smbench.study.runs.rows import Row

_NOT_EXTRAS = "format", "row", "provenance", "sample"


def cell_files(
    row: Row, sample: Sample | None, launch: str, extras: Mapping[str, Any]
) -> dict[str, bytes]:
    """Return the contents of a row's files by path, in the order in which they must be written.

    The record comes last, so that a cell exists only once all of it does. ``launch`` is the id of
    the row's provenance. ``extras`` are further entries of the record, such as the ``plans``.
    """
    files = {}
    record: dict[str, Any] = {
        "format": FORMAT,
        "row": row.to_dict(),
        "provenance": launch,
        "sample": None,
        "plans": None,
    }
    if sample is not None:
        buffer = io.BytesIO()
        np.save(buffer, np.stack([sample.optimum, sample.loss]))
        array_file = buffer.getvalue()
        files[f"cells/{row.key}.npy"] = array_file
        record["sample"] = {
            "repeat_loss": sample.repeat_loss.tolist(),
            "interaction": sample.interaction,
            "certain": sample.certain,
            "rare": sample.rare,
            "slack": sample.slack,
            "bytes": len(array_file),  # by which a reader sees that the two files belong together
        }
    record.update(extras)
    files[f"cells/{row.key}.json"] = (json.dumps(record, allow_nan=False) + "\n").encode()
    return files


def extras_of(record: Mapping[str, Any]) -> dict[str, Any]:
    """Return the entries of a cell's record that were the ``extras`` of `cell_files`."""
    return {name: value for name, value in record.items() if name not in _NOT_EXTRAS}


def parse_sample(entry: Mapping[str, Any], array_file: bytes) -> Sample:
    """Return the sample of a cell, from its record's entry ``sample`` and its ``.npy`` file.

    If either is damaged it raises `ValueError`, or whatever numpy raises on a damaged header.
    """
    optimum, loss = _parse_two_rows(array_file)
    rare_tested, rare_untested = map(float, entry.get("rare", (0, 0)))
    sample = Sample(
        optimum,
        loss,
        repeat_loss=np.array(entry["repeat_loss"], float),
        interaction=float(entry["interaction"]),
        slack=float(entry.get("slack", 0)),
        certain=entry["certain"],
        rare=(rare_tested, rare_untested),
    )
    check_sample(sample)
    return sample


def _parse_two_rows(array_file: bytes) -> Floats:
    """Return the array in a ``.npy`` file, which must have two rows of numbers.

    Unlike `numpy.load`, this takes no more memory than the file has, whatever its header says.
    """
    file = io.BytesIO(array_file)
    np.lib.format.read_magic(file)
    shape, is_by_column, dtype = np.lib.format.read_array_header_1_0(file)
    has_two_rows = len(shape) == 2 and shape[0] == 2 and shape[1] != 0
    if is_by_column or dtype != np.dtype("<f8") or not has_two_rows:
        raise ValueError("its array is not two rows of numbers")
    return np.frombuffer(array_file, dtype, offset=file.tell()).reshape(shape)
