"""Choosing the commits that `history` measures."""

import re
from pathlib import Path

from smbench.base.errors import InputError
from smbench.study.tracking.git import git
from smbench.study.tracking.trends import GitCommit

DEFAULT_COMMITS = 5


def choose_commits(root: Path, text: str | None) -> list[GitCommit]:
    def log(*arguments: str) -> list[GitCommit]:
        *options, revision = arguments
        lines = git(root, "log", "--first-parent", "--format=%H %s", *options, "--end-of-options", revision, "--")
        return [GitCommit(*line.partition(" ")[::2]) for line in lines.splitlines()[::-1]]

    if text and ".." in text:
        start, end = (part or "HEAD" for part in re.split(r"\.{2,3}", text, maxsplit=1))
        found = log(f"{start}..{end}")
        # The merge base; or if A was merged in since, the one before, lest A's gains be held against the first commit.
        parents = git(root, "rev-parse", f"{found[0].hash}^@").split() if found else [end]
        found = (log("-1", parents[0]) if parents else []) + found
    elif text and text.isdecimal() and len(text) < 5:
        found = log(f"-{text}", "HEAD")
    else:
        found = log(f"-{DEFAULT_COMMITS}", text or "HEAD")
    if not found:
        raise InputError(f"there are no commits in {text}")
    return found
