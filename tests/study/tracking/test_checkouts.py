"""Each commit is checked out with the commits of its submodules.

All remotes here are local folders.
"""

import shutil
import tempfile
from pathlib import Path

import pytest
from support import git

from smbench.study.tracking.checkouts import Checkouts

LOCAL = "-c", "protocol.file.allow=always"


def commit(repository, value):
    Path(repository, "value").write_text(value)
    git("add", ".", cwd=repository), git("commit", "-m", value, cwd=repository)
    return git("rev-parse", "HEAD", cwd=repository)


@pytest.fixture(scope="module")
def made_once(tmp_path_factory):
    """top has the submodule lib/middle, which has the submodule inner.

    Each has the values 1 and then 2.
    """
    folder = tmp_path_factory.mktemp("remotes")
    top, middle, inner = (folder / name for name in ("top", "middle", "inner"))
    for repository in top, middle, inner:
        git("init", "-b", "main", repository)
    commit(inner, "1")
    git(*LOCAL, "submodule", "add", "../inner", cwd=middle), commit(middle, "1")
    (
        git(*LOCAL, "submodule", "add", "--name", "a.name", "../middle", "lib/middle", cwd=top),
        commit(top, "1"),
    )
    commit(inner, "2")
    git("pull", cwd=middle / "inner"), commit(middle, "2")
    git("pull", cwd=top / "lib/middle"), commit(top, "2")
    git(*LOCAL, "submodule", "update", "--init", "--recursive", cwd=top)
    return folder


@pytest.fixture
def remotes(made_once, tmp_path):
    """The three repositories, beside a clone of top that has not fetched its submodules."""
    shutil.copytree(made_once, tmp_path, dirs_exist_ok=True)
    git("clone", "top", "clone")


def values_at(repository, revision):
    """The values of top, middle and inner in a checkout, and what was said to be absent."""
    scratch = Path(tempfile.mkdtemp(dir=Path.cwd()))
    commit_hash = git("rev-parse", revision, cwd=repository)
    absent = Checkouts(Path(repository).absolute(), scratch).make(commit_hash, scratch / "tree")
    files = [
        scratch / "tree" / folder / "value" for folder in ("", "lib/middle", "lib/middle/inner")
    ]
    return "".join(file.read_text() if file.exists() else "-" for file in files), absent


def test_nested_submodules_come_from_the_users_copies_without_any_remote(remotes):
    git(*LOCAL, "submodule", "update", "--init", "--recursive", cwd="clone")
    for remote in "top", "middle", "inner":
        shutil.rmtree(remote)
    Path("clone/lib/middle/value").write_text("not committed")
    assert [values_at("clone", revision) for revision in ("HEAD~1", "HEAD")] == [
        ("111", []),
        ("222", []),
    ]
    assert Path("clone/lib/middle/value").read_text() == "not committed"


@pytest.mark.slow
def test_submodules_that_the_user_lacks_are_fetched_or_named(remotes):
    assert values_at("clone", "HEAD~1") == ("111", [])
    assert git("submodule", "status", cwd="clone").startswith("-")  # still not initialized
    shutil.rmtree("inner")
    values, (absent,) = values_at("clone", "HEAD")
    assert values == "22-"
    assert "the submodule lib/middle/inner" in absent and "does not exist" in absent


@pytest.mark.slow
@pytest.mark.parametrize("change", [("rm", "lib/middle"), ("mv", "lib/middle", "moved")])
def test_a_submodule_that_was_removed_or_moved_is_still_found(remotes, change):
    git(*LOCAL, "submodule", "update", "--init", "--recursive", cwd="clone")
    git(*change, cwd="clone"), commit("clone", "3")
    shutil.rmtree("middle"), shutil.rmtree("inner")
    assert values_at("clone", "HEAD~2") == ("111", [])


@pytest.mark.slow
def test_shallow_submodules_get_their_older_commits_from_the_remote(remotes):
    git(
        *LOCAL,
        "clone",
        "--depth=2",
        "--recurse-submodules",
        "--shallow-submodules",
        Path("top").absolute().as_uri(),
        "ci",
    )
    assert [values_at("ci", revision) for revision in ("HEAD~1", "HEAD")] == [
        ("111", []),
        ("222", []),
    ]


@pytest.mark.slow
def test_a_linked_work_tree_uses_the_submodules_of_the_main_one(remotes):
    git(*LOCAL, "submodule", "update", "--init", "--recursive", cwd="clone")
    git("worktree", "add", "../linked", cwd="clone")
    shutil.rmtree("middle"), shutil.rmtree("inner")
    assert values_at("linked", "HEAD~1") == ("111", [])


@pytest.mark.slow
def test_a_commit_that_only_a_shallow_clones_remote_branch_has(remotes):
    git("branch", "old", "HEAD~1", cwd="top")
    git("clone", "--depth=1", "--no-single-branch", Path("top").absolute().as_uri(), "ci")
    assert values_at("ci", "origin/old") == ("111", [])


@pytest.mark.slow
def test_a_partial_clone_fetches_the_files_of_older_commits(remotes):
    git("config", "uploadpack.allowFilter", "true", cwd="top")
    git("clone", "--filter=blob:none", Path("top").absolute().as_uri(), "ci")
    assert values_at("ci", "HEAD~1") == ("111", [])
