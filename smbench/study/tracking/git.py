"""Running git, for the other modules of this folder. It never waits for input."""

import os
import subprocess
from pathlib import Path

from smbench.base.errors import InputError

# A remote that wants a password must fail, and not wait for one behind the progress bar.
_NO_QUESTIONS = {"GIT_TERMINAL_PROMPT": "0"}


class GitError(InputError):
    """A command of git failed. ``reason`` is the first line of its complaint."""

    def __init__(self, folder: Path, reason: str) -> None:
        super().__init__(f"{folder}: git says: {reason}")
        self.reason = reason


def git(folder: Path, *arguments: str | Path) -> str:
    """Run git in a folder, and return its output. Raise `GitError` if it fails."""
    try:
        process = subprocess.run(
            ["git", "-C", folder, *arguments],
            env=os.environ | _NO_QUESTIONS,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
        )
    except OSError:
        raise InputError("history needs git, which is not installed") from None
    if process.returncode:
        first_line = process.stderr.strip().partition("\n")[0]
        raise GitError(folder, first_line.removeprefix("fatal: "))
    return process.stdout.strip()


def git_or_nothing(folder: Path, *arguments: str | Path) -> str:
    """Run `git` for a question that it may answer by failing. The result is then empty."""
    try:
        return git(folder, *arguments)
    except GitError:
        return ""


def has_commit(repository: Path, commit: str) -> bool:
    """Return whether a repository holds the commit with this hash."""
    # The git folder of a removed submodule still names its work tree, and git would fail for want
    # of that. So it is given another.
    return git_or_nothing(repository, "--work-tree=.", "cat-file", "-t", commit) == "commit"
