"""Running a repository's asv suite over its commits.

Each commit is installed into a folder of its own, ahead of the present environment. So all commits meet the
same dependencies, nothing is asked, and the work tree is left alone.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from smbench.base.errors import InputError, plural
from smbench.files.outputs import Outputs, guarding
from smbench.files.writing import make_folder, write_text
from smbench.study.authoring.scaffold import render
from smbench.study.tracking.checkouts import Checkouts
from smbench.study.tracking.commits import choose_commits
from smbench.study.tracking.git import git
from smbench.study.tracking.installing import CommandFailed, NotInstalled, install
from smbench.study.tracking.trends import GitCommit, History, Measurement, measurements, trends_of

# asv's own --quick would not save the results.
_QUICK = [
    word for option in ("rounds=1", "repeat=3", "warmup_time=0") for word in ("--attribute", option)
]
# pip ends with such lines whatever went wrong, so the cause is before them.
_PIP_SUMMARY = re.compile(
    "originates from a subprocess|subprocess-exited-with-error|metadata-generation-failed"
)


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


def _machine_is_known() -> bool:
    """asv takes a lone entry of its file under any name, so a second entry would displace the user's own."""
    from asv.machine import Machine, MachineCollection
    from asv.util import UserError

    with suppress(UserError):
        return bool(MachineCollection.load(Machine.get_unique_machine_name()))
    return False


class _Unmeasurable(Exception):
    pass


class _Asv:
    def __init__(self, root: Path, tip: GitCommit) -> None:
        self._root, work = root, root / ".asv"
        make_folder(work)
        if not (work / ".gitignore").exists():
            write_text(work / ".gitignore", "*\n")
        self.log = work / "history.log"
        write_text(self.log, "")
        self._configured = settings = self._settings(work)
        settings["branches"] = self._branches(settings.get("branches") or [], tip)
        local_plugins = any(name.startswith(".") for name in settings["plugins"])
        self._plugin_folder = (
            str(root) if local_plugins else None
        )  # asv seeks them beside its configuration
        self._config = work / "history.conf.json"
        self._draft_site = work / "history.site"  # asv empties the folder that it publishes to
        write_text(self._config, json.dumps(settings | {"html_dir": str(self._draft_site)}))
        self._results, self._site = Path(settings["results_dir"]), Path(settings["html_dir"])
        if not _machine_is_known():
            self._asv("machine", "--yes")

    def _settings(self, work: Path) -> dict[str, Any]:
        """The repository's own configuration, with its paths made absolute."""
        from asv.config import Config

        found = [
            self._root / name
            for name in ("asv.conf.json", "asv.conf.jsonc")
            if (self._root / name).is_file()
        ]
        if len(found) > 1:
            raise InputError(f"{self._root} has both asv.conf.json and asv.conf.jsonc; keep one")
        file = found[0] if found else self._default_suite(work)
        try:
            settings: dict[str, Any] = vars(Config.load(str(file)))
        except Exception as error:
            raise InputError(f"{file}: {error}") from None
        folders = {
            key: str(file.parent / settings[key]) for key in settings if key.endswith("_dir")
        }
        ours = {
            "version": Config.api_version,
            "repo": str(self._root),
            "environment_type": "existing",
        }
        return settings | folders | ours

    def _branches(self, named: list[str | None], tip: GitCommit) -> list[str]:
        """asv's site shows only commits on its branches, and fails on a branch that does not exist."""

        def line(branch: str) -> list[str]:
            with suppress(InputError):
                return git(
                    self._root, "rev-list", "--first-parent", "--end-of-options", branch, "--"
                ).split()
            return []

        lines = {branch: commits for branch in named if branch and (commits := line(branch))}
        if any(tip.hash in commits for commits in lines.values()):
            return list(lines)
        holders = git(
            self._root, "branch", "--format=%(refname:short)", "--contains", tip.hash
        ).splitlines()
        return [
            *lines,
            next((branch for branch in holders if tip.hash in line(branch)), tip.hash[:12]),
        ]

    def _default_suite(self, work: Path) -> Path:
        """The suite that `plugins new` writes, for a repository that has none."""
        make_folder(work / "benchmarks")
        write_text(work / "benchmarks" / "__init__.py", "")
        write_text(work / "benchmarks" / "plugins.py", render("benchmarks.py"))
        write_text(
            work / "asv.conf.json",
            render("asv.conf.json", project=self._root.name, repo="..", work="."),
        )
        return work / "asv.conf.json"

    def _call(self, *command: str, environment: dict[str, str], folder: Path) -> int:
        with self.log.open("a") as log:
            done = subprocess.run(
                command,
                cwd=folder,
                env=os.environ | environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        return done.returncode

    def _asv(self, *arguments: str, environment: dict[str, str] | None = None) -> bool:
        # ASV_PYTHONPATH alone would not reach the processes that a benchmark starts, as every timeraw_ does.
        site = (environment or {}).get("ASV_PYTHONPATH")
        path = os.pathsep.join(
            filter(None, [site, os.environ.get("PYTHONPATH"), self._plugin_folder])
        )
        command = sys.executable, "-m", "asv", *arguments, "--config", str(self._config)
        environment = {"PYTHONPATH": path} | (environment or {})
        return self._call(*command, environment=environment, folder=self._config.parent) == 0

    def _install(self, tree: Path, commit: GitCommit, *, needed: bool) -> Path:
        project = tree / (self._configured["repo_subdir"] or "")
        start = self.log.stat().st_size
        try:
            return install(project, tree.parent, self._configured, commit.hash, self._call)
        except NotInstalled as error:
            if not needed:
                return tree.parent / "nothing"
            if not isinstance(error, CommandFailed):
                raise _Unmeasurable(error) from None
            said = self.log.read_bytes()[start:].decode(errors="replace").splitlines()
            errors = [
                line.strip()
                for line in said
                if "error" in line.lower() and not _PIP_SUMMARY.search(line)
            ]
            cause = errors[-1] if errors else str(error)
            raise _Unmeasurable(f"it cannot be installed ({cause[:200]})") from None

    def measure(
        self, files: list[Path], bench: str, quick: bool, commit: GitCommit, tree: Path
    ) -> dict[str, Measurement]:
        """Run the benchmarks on ``tree``, a checkout of ``commit``. It is installed in the folder around that."""
        site = self._install(tree, commit, needed=not files)
        environment = {
            "ASV_PYTHONPATH": str(site),
            "SMBENCH_HISTORY_SITE": str(site),
            "SMBENCH_HISTORY_FILES": os.pathsep.join(
                str(tree / file) for file in files if (tree / file).is_file()
            ),
        }
        started = time.time()
        where = "--environment", f"existing:{sys.executable}", "--set-commit-hash", commit.hash
        self._asv(
            "run",
            *where,
            "--show-stderr",
            f"--bench={bench}",
            *_QUICK * quick,
            environment=environment,
        )
        fresh = [
            file
            for file in self._results.glob(f"*/{commit.hash[:8]}*.json")
            if file.stat().st_mtime >= started - 1
        ]
        if not fresh:
            raise _Unmeasurable("asv found no benchmark to run")
        benchmarks = json.loads((self._results / "benchmarks.json").read_bytes())
        measured = dict(measurements(fresh[0], benchmarks, since=started, bench=bench))
        if not measured:
            raise _Unmeasurable(
                "no benchmark applies to it, as when its plugins are absent or cannot be imported"
            )
        return measured

    def check_site(self, outputs: Outputs) -> None:
        from asv import __file__ as package

        info = self._site / "info.json"
        is_site = (
            (self._site / "asv.js").is_file()
            and info.is_file()
            and b'"asv-version"' in info.read_bytes()
        )
        for name in (
            "index.json",
            "info.json",
            *(file.name for file in Path(package).with_name("www").glob("*.*")),
        ):
            outputs.check(self._site / name, lambda file: is_site)

    def publish(self) -> Path:
        if not self._asv("publish"):
            raise InputError(f"asv could not publish its site; see {self.log}")
        shutil.copytree(self._draft_site, self._site, dirs_exist_ok=True)
        shutil.rmtree(self._draft_site)
        return self._site.resolve()
