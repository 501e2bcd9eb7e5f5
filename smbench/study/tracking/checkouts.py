"""Checking out a commit with its submodules, without touching the user's repository.

A commit records one commit of each submodule. That is taken from the user's own copy of the
submodule if it is there, so that no network is needed, and otherwise from the submodule's remote.
A submodule that cannot be had stays empty. `history.py` makes one checkout for each commit.

A *git folder* is where git keeps a repository's objects, such as ``.git``.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from smbench.study.tracking.git import GitError, git, git_or_nothing, has_commit

_SUBMODULE_MODE = "160000"  # in git's list of files


class _Submodule(NamedTuple):
    path: str
    """Its folder, relative to the checkout of its parent."""
    commit: str
    """The hash of the commit that its parent records for it."""
    name: str | None
    """Its name in ``.gitmodules``. One that was added by a plain ``git add`` has none."""


class _Unavailable(Exception):
    """A submodule's commit cannot be had. The message says why."""


class Checkouts:
    """Makes checkouts of the repository ``root``. What must be fetched is kept in ``scratch``."""

    def __init__(self, root: Path, scratch: Path) -> None:
        self._root = root
        self._scratch = scratch
        self._fetched: dict[str, Path] = {}
        """By its URL, our clone of each remote."""
        self._unreachable: dict[str, str] = {}
        """By its URL, why a remote could not be cloned. A second try could take as long again."""

    def make(self, commit: str, tree: Path) -> list[str]:
        """Check out ``commit`` in the new folder ``tree``.

        Return a phrase for each submodule that stays empty, which names it and says why.
        """
        _check_out(self._root, commit, tree)
        url = _remote_of(self._root) or str(self._root)
        return list(self._fill_submodules(tree, Path(), _git_folders(self._root), url))

    def _fill_submodules(
        self, top: Path, place: Path, parents_copies: list[Path], parents_url: str
    ) -> Iterator[str]:
        """Check out the submodules of one repository, and then theirs. Yield what `make` returns.

        That repository, their parent, is checked out at ``place`` within ``top``.
        ``parents_copies`` are the user's git folders for it, and ``parents_url`` is its remote.
        """
        tree = top / place
        for submodule in _submodules(tree):
            path = place / submodule.path
            copies = self._users_copies(submodule, path, parents_copies)
            url = _url_of(submodule, tree, parents_copies, parents_url)
            try:
                repository = self._repository_with(submodule.commit, copies, url)
                _check_out(repository, submodule.commit, top / path)
            except (_Unavailable, GitError) as error:
                reason = error.reason if isinstance(error, GitError) else error
                yield (
                    f"the submodule {path.as_posix()}, whose commit {submodule.commit[:8]} "
                    f"cannot be had ({reason})"
                )
            else:
                yield from self._fill_submodules(top, path, copies, url)

    def _users_copies(
        self, submodule: _Submodule, path: Path, parents_copies: list[Path]
    ) -> list[Path]:
        """Return the git folders that the user has for the submodule at ``path``."""
        candidates = [self._root / path / ".git"]
        if submodule.name:
            # git keeps a submodule in its parent's git folder, even once it is moved or removed.
            candidates += [parent / "modules" / submodule.name for parent in parents_copies]

        resolved = [
            git_or_nothing(self._root, "rev-parse", "--resolve-git-dir", candidate)
            for candidate in candidates
        ]
        return [Path(folder) for folder in dict.fromkeys(resolved) if folder]

    def _repository_with(self, commit: str, copies: list[Path], url: str) -> Path:
        """Return a local repository that has the commit: one of ``copies``, or a clone of ours."""
        for copy in copies:
            if has_commit(copy, commit):
                return copy
        clone = self._clone_of(url)
        if not has_commit(clone, commit):  # it is on no branch
            git(clone, "fetch", "--quiet", "origin", commit)
        return clone

    def _clone_of(self, url: str) -> Path:
        """Return our bare clone of a remote, which is made at the first call."""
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
    """Check out a commit in a new clone at ``tree``, which shares the repository's objects."""
    _fetch_absent_files(repository, commit)
    git(tree.parent, "clone", "--quiet", "--shared", "--no-checkout", repository, tree)
    if not has_commit(tree, commit):
        # A shallow repository shares nothing, and only its branches were copied.
        git(tree, "fetch", "--quiet", "--update-shallow", "origin", commit)
    git(tree, "checkout", "--quiet", "--detach", commit)


def _fetch_absent_files(repository: Path, commit: str) -> None:
    """If the repository is a partial clone, have it fetch all files of a commit.

    A partial clone fetches each file from its remote only when the file is read. Our clone of that
    clone cannot do so, and would just lack the file.
    """
    # git calls the remote of a partial clone its promisor.
    promisors = git_or_nothing(repository, "config", "--get-regexp", r"^remote\..*\.promisor$")
    if promisors:
        # The standard input is empty, so this is the hash of a tree without files.
        empty_tree = git(repository, "hash-object", "-t", "tree", "--stdin")
        git(repository, "diff", "--shortstat", empty_tree, commit)  # which reads every file


def _git_folders(root: Path) -> list[Path]:
    """Return the git folders of a work tree. One from ``git worktree`` also has a shared one."""
    folders = git(root, "rev-parse", "--git-dir", "--git-common-dir").splitlines()
    return [root / folder for folder in dict.fromkeys(folders)]


def _remote_of(root: Path) -> str:
    """Return the URL of the present branch's remote, or else of ``origin``. It may be empty."""
    branch = git(root, "branch", "--show-current")
    remote = git_or_nothing(root, "config", f"branch.{branch}.remote") or "origin"
    return git_or_nothing(root, "config", f"remote.{remote}.url")


def _submodules(tree: Path) -> Iterator[_Submodule]:
    """Yield the submodules that a checkout records, without those that they have in turn."""
    names = _submodule_names(tree)
    for entry in git(tree, "ls-files", "--stage", "-z").split("\0"):
        # An entry is "MODE HASH STAGE", a tab, and the path.
        details, _, path = entry.partition("\t")
        if details.startswith(_SUBMODULE_MODE):
            yield _Submodule(path, commit=details.split()[1], name=names.get(path))


def _submodule_names(tree: Path) -> dict[str, str]:
    """Return the name of each submodule in a checkout's ``.gitmodules``, by its path."""
    declared = git_or_nothing(
        tree, "config", "--null", "--file", ".gitmodules", "--get-regexp", r"^submodule\..*\.path$"
    )
    names = {}
    for entry in declared.split("\0"):
        key, _, path = entry.partition("\n")
        names[path] = key.removeprefix("submodule.").removesuffix(".path")
    return names


def _url_of(submodule: _Submodule, tree: Path, parents_copies: list[Path], parents_url: str) -> str:
    """Return the remote that the user has set for a submodule, or else that in ``.gitmodules``.

    ``tree`` is the checkout of its parent. The result is empty if there is no remote.
    """
    key = f"submodule.{submodule.name}.url"
    for copy in parents_copies:
        url = git_or_nothing(tree, "config", "--file", copy / "config", key)
        if url:
            return url

    # `submodule init` resolves a URL such as ../shared against the parent's remote.
    as_origin = f"remote.origin.url={parents_url}"
    git_or_nothing(tree, "-c", as_origin, "submodule", "init", "--", submodule.path)
    return git_or_nothing(tree, "config", key)
