"""What a shallow clone lacks is said."""

from pathlib import Path

import pytest
from support import git

import smbench
from smbench.study.tracking.commits import choose_commits


@pytest.fixture(scope="module")
def clones(tmp_path_factory):
    """By depth. The branch topic is 1 2 3 4, and main is 1 2 5 6."""
    folder = tmp_path_factory.mktemp("clones")
    origin = folder / "origin"
    git("init", "-b", "main", origin)
    for subject in "1256":
        git("commit", "--allow-empty", "-m", subject, cwd=origin)
    git("checkout", "-b", "topic", "main~2", cwd=origin)
    for subject in "34":
        git("commit", "--allow-empty", "-m", subject, cwd=origin)
    for depth in 1, 2, 3, 4:
        git("clone", f"--depth={depth}", "--no-single-branch", origin.as_uri(), folder / str(depth))
    return {depth: Path(folder, str(depth)) for depth in (1, 2, 3, 4)}


@pytest.mark.parametrize(
    ("depth", "text", "subjects", "note"),
    [
        (1, "1", "4", None),
        (2, "2", "34", None),
        (2, "3", "34", "has only 2 commits of the 3 wanted"),
        (3, None, "234", "has only 3 commits of the 5 wanted"),
        (4, None, "1234", None),
        (2, "origin/main..", "34", "lacks the commit at which HEAD left origin/main"),
        (3, "origin/main..", "234", None),
    ],
)
def test_a_note_says_what_was_cut_off(clones, depth, text, subjects, note):
    commits, notes = choose_commits(clones[depth], text)
    assert "".join(commit.subject for commit in commits) == subjects
    assert [f"shallow clone, which {note}" in said for said in notes] == ([True] if note else [])


@pytest.mark.parametrize(
    ("depth", "text"), [(1, None), (1, "2"), (1, "origin/main.."), (2, "HEAD~2..HEAD")]
)
def test_a_clone_with_nothing_to_compare_is_refused(clones, depth, text):
    with pytest.raises(
        smbench.InputError, match=r"shallow clone.*git fetch --unshallow.*fetch-depth: 0"
    ):
        smbench.history(text, repo=clones[depth])
