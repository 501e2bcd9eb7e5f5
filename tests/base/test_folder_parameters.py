"""A row is measured again when a file changes in a folder that a parameter names."""

from pathlib import Path

import smbench


def first_edges(graph, limits, rng, *, folder: Path = Path("model")):
    """It never opens the file, so only the row's key can know of it."""
    return range((folder / "inner" / "weights").stat().st_size)


def test_a_changed_file_in_a_folder_changes_the_key(write):
    def run():
        results = smbench.run("karate", first_edges, queries=9, trials=5, repeats=1, output="run")
        return results.reused, results.rows[0].queries

    write("model/inner/weights", "12")
    assert [run(), run()] == [(0, 2), (1, 2)]
    write("model/inner/weights", "12345")
    assert run() == (0, 5)
