"""The examples in the docs and the docstrings run.

A fenced block is saved if a file name follows its language, and is left out if the word ``manual`` does.
Otherwise Python is executed, and of shell commands those of smbench are run.
"""

import doctest
import importlib
import json
import re
import runpy
import shlex
from pathlib import Path

import pytest
from support import ROOT, blocks

import smbench

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_and_links(cli, page):
    names = {}
    for language, title, text in blocks(page):
        if title and title != "manual":
            Path(title).write_text(text, encoding="utf-8")
        elif language == "python" and not title:
            exec(text, names)
        elif language == "sh" and not title:
            for program, *words in (shlex.split(line, comments=True) for line in text.splitlines() if line):
                assert program == "smbench"
                assert (result := cli(*words)).status == 0, result
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_docstrings():
    files = (file for file in (ROOT / "smbench").rglob("*.py") if ">>>" in file.read_text(encoding="utf-8"))
    modules = [".".join(file.relative_to(ROOT).with_suffix("").parts) for file in files]
    outcomes = {module: doctest.testmod(importlib.import_module(module)) for module in modules}
    assert len(outcomes) >= 7
    assert [module for module, outcome in outcomes.items() if outcome.failed or not outcome.attempted] == []


def test_the_docs_name_every_public_name_and_built_in_plugin():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    names = [*smbench.__all__, *(plugin.name for plugin in smbench.plugins() if plugin.builtin)]
    assert [name for name in names if not re.search(rf"`(smbench\.)?{re.escape(name)}\b", text)] == []


def test_the_api_reference_is_that_of_the_docstrings():
    page = runpy.run_path(str(ROOT / "docs" / "make_api.py"))["page"]()
    assert page == (ROOT / "docs" / "api.md").read_text(encoding="utf-8"), "run python docs/make_api.py"


def test_the_example_notebook_runs():
    names = {}
    for cell in json.loads((ROOT / "examples" / "tour.ipynb").read_text())["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert names["results"].ok
    assert "<svg" in names["results"].plot()._repr_svg_()
    assert Path("report/ratio-pe.pdf").is_file()
