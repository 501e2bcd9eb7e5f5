"""Writing a new plugin package."""

import keyword
import os
import re
from pathlib import Path

import jinja2

from smbench.base.errors import InputError, unknown
from smbench.files.writing import make_folder, write_text
from smbench.registry.discovery import Registry

KINDS = {
    "sparsifier": "-s",
    "adaptive": "-s",
    "source": "-g",
    "truth": "--truth",
    "rules": "--rules",
}
"""With the flag by which `run` takes each."""


def render(template: str, **values: str) -> str:
    loader = jinja2.PackageLoader("smbench.study.authoring")
    templates = jinja2.Environment(
        loader=loader,
        keep_trailing_newline=True,
        trim_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    return templates.get_template(f"{template}.jinja").render(values)


def new_plugin(
    name: str,
    *,
    kind: str = "sparsifier",
    folder: str | os.PathLike[str] | None = None,
    smbench_from: str = "",
) -> Path:
    """Write an installable package with one working plugin, tests, an asv suite and a GitHub workflow.

    ``smbench_from`` is where the workflow's pip gets smbench, such as a git URL. Returns the package's folder.
    """
    if kind not in KINDS:
        raise InputError(unknown("kind", kind, KINDS))
    if not re.fullmatch(r"[A-Za-z]([A-Za-z0-9_-]*[A-Za-z0-9])?", name):
        raise InputError(
            f"{name!r} cannot name a package: start with a letter, and use letters, digits, - and _"
        )
    function = name.lower().replace("-", "_")
    if name in {component.name for component in Registry(quiet=True).origins} or function in (
        "plugins",
        "datasets",
    ):
        raise InputError(f"the name {name!r} is taken; choose another")
    root, package = Path(folder or name), f"smbench_{function}"
    if root.exists() and (
        not root.is_dir() or any(entry.name != ".git" for entry in root.iterdir())
    ):
        raise InputError(f"{root} exists and is not empty; choose another name or folder")
    values = {
        "name": name,
        "kind": kind,
        "flag": KINDS[kind],
        "package": package,
        "project": package.replace("_", "-"),
        "function": f"{function}_{kind}"
        if keyword.iskeyword(function) or function in ("np", "smbench")
        else function,
    }
    files = {
        "pyproject.toml": render("pyproject.toml", **values),
        "README.md": render("README.md", **values),
        ".gitignore": "__pycache__/\n.asv/\n.venv/\n",
        f"{package}/__init__.py": render(f"{kind}.py", **values),
        f"tests/test_{function}.py": render("test.py", **values),
        "study.toml": render("study.toml", **values),
        ".github/workflows/smbench.yml": render(
            "workflow.yml", **values, smbench_from=smbench_from.strip()
        ),
        "asv.conf.json": render("asv.conf.json", project=values["project"], repo=".", work=".asv"),
        "benchmarks/__init__.py": "",
        "benchmarks/plugins.py": render("benchmarks.py"),
    }
    for path, content in files.items():
        make_folder((root / path).parent)
        write_text(root / path, content)
    return root
