"""Choosing the commits that `history` measures.

The user names a range, a number of last commits, or a revision. Only first parents count, so a
merged branch shows as its one merge commit.

A *shallow clone*, as CI makes them, holds only the last few commits. git shows the oldest of them
as if it were the first of all, so a list of commits can fall short without any error. Much of this
module is there to notice that, and to say so.
"""

import re
from pathlib import Path
from typing import NamedTuple

from smbench.base.errors import InputError, plural
from smbench.study.tracking.git import GitError, git, git_or_nothing
from smbench.study.tracking.trends import GitCommit

DEFAULT_COMMITS = 5
"""How many commits are measured up to a revision, counting that one."""
_MOST_DIGITS = 4  # of a number of commits; more digits are a short hash
_DEEPEN = "run `git fetch --unshallow`, or on GitHub give actions/checkout `fetch-depth: 0`"


class ChosenCommits(NamedTuple):
    """The commits to measure."""

    commits: list[GitCommit]
    """The oldest comes first."""
    notes: list[str]
    """Remarks on commits that were asked for, but are not in this shallow clone."""


def choose_commits(root: Path, text: str | None) -> ChosenCommits:
    """Return the commits that a range, a number or a revision names in the repository ``root``.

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
    """Return the last ``count`` commits up to a revision."""
    commits = _log(root, revision, f"-{count}")
    if 0 < len(commits) < count and _lacks_parents(root, commits[0]):
        held = plural(len(commits), "commit")
        return ChosenCommits(commits, [_shallow_note(f"has only {held} of the {count} wanted")])
    return ChosenCommits(commits, [])


def _range(root: Path, start: str, end: str) -> ChosenCommits:
    """Return a baseline commit, and then the commits of ``end`` that ``start`` lacks."""
    commits = _log(root, f"{start}..{end}")
    if not commits:
        return ChosenCommits(_log(root, end, "-1"), [])

    # The baseline is the parent of the oldest commit, which is mostly the merge base too. But if
    # `start` has since been merged into `end`, the merge base has improvements that the oldest
    # commit lacks. Compared with that, the oldest would look like a regression.
    oldest = commits[0]
    parents = _parents(root, oldest)
    baseline = _log(root, parents[0], "-1") if parents else []

    notes = []
    if _lacks_merge_base(root, start, end) or _lacks_parents(root, oldest):
        notes.append(_shallow_note(f"lacks the commit at which {end} left {start}"))
    return ChosenCommits(baseline + commits, notes)


def _lacks_merge_base(root: Path, start: str, end: str) -> bool:
    """Return whether a shallow clone is cut off before the commits that two revisions share."""
    if not _is_shallow(root):
        return False
    return not git_or_nothing(root, "merge-base", "--end-of-options", start, end)


def _shallow_note(shortfall: str) -> str:
    return f"this is a shallow clone, which {shortfall}; {_DEEPEN}"


def _log(root: Path, revision: str, *options: str) -> list[GitCommit]:
    """Return the commits that ``git log`` lists along first parents, with the oldest first."""
    all_options = ["--first-parent", "--format=%H %s", *options]
    listing = git(root, "log", *all_options, "--end-of-options", revision, "--")
    commits = []
    for line in reversed(listing.splitlines()):
        commit_hash, _, subject = line.partition(" ")
        commits.append(GitCommit(commit_hash, subject))
    return commits


def _parents(root: Path, commit: GitCommit) -> list[str]:
    return git(root, "rev-parse", f"{commit.hash}^@").split()  # ^@ means all parents


def _lacks_parents(root: Path, commit: GitCommit) -> bool:
    """Return whether a shallow clone ends here: the commit names parents that git does not show."""
    headers = git(root, "cat-file", "commit", commit.hash).partition("\n\n")[0]
    return "\nparent " in headers and not _parents(root, commit)


def _is_shallow(root: Path) -> bool:
    return git(root, "rev-parse", "--is-shallow-repository") == "true"
