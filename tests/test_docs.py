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
    "years",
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


def test_the_example_over_years_ends_in_the_figure_and_numbers_that_its_page_shows(cli):
    for language, _, text in blocks(ROOT / "docs" / "years.md"):
        for line in text.splitlines() if language == "sh" else []:
            assert cli(*shlex.split(line)[1:]).status == 0
    assert Path("board/report/transplants-queries.png").stat().st_size > 10_000

    offer, blum = smbench.load_run("board").rows[-2:]
    # Ties between packings fall otherwise on another processor, so these are not exact.
    assert (offer.transplants, blum.transplants) == pytest.approx((12, 28), abs=2)
    assert (offer.queries / 8, blum.queries / 8) == pytest.approx((9, 26), abs=1)
    assert blum.optimum_transplants == pytest.approx(31, abs=0.5)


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
    paths = [file.as_posix() for file in [*code, *(ROOT / "benchmarks").rglob("*.py")]]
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
