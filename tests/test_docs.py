"""The examples in the docs and the docstrings run.

A fenced block is saved if a file name follows its language, and is left out if the word ``manual``
does. Otherwise Python is executed, and so are the shell commands, which are smbench's or git's.
After the word ``fails``, smbench must exit with 1, and after ``refused`` with 2.
"""

import doctest
import importlib
import json
import re
import shlex
from pathlib import Path

import pytest
from support import ROOT, blocks, git, slow

import smbench

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
STATUSES = {"": 0, "fails": 1, "refused": 2}
SLOW = (
    "publishing",
    "tutorial",
    "worst-graphs",
    "plugins",
    "commands",
    "model",
    "studies",
    "costs",
)


@pytest.mark.parametrize(
    "page",
    [slow(p) if p.stem in SLOW else p for p in PAGES],
    ids=lambda page: page.relative_to(ROOT).as_posix(),
)
def test_examples_and_links(cli, page):
    names = {}
    for language, title, text in blocks(page):
        if title not in ("manual", *STATUSES):
            Path(title).write_text(text, encoding="utf-8")
        elif language == "python" and not title:
            exec(text, names)
        elif language == "sh" and title != "manual":
            for program, *words in (
                shlex.split(line, comments=True) for line in text.splitlines() if line
            ):
                if program == "git":
                    git(*words)
                else:
                    assert (program, (result := cli(*words)).status) == (
                        "smbench",
                        STATUSES[title],
                    ), result
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_example_with_costs_prints_what_its_page_shows(cli):
    shown = ""
    for language, title, text in blocks(ROOT / "docs" / "costs.md"):
        if language == "csv":
            Path(title).write_text(text, encoding="utf-8")
        elif language == "sh" and "swaps.csv" in text:
            shown = " ".join(cli(*shlex.split(text)[1:]).out.split())
        elif language == "text":
            assert " ".join(text.split()) in shown
    assert "total weight 11" in shown


def modules_with_examples():
    files = sorted((ROOT / "smbench").rglob("*.py"))
    with_examples = [file for file in files if ">>>" in file.read_text(encoding="utf-8")]
    return [".".join(file.relative_to(ROOT).with_suffix("").parts) for file in with_examples]


@pytest.mark.parametrize("module", modules_with_examples())
def test_the_examples_in_docstrings(module, tmp_path_factory, monkeypatch):
    runner = doctest.DocTestRunner()
    for docstring in doctest.DocTestFinder().find(importlib.import_module(module)):
        if "Example:" in docstring.docstring:
            docstring.globs = {}  # a reader of the reference pastes it, so it needs its own imports
        monkeypatch.chdir(tmp_path_factory.mktemp("example"))
        runner.run(docstring)
    assert runner.tries
    assert not runner.failures


def test_the_docs_name_every_built_in_plugin():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    names = [plugin.name for plugin in smbench.plugins() if plugin.builtin]
    assert [name for name in names if not re.search(rf"`{re.escape(name)}\b", text)] == []


def test_every_module_that_a_comment_or_a_guide_for_contributors_names_exists():
    code = [file for top in ("smbench", "plugins", "tests") for file in (ROOT / top).rglob("*.py")]
    paths = [file.as_posix() for file in code]
    guides = [ROOT / "CONTRIBUTING.md", ROOT / "docs/architecture.md", ROOT / "docs/kernels.md"]
    missing = []
    for file in [*guides, *(file for file in code if not file.is_relative_to(ROOT / "tests"))]:
        # Two backticks are for a user's file, such as ``helpers.py``.
        names = re.findall(r"(?<!`)`([\w/]+\.py)`", file.read_text(encoding="utf-8"))
        for name in names:
            if not any(path.endswith(f"/{name}") for path in paths):
                missing.append((file.name, name))
    assert missing == []


def test_the_citation_has_the_version():
    assert f"\nversion: {smbench.__version__}\n" in (ROOT / "CITATION.cff").read_text()


@pytest.mark.slow
def test_the_example_notebook_runs():
    names = {}
    for cell in json.loads((ROOT / "examples" / "tour.ipynb").read_text())["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
            assert cell["outputs"]
    assert names["results"].ok
    assert "<svg" in names["results"].plot()._repr_svg_()
    assert Path("report/ratio-pe.pdf").is_file()
