"""Running a repository's asv suite over its commits.

Each commit is installed into a folder of its own, ahead of the present environment. So all commits meet the
same dependencies, nothing is asked, and the work tree is left alone.
"""

import os
import re
import tempfile
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from smbench.base.errors import InputError, plural
from smbench.files.outputs import guarding
from smbench.study.tracking.asv_runner import _Asv, _Unmeasurable
from smbench.study.tracking.checkouts import Checkouts
from smbench.study.tracking.commits import choose_commits
from smbench.study.tracking.git import git
from smbench.study.tracking.trends import GitCommit, History, Measurement, trends_of


def history(
    commits: str | None = None,
    *,
    repo: str | os.PathLike[str] = ".",
    bench: str | None = None,
    quick: bool = False,
    factor: float = 1.5,
    publish: bool = True,
    plugins: Iterable[str | os.PathLike[str]] = (),
    progress: Callable[[float, int], None] | None = None,
    force: bool = False,
) -> History:
    """Benchmark a range of commits, and find those at which something got worse.

    ``commits`` is a range ``A..B``, with the commit at which B left A as its baseline; a revision, for that one and
    the four before it; or a number of last commits. A time counts as worse from ``factor`` times the one before.
    ``plugins`` are plugin files in a repository that is no package. Each commit has its own submodules.
    """
    if not 1 < factor < 1e9:
        raise InputError(f"factor must be above 1, not {factor}")
    try:
        re.compile(bench or "")
    except re.error as error:
        raise InputError(f"bench is not a valid regular expression: {error}") from None
    root = Path(git(Path(repo), "rev-parse", "--show-toplevel"))
    chosen, clone_notes = choose_commits(root, commits)
    files = [_inside(root, Path(repo, file)) for file in plugins]
    asv = _Asv(root, chosen[-1])
    if publish:
        with guarding("history", force) as outputs:
            asv.check_site(outputs)
    results = []
    notes = []
    with tempfile.TemporaryDirectory(prefix="smbench-") as scratch:
        checkouts = Checkouts(root, Path(scratch))
        for done, commit in enumerate(chosen):
            if progress:
                progress(done, len(chosen))
            measured, note = _measure_commit(
                commit, checkouts, partial(asv.measure, files, bench or "", quick)
            )
            results.append(measured)
            if note:
                notes.append(f"{commit.hash[:8]} {note}")
    if not (trends := trends_of(results, factor)):
        cause = notes[-1] if notes else "all benchmarks failed"
        raise InputError(f"nothing could be measured: {cause}; see {asv.log}")
    if failed := sorted(name for name, measured in results[-1].items() if measured.value is None):
        notes.append(f"failing at the last commit: {', '.join(failed)}; see {asv.log}")
    return History(chosen, trends, clone_notes + notes, str(asv.publish()) if publish else None)


def _measure_commit(
    commit: GitCommit,
    checkouts: Checkouts,
    measure: Callable[[GitCommit, Path], dict[str, Measurement]],
) -> tuple[dict[str, Measurement], str | None]:
    """Return a commit's measurements by name, and what to say of it if any may be missing."""
    with tempfile.TemporaryDirectory(prefix="smbench-") as folder:
        tree = Path(folder, "tree")
        absent = " and ".join(checkouts.make(commit.hash, tree))
        try:
            measured = measure(commit, tree)
        except _Unmeasurable as error:
            return {}, f"was skipped: {error}" + (f"; it lacks {absent}" if absent else "")
    if not absent:
        return measured, None
    # Many submodules, such as a theme for the docs, bear on no benchmark. But a failure may be for want of one, and
    # is then no fault of the commit.
    working = {
        name: measurement for name, measurement in measured.items() if measurement.value is not None
    }
    note = f"was measured without {absent}"
    if failed := len(measured) - len(working):
        note += f"; left out {plural(failed, 'benchmark')} that failed there"
    return working, note


def _inside(root: Path, file: Path) -> Path:
    if not file.resolve().is_relative_to(root.resolve()):
        raise InputError(f"{file} is not in the repository {root}")
    return file.resolve().relative_to(root.resolve())
