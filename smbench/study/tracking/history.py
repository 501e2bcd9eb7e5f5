"""Running a repository's benchmarks over its commits, for ``smbench history``.

The benchmarks are those of asv, a tool for timing a Python project. Each commit is checked out and
installed into a folder of its own, which Python searches before the present environment. So all
commits meet the same dependencies, the user is asked no questions, and the work tree is left alone.

`commits.py` chooses the commits, `checkouts.py` checks each out, `tracked.py` finds the user's
files in it, `asv_runner.py` measures it, and `trends.py` finds where a benchmark got worse.
"""

import os
import re
import tempfile
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from smbench.base import command_options
from smbench.base.docstrings import with_option_docs
from smbench.base.errors import InputError, plural
from smbench.files.outputs import guarding
from smbench.study.tracking.asv_runner import AsvRunner, Unmeasurable
from smbench.study.tracking.checkouts import Checkouts
from smbench.study.tracking.commits import choose_commits
from smbench.study.tracking.git import git
from smbench.study.tracking.tracked import Tracked
from smbench.study.tracking.trends import GitCommit, History, Measurement, trends_of

_LARGEST_FACTOR = 1e9


@with_option_docs(command_options.HISTORY)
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
    sparsifiers: str | Iterable[str] = (),
    build: str | None = None,
) -> History:
    """Benchmark some commits of a git repository, and find those at which something got worse.

    This runs the repository's asv suite, or without one the suite that `new_plugin` writes. Each
    commit is measured with its own submodules. asv's results and log go to the folder ``.asv``.

    A time counts as worse if it is over ``factor`` times the one before. ``plugins`` is for a
    repository that is no package, and ``sparsifiers`` for programs. Their paths start from
    ``repo``, and ``build`` is run there by a shell.

    Args:
        commits: A range ``A..B``, whose baseline is the commit at which B left A; or a revision,
            for that commit and the four before it; or a number of last commits, as text. The
            default is the last five.
        progress: Called before each commit, with how many are done and how many there are.

    Returns:
        The commits, and the trend of each benchmark over them, with its regressions.

    Raises:
        InputError: If an argument is not valid, git is missing or finds no such commits, the site
            would replace other files, or nothing could be measured.

    Example:
        >>> import pathlib, subprocess, smbench
        >>> def git(*words):
        ...     author = ["-c", "user.name=Me", "-c", "user.email=me@example.org"]
        ...     subprocess.run(["git", *author, *words], cwd="idea", check=True)
        >>> plugin = '''
        ... import smbench
        ... def mine(graph, limits, rng):
        ...     return limits.take(graph, range(graph.m))
        ... @smbench.hookimpl
        ... def smbench_sparsifiers():
        ...     return [smbench.Sparsifier("mine", mine)]
        ... '''
        >>> pathlib.Path("idea").mkdir()
        >>> git("init", "--quiet")
        >>> for source in plugin, plugin.replace("range(graph.m)", "[0]"):
        ...     _ = pathlib.Path("idea/mine.py").write_text(source)
        ...     git("add", "mine.py")
        ...     git("commit", "--quiet", "--no-gpg-sign", "-m", "Try an idea")
        >>> options = {"repo": "idea", "plugins": ["mine.py"], "bench": "track_loss"}
        >>> smbench.history("2", **options).regressions > 0  # doctest: +SKIP
        True
    """
    _check_options(factor, bench)
    root = Path(git(Path(repo), "rev-parse", "--show-toplevel"))
    chosen, clone_notes = choose_commits(root, commits)
    programs = [sparsifiers] if isinstance(sparsifiers, str) else sparsifiers
    tracked = Tracked.of(root, Path(repo), plugins, programs, build)

    asv = AsvRunner(root, newest=chosen[-1])
    if publish:
        with guarding("history", force) as outputs:
            asv.check_site(outputs)

    measure = partial(asv.measure, tracked=tracked, bench=bench or "", quick=quick)
    by_commit = []
    notes = []
    with tempfile.TemporaryDirectory(prefix="smbench-") as scratch:
        checkouts = Checkouts(root, Path(scratch))
        for done, commit in enumerate(chosen):
            if progress:
                progress(done, len(chosen))
            measured, note = _measure_commit(commit, checkouts, measure)
            by_commit.append(measured)
            if note:
                notes.append(f"{commit.hash[:8]} {note}")

    trends = trends_of(by_commit, factor)
    if not trends:
        cause = notes[-1] if notes else "all benchmarks failed"
        raise InputError(f"nothing could be measured: {cause}; see {asv.log}")
    failing = sorted(name for name, result in by_commit[-1].items() if result.value is None)
    if failing:
        notes.append(f"failing at the last commit: {', '.join(failing)}; see {asv.log}")
    for spec in tracked.programs:
        if not any(spec in name for measured in by_commit for name in measured):
            notes.append(f"no benchmark of the repository's own asv suite measures {spec}")

    site = str(asv.publish()) if publish else None
    return History(chosen, trends, clone_notes + notes, site)


def _check_options(factor: float, bench: str | None) -> None:
    if not 1 < factor < _LARGEST_FACTOR:
        raise InputError(f"factor must be above 1, not {factor}")
    try:
        re.compile(bench or "")
    except re.error as error:
        raise InputError(f"bench is not a valid regular expression: {error}") from None


def _measure_commit(
    commit: GitCommit,
    checkouts: Checkouts,
    measure: Callable[[GitCommit, Path], dict[str, Measurement]],
) -> tuple[dict[str, Measurement], str | None]:
    """Return a commit's measurements by name, and a note on it if any may be missing."""
    with tempfile.TemporaryDirectory(prefix="smbench-") as folder:
        tree = Path(folder, "tree")
        missing_submodules = " and ".join(checkouts.make(commit.hash, tree))
        try:
            measured = measure(commit, tree)
        except Unmeasurable as error:
            note = f"was skipped: {error}"
            if missing_submodules:
                note += f"; it lacks {missing_submodules}"
            return {}, note
    if not missing_submodules:
        return measured, None

    # Many submodules, such as a theme for the docs, bear on no benchmark. But a failure may be for
    # want of one, and is then no fault of the commit.
    working = {name: result for name, result in measured.items() if result.value is not None}
    failures = len(measured) - len(working)
    note = f"was measured without {missing_submodules}"
    if failures:
        note += f"; left out {plural(failures, 'benchmark')} that failed there"
    return working, note
