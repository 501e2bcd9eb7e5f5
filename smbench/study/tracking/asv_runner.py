"""Calling asv, to measure one checkout at a time and to publish the results.

asv would make an environment for each commit. Here it is told to use the present one instead, with
the commit installed ahead of it. For that, `AsvRunner` writes a changed copy of the repository's
configuration into the folder ``.asv``. The output of all commands goes to one log there.
`history.py` is the only caller.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from smbench.base.errors import InputError
from smbench.files.outputs import Outputs
from smbench.files.writing import make_folder, write_text
from smbench.study.authoring.scaffold import render
from smbench.study.tracking.git import git
from smbench.study.tracking.installing import CommandFailed, NotInstalled, install
from smbench.study.tracking.tracked import Tracked
from smbench.study.tracking.trends import CLOCK_SLACK_SECONDS, GitCommit, Measurement, measurements

_QUICK_ATTRIBUTES = ("rounds=1", "repeat=3", "warmup_time=0")
"""What makes a run quick. asv's own ``--quick`` would not save the results."""
_PIP_SUMMARY = re.compile(
    "originates from a subprocess|subprocess-exited-with-error|metadata-generation-failed"
)
"""pip ends with such lines whatever went wrong, so the cause is before them."""
_LONGEST_CAUSE = 200  # characters of an installer's error in a note


class Unmeasurable(Exception):
    """A commit cannot be measured, and is skipped. The message says why."""


class AsvRunner:
    """Runs asv for the repository ``root``. ``newest`` is the last commit that will be measured."""

    def __init__(self, root: Path, newest: GitCommit) -> None:
        self._root = root
        work = root / ".asv"
        make_folder(work)
        if not (work / ".gitignore").exists():
            write_text(work / ".gitignore", "*\n")
        self.log = work / "history.log"
        """The file that has the output of every command."""
        write_text(self.log, "")

        settings = _load_settings(root, work)
        settings["branches"] = _branches_to_show(root, settings.get("branches") or [], newest)
        self._settings = settings
        self._results = Path(settings["results_dir"])
        self._site = Path(settings["html_dir"])

        # asv seeks its own local plugins beside its configuration, and our copy lies elsewhere.
        has_local_plugins = any(name.startswith(".") for name in settings["plugins"])
        self._asv_plugin_folder = str(root) if has_local_plugins else None

        # asv empties the folder that it publishes to, so it gets one of its own.
        self._draft_site = work / "history.site"
        self._config = work / "history.conf.json"
        write_text(self._config, json.dumps(settings | {"html_dir": str(self._draft_site)}))

        if not _machine_is_known():
            self._run_asv("machine", "--yes")

    def measure(
        self, commit: GitCommit, tree: Path, *, tracked: Tracked, bench: str, quick: bool
    ) -> dict[str, Measurement]:
        """Run the benchmarks whose names match ``bench``, and return their results by name.

        ``tree`` is a checkout of ``commit``, and is installed below its parent folder. Raise
        `Unmeasurable` if there is no result.
        """
        packages = self._install(tree, commit, is_needed=tracked.needs_package)
        self._build_programs(tree, tracked)
        # The suite from `plugins new` finds the commit's own package by the second of these.
        environment = {"ASV_PYTHONPATH": str(packages), "SMBENCH_HISTORY_SITE": str(packages)}
        environment |= tracked.variables(tree)

        options = ["--environment", f"existing:{sys.executable}", "--set-commit-hash", commit.hash]
        options += ["--show-stderr", f"--bench={bench}"]
        if quick:
            for attribute in _QUICK_ATTRIBUTES:
                options += ["--attribute", attribute]

        started = time.time()
        self._run_asv("run", *options, environment=environment)
        return self._read_results(commit, started, bench)

    def _read_results(
        self, commit: GitCommit, started: float, bench: str
    ) -> dict[str, Measurement]:
        """Return the results that asv has saved for a commit since the time ``started``."""
        # asv has a folder for each machine, and starts a file's name with 8 digits of the hash.
        files = self._results.glob(f"*/{commit.hash[:8]}*.json")
        earliest = started - CLOCK_SLACK_SECONDS
        new_files = [file for file in files if file.stat().st_mtime >= earliest]
        if not new_files:
            raise Unmeasurable("asv found no benchmark to run")

        benchmarks = json.loads((self._results / "benchmarks.json").read_bytes())
        measured = dict(measurements(new_files[0], benchmarks, since=started, bench=bench))
        if not measured:
            raise Unmeasurable(
                "no benchmark applies to it, as when its plugins are absent or cannot be imported"
            )
        return measured

    def _install(self, tree: Path, commit: GitCommit, *, is_needed: bool) -> Path:
        """Install a checkout, and return the folder to import it from.

        If that fails and ``is_needed`` is false, the result is a folder that does not exist.
        """
        project = tree / (self._settings["repo_subdir"] or "")
        log_start = self.log.stat().st_size
        try:
            return install(project, tree.parent, self._settings, commit.hash, self._run_logged)
        except NotInstalled as error:
            if not is_needed:
                return tree.parent / "nothing"
            if not isinstance(error, CommandFailed):
                raise Unmeasurable(error) from None
            cause = self._last_error_after(log_start) or str(error)
            raise Unmeasurable(f"it cannot be installed ({cause[:_LONGEST_CAUSE]})") from None

    def _build_programs(self, tree: Path, tracked: Tracked) -> None:
        """Build the programs in a checkout. Raise `Unmeasurable` unless all are there then."""
        folder = tree / tracked.folder
        if tracked.build and folder.is_dir():
            log_start = self.log.stat().st_size
            shell = ["cmd", "/c"] if os.name == "nt" else ["sh", "-c"]
            status = self._run_logged(*shell, tracked.build, environment={}, folder=folder)
            if status:
                cause = self._last_error_after(log_start) or f"the status was {status}"
                raise Unmeasurable(f"it cannot be built ({cause[:_LONGEST_CAUSE]})")
        if fault := tracked.fault_of_programs(tree):
            raise Unmeasurable(fault)

    def _last_error_after(self, log_start: int) -> str | None:
        """Return the last line that names an error, in the log from the byte ``log_start`` on."""
        output = self.log.read_bytes()[log_start:].decode(errors="replace")
        for line in reversed(output.splitlines()):
            if "error" in line.lower() and not _PIP_SUMMARY.search(line):
                return line.strip()
        return None

    def check_site(self, outputs: Outputs) -> None:
        """Have ``outputs`` refuse to replace files in the site's folder, unless asv wrote them."""
        import asv

        is_asvs = _is_asv_site(self._site)
        static_files = Path(asv.__file__).with_name("www").glob("*.*")
        for name in ["index.json", "info.json", *(file.name for file in static_files)]:
            outputs.check(self._site / name, lambda file: is_asvs)

    def publish(self) -> Path:
        """Write asv's site, and return its folder. Other files in that folder stay."""
        if not self._run_asv("publish"):
            raise InputError(f"asv could not publish its site; see {self.log}")
        shutil.copytree(self._draft_site, self._site, dirs_exist_ok=True)
        shutil.rmtree(self._draft_site)
        return self._site.resolve()

    def _run_asv(self, *arguments: str, environment: dict[str, str] | None = None) -> bool:
        """Run a command of asv with some further variables, and return whether it succeeded."""
        environment = environment or {}
        # ASV_PYTHONPATH alone would not reach a process that a benchmark starts. asv starts one
        # for every benchmark whose name begins with timeraw_.
        folders = [
            environment.get("ASV_PYTHONPATH"),
            os.environ.get("PYTHONPATH"),
            self._asv_plugin_folder,
        ]
        environment = {"PYTHONPATH": os.pathsep.join(filter(None, folders))} | environment

        command = [sys.executable, "-m", "asv", *arguments, "--config", str(self._config)]
        status = self._run_logged(*command, environment=environment, folder=self._config.parent)
        return status == 0

    def _run_logged(self, *command: str, environment: dict[str, str], folder: Path) -> int:
        """Run a command with its output going to the log, and return its exit status."""
        with self.log.open("a") as log:
            process = subprocess.run(
                command,
                cwd=folder,
                env=os.environ | environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        return process.returncode


def _load_settings(root: Path, work: Path) -> dict[str, Any]:
    """Return the repository's settings for asv, with absolute paths and the present environment.

    A repository that has none gets the default suite, which is written into ``work``.
    """
    from asv.config import Config

    candidates = [root / "asv.conf.json", root / "asv.conf.jsonc"]
    files = [file for file in candidates if file.is_file()]
    if len(files) > 1:
        raise InputError(f"{root} has both asv.conf.json and asv.conf.jsonc; keep one")
    file = files[0] if files else _write_default_suite(root, work)
    try:
        settings: dict[str, Any] = vars(Config.load(str(file)))
    except Exception as error:
        raise InputError(f"{file}: {error}") from None

    folders = {key: str(file.parent / settings[key]) for key in settings if key.endswith("_dir")}
    overrides = {"version": Config.api_version, "repo": str(root), "environment_type": "existing"}
    return settings | folders | overrides


def _write_default_suite(root: Path, work: Path) -> Path:
    """Write the suite of `plugins new` into ``work``, and return the file of its configuration."""
    make_folder(work / "benchmarks")
    write_text(work / "benchmarks" / "__init__.py", "")
    write_text(work / "benchmarks" / "plugins.py", render("benchmarks.py"))
    config = work / "asv.conf.json"
    write_text(config, render("asv.conf.json", project=root.name, repo="..", work="."))
    return config


def _branches_to_show(root: Path, configured: list[str | None], newest: GitCommit) -> list[str]:
    """Return the ``configured`` branches that exist, and if need be one that has ``newest``.

    asv's site shows only the commits on its branches, and fails on a branch that does not exist.
    """
    commits_by_branch = {}
    for branch in filter(None, configured):
        commits = _first_parent_line(root, branch)
        if commits:
            commits_by_branch[branch] = commits
    existing = list(commits_by_branch)
    if any(newest.hash in commits for commits in commits_by_branch.values()):
        return existing

    containing = git(root, "branch", "--format=%(refname:short)", "--contains", newest.hash)
    for branch in containing.splitlines():
        if newest.hash in _first_parent_line(root, branch):
            return [*existing, branch]
    return [*existing, newest.hash[:12]]  # asv takes a commit in place of a branch


def _first_parent_line(root: Path, branch: str) -> list[str]:
    """Return the hashes of a branch's commits along first parents, or none if it does not exist."""
    with suppress(InputError):
        return git(root, "rev-list", "--first-parent", "--end-of-options", branch, "--").split()
    return []


def _machine_is_known() -> bool:
    """Return whether asv's file of machines has an entry for this one.

    If the file has just one entry, asv uses it whatever this machine is called. Adding a second
    would therefore displace the user's own.
    """
    from asv.machine import Machine, MachineCollection
    from asv.util import UserError

    with suppress(UserError):
        return bool(MachineCollection.load(Machine.get_unique_machine_name()))
    return False


def _is_asv_site(folder: Path) -> bool:
    info = folder / "info.json"
    if not (folder / "asv.js").is_file() or not info.is_file():
        return False
    return b'"asv-version"' in info.read_bytes()
