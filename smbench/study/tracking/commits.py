"""Choosing the commits that `history` measures.

A shallow clone, as CI makes them, holds only the last few commits. git shows the oldest of them as if it were the
first of all, so a list of commits can fall short without any error.
"""

import re
from pathlib import Path
from typing import NamedTuple

from smbench.base.errors import InputError, plural
from smbench.study.tracking.git import GitError, git, git_or_nothing
from smbench.study.tracking.trends import GitCommit

DEFAULT_COMMITS = 5
_MOST_DIGITS = 4  # of a number of commits; more digits are a short hash
_DEEPEN = "run `git fetch --unshallow`, or on GitHub give actions/checkout `fetch-depth: 0`"


class ChosenCommits(NamedTuple):
    commits: list[GitCommit]
    """The oldest comes first."""
    notes: list[str]
    """On what was asked for, and is not in this shallow clone."""


def choose_commits(root: Path, text: str | None) -> ChosenCommits:
    """Return the commits that ``text`` names in the repository ``root``: a range, a number or a revision.

    Raise `InputError` if there are none, or if a shallow clone leaves nothing to compare.
    """
    try:
        chosen = _named_by(root, text or "HEAD")
    except GitError as error:
        if _is_shallow(root):
            raise InputError(f"{error}; {_shallow_note('may lack that commit')}") from None
        raise
    if not chosen.commits:
        raise InputError(f"there are no commits in {text}")
    if chosen.notes and len(chosen.commits) == 1:
        raise InputError(f"there is nothing to compare: {chosen.notes[0]}")
    return chosen


def _named_by(root: Path, text: str) -> ChosenCommits:
    if ".." in text:
        start, end = re.split(r"\.{2,3}", text, maxsplit=1)
        return _range(root, start or "HEAD", end or "HEAD")
    if text.isdecimal() and len(text) <= _MOST_DIGITS:
        return _last(root, int(text), "HEAD")
    return _last(root, DEFAULT_COMMITS, text)


def _last(root: Path, count: int, revision: str) -> ChosenCommits:
    commits = _log(root, revision, f"-{count}")
    if 0 < len(commits) < count and _lacks_parents(root, commits[0]):
        held = plural(len(commits), "commit")
        return ChosenCommits(commits, [_shallow_note(f"has only {held} of the {count} wanted")])
    return ChosenCommits(commits, [])


def _range(root: Path, start: str, end: str) -> ChosenCommits:
    """The commits of ``end`` that ``start`` lacks, after their baseline."""
    own = _log(root, f"{start}..{end}")
    if not own:
        return ChosenCommits(_log(root, end, "-1"), [])
    # The merge base; or if A was merged in since, the one before, lest A's gains be held against the first commit.
    parents = _parents(root, own[0])
    baseline = _log(root, parents[0], "-1") if parents else []
    # If the history of `start` is cut off, git cannot tell which commits it shares with `end`.
    is_apart = _is_shallow(root) and not git_or_nothing(
        root, "merge-base", "--end-of-options", start, end
    )
    if is_apart or _lacks_parents(root, own[0]):
        return ChosenCommits(
            baseline + own, [_shallow_note(f"lacks the commit at which {end} left {start}")]
        )
    return ChosenCommits(baseline + own, [])


def _shallow_note(shortfall: str) -> str:
    return f"this is a shallow clone, which {shortfall}; {_DEEPEN}"


def _log(root: Path, revision: str, *options: str) -> list[GitCommit]:
    listing = git(
        root,
        "log",
        "--first-parent",
        "--format=%H %s",
        *options,
        "--end-of-options",
        revision,
        "--",
    )
    commits = []
    for line in reversed(listing.splitlines()):
        commit_hash, _, subject = line.partition(" ")
        commits.append(GitCommit(commit_hash, subject))
    return commits


def _parents(root: Path, commit: GitCommit) -> list[str]:
    return git(root, "rev-parse", f"{commit.hash}^@").split()


def _lacks_parents(root: Path, commit: GitCommit) -> bool:
    """Whether a shallow clone ends here. The commit as it is stored still names its parents."""
    headers = git(root, "cat-file", "commit", commit.hash).partition("\n\n")[0]
    return "\nparent " in headers and not _parents(root, commit)


def _is_shallow(root: Path) -> bool:
    return git(root, "rev-parse", "--is-shallow-repository") == "true"
