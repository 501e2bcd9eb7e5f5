"""Calling git."""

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
        done = subprocess.run(
            ["git", "-C", folder, *arguments],
            env=os.environ | _NO_QUESTIONS,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
        )
    except OSError:
        raise InputError("history needs git, which is not installed") from None
    if done.returncode:
        first_line = done.stderr.strip().partition("\n")[0]
        raise GitError(folder, first_line.removeprefix("fatal: "))
    return done.stdout.strip()


def git_or_nothing(folder: Path, *arguments: str | Path) -> str:
    """Like `git`, for a question that git answers by failing. The result is then empty."""
    try:
        return git(folder, *arguments)
    except GitError:
        return ""


def has_commit(repository: Path, commit: str) -> bool:
    """Return whether a repository holds the commit with this hash."""
    # The git folder of a removed submodule still names its work tree, and git would fail for want of that.
    return git_or_nothing(repository, "--work-tree=.", "cat-file", "-t", commit) == "commit"
