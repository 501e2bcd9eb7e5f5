"""Editing an unpacked bundle, as one who wanted a better ranking would."""

import json
import zipfile
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

import smbench
from smbench.problem.statistics.intervals import ratio_interval
from smbench.study.runs.folder import open_run

SMALL = {
    "graphs": "kidney:pairs=30",
    "sparsifiers": "random",
    "degree": 2,
    "trials": 40,
    "repeats": 3,
    "debug": True,
}


def published(folder="bundle", put_in=(), **settings):
    """Run a study, unpack its bundle into a folder, and return its rows as they are there."""
    smbench.run(**SMALL | settings, output=f"{folder}-run")
    with zipfile.ZipFile(smbench.bundle(f"{folder}-run", graphs=put_in)) as archive:
        archive.extractall(folder)
    return open_run(Path(folder)).load_untuned().rows


@contextmanager
def edited(name, folder="bundle"):
    """Give the content of a JSON file, and write it back afterwards with any changes."""
    record = json.loads(Path(folder, name).read_text())
    yield record
    Path(folder, name).write_text(json.dumps(record))


def cell_of(row, folder="bundle"):
    return edited(f"cells/{row.key}.json", folder)


def forge(row, share_of_loss, folder="bundle", **changes):
    """Scale a row's losses and all that follows from them, so that it is true to its own trials."""
    opened = open_run(Path(folder))
    opened.load_untuned()
    old = opened.sample(row)
    sample = replace(
        old, loss=old.loss * share_of_loss, repeat_loss=old.repeat_loss * share_of_loss, **changes
    )
    np.save(Path(folder, f"cells/{row.key}.npy"), np.stack([sample.optimum, sample.loss]))
    with cell_of(row, folder) as record:
        record["sample"].update(repeat_loss=sample.repeat_loss.tolist(), slack=sample.slack)
        record["sample"]["bytes"] = Path(folder, f"cells/{row.key}.npy").stat().st_size
        record["row"].update(
            zip(("ratio", "ratio_low", "ratio_high"), ratio_interval(sample), strict=True)
        )
        record["row"].update(
            value=(sample.optimum - sample.loss).mean(), optimum=sample.optimum.mean()
        )
        record["row"].update(trials=row.trials and len(sample.optimum))


def verified(path="bundle", **arguments):
    return smbench.verify(path, seed=1, jobs=1, **arguments)


def assert_caught(phrase, path="bundle"):
    """Assert that `verify` fails, with this phrase in the reason of some row or of the run."""
    found = verified(path)
    reasons = [one.reason for one in found.rows if one.status == "wrong"] + found.faults
    assert not found.ok
    assert any(phrase in reason for reason in reasons), reasons
