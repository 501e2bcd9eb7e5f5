"""Checking out a commit with its submodules, without touching the user's repository.

A commit records one commit of each submodule. That is taken from the user's own copy of the submodule if it is there,
so that no network is needed, and otherwise from the submodule's remote.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from smbench.study.tracking.git import GitError, git, git_or_nothing, has_commit

_SUBMODULE_MODE = "160000"  # in git's list of files


class _Submodule(NamedTuple):
    path: str
    commit: str
    name: str | None
    """As in ``.gitmodules``. A repository that was added by a plain ``git add`` has none."""


class _Unavailable(Exception):
    """A submodule's commit cannot be had. The message says why."""


class Checkouts:
    """Makes checkouts of the repository ``root``. What has to be fetched is kept in the folder ``scratch``."""

    def __init__(self, root: Path, scratch: Path) -> None:
        self._root = root
        self._scratch = scratch
        self._fetched: dict[str, Path] = {}
        """By its URL, our clone of each remote."""
        self._unreachable: dict[str, str] = {}
        """By its URL, why a remote could not be cloned. It is not tried again, as that may take long."""

    def make(self, commit: str, tree: Path) -> list[str]:
        """Check out ``commit`` in the new folder ``tree``. Return a phrase for each submodule that stays empty."""
        _check_out(self._root, commit, tree)
        url = _remote_of(self._root) or str(self._root)
        return list(self._fill_submodules(tree, Path(), _git_folders(self._root), url))

    def _fill_submodules(
        self, top: Path, place: Path, users_copies: list[Path], url: str
    ) -> Iterator[str]:
        """Fill those of the checkout at ``place`` within ``top``, and then theirs. Yield what `make` returns.

        ``users_copies`` are the user's git folders for that checkout's repository, and ``url`` is its remote.
        """
        tree = top / place
        for submodule in _submodules(tree):
            path = place / submodule.path
            copies = self._users_copies(submodule, path, users_copies)
            own_url = _url_of(submodule, tree, users_copies, url)
            try:
                _check_out(
                    self._holder(submodule.commit, copies, own_url), submodule.commit, top / path
                )
            except (_Unavailable, GitError) as error:
                reason = error.reason if isinstance(error, GitError) else error
                yield f"the submodule {path.as_posix()}, whose commit {submodule.commit[:8]} cannot be had ({reason})"
            else:
                yield from self._fill_submodules(top, path, copies, own_url)

    def _users_copies(self, submodule: _Submodule, path: Path, parents: list[Path]) -> list[Path]:
        """git keeps a submodule inside its parent's git folder, even once it has been moved or removed."""
        kept = [parent / "modules" / submodule.name for parent in parents if submodule.name]
        candidates = [self._root / path / ".git", *kept]
        found = (
            git_or_nothing(self._root, "rev-parse", "--resolve-git-dir", folder)
            for folder in candidates
        )
        return [Path(folder) for folder in dict.fromkeys(found) if folder]

    def _holder(self, commit: str, copies: list[Path], url: str) -> Path:
        """Return a repository on this machine that has the commit."""
        for copy in copies:
            if has_commit(copy, commit):
                return copy
        clone = self._clone_of(url)
        if not has_commit(clone, commit):  # it is on no branch
            git(clone, "fetch", "--quiet", "origin", commit)
        return clone

    def _clone_of(self, url: str) -> Path:
        if not url:
            raise _Unavailable(".gitmodules names no remote for it")
        if url in self._unreachable:
            raise _Unavailable(self._unreachable[url])
        if url not in self._fetched:
            clone = Path(tempfile.mkdtemp(dir=self._scratch))
            try:
                git(self._root, "clone", "--quiet", "--bare", "--", url, clone)
            except GitError as error:
                self._unreachable[url] = error.reason
                raise
            self._fetched[url] = clone
        return self._fetched[url]


def _check_out(repository: Path, commit: str, tree: Path) -> None:
    _fetch_absent_files(repository, commit)
    git(tree.parent, "clone", "--quiet", "--shared", "--no-checkout", repository, tree)
    if not has_commit(
        tree, commit
    ):  # a shallow repository shares nothing, and only its branches were copied
        git(tree, "fetch", "--quiet", "--update-shallow", "origin", commit)
    git(tree, "checkout", "--quiet", "--detach", commit)


def _fetch_absent_files(repository: Path, commit: str) -> None:
    """A partial clone fetches a file only when it is read. A clone of it cannot, and would just lack the file."""
    if git_or_nothing(repository, "config", "--get-regexp", r"^remote\..*\.promisor$"):
        empty_tree = git(repository, "hash-object", "-t", "tree", "--stdin")
        git(repository, "diff", "--shortstat", empty_tree, commit)  # which reads every file


def _git_folders(root: Path) -> list[Path]:
    """A work tree from ``git worktree`` has a git folder of its own, and one that it shares with the others."""
    folders = git(root, "rev-parse", "--git-dir", "--git-common-dir").splitlines()
    return [root / folder for folder in dict.fromkeys(folders)]


def _remote_of(root: Path) -> str:
    """The URL of the remote that the present branch follows, or else of ``origin``. It is empty if there is none."""
    branch = git(root, "branch", "--show-current")
    remote = git_or_nothing(root, "config", f"branch.{branch}.remote") or "origin"
    return git_or_nothing(root, "config", f"remote.{remote}.url")


def _submodules(tree: Path) -> Iterator[_Submodule]:
    names = {}
    declared = git_or_nothing(
        tree, "config", "--null", "--file", ".gitmodules", "--get-regexp", r"^submodule\..*\.path$"
    )
    for entry in declared.split("\0"):
        key, _, path = entry.partition("\n")
        names[path] = key.removeprefix("submodule.").removesuffix(".path")
    for entry in git(tree, "ls-files", "--stage", "-z").split("\0"):
        details, _, path = entry.partition("\t")
        if details.startswith(_SUBMODULE_MODE):
            yield _Submodule(path, details.split()[1], names.get(path))


def _url_of(submodule: _Submodule, tree: Path, users_copies: list[Path], parent_url: str) -> str:
    """The remote that the user has set for a submodule, or else that in ``.gitmodules``. It may be empty."""
    key = f"submodule.{submodule.name}.url"
    for copy in users_copies:
        if url := git_or_nothing(tree, "config", "--file", copy / "config", key):
            return url
    # git resolves a URL such as ../shared against the parent's remote.
    git_or_nothing(
        tree, "-c", f"remote.origin.url={parent_url}", "submodule", "init", "--", submodule.path
    )
    return git_or_nothing(tree, "config", key)
