"""Calling asv."""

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
from smbench.study.tracking.trends import GitCommit, Measurement, measurements

# asv's own --quick would not save the results.
_QUICK = [
    word for option in ("rounds=1", "repeat=3", "warmup_time=0") for word in ("--attribute", option)
]
# pip ends with such lines whatever went wrong, so the cause is before them.
_PIP_SUMMARY = re.compile(
    "originates from a subprocess|subprocess-exited-with-error|metadata-generation-failed"
)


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
