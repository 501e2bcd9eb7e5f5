"""Writing a new plugin or program from the files in ``templates/``, for ``smbench plugins new``."""

import keyword
import os
import re
from pathlib import Path
from typing import NamedTuple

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
"""The kinds of plugin that have a template, each with the flag by which `run` takes it."""
PYTHON = "python"
_PROGRAM_LANGUAGES = {"cpp": ("cpp", "c++ -O2 -std=c++17"), "rust": ("rs", "rustc -O")}
"""For each language in which a program can be written, its files' ending and its compiler."""
_OUR_PACKAGES = ("plugins", "datasets")
"""With ``smbench_`` before them, these are the names of smbench's own packages."""
_IMPORTED_NAMES = ("np", "smbench")
"""The templates import these, so the plugin's function must not hide them."""


def new_plugin(
    name: str,
    *,
    kind: str = "sparsifier",
    language: str = PYTHON,
    folder: str | os.PathLike[str] | None = None,
    smbench_from: str = "",
) -> Path:
    """Write a folder with one working plugin, to start your own from.

    In Python it is an installable package, with tests, a small study, an asv suite and a GitHub
    workflow. In another language it is a program in one source file, with a small study.

    Args:
        name: The plugin's name. It starts with a letter, and has letters, digits, ``-`` and ``_``.
        kind: ``sparsifier``, ``adaptive``, ``source``, ``truth`` or ``rules``.
        language: ``python``; or for an algorithm also ``cpp`` or ``rust``.
        folder: Where to write the files. The default is a new folder with the plugin's name. If
            it exists, it may hold nothing but ``.git``.
        smbench_from: Where the workflow's pip gets smbench, such as a git URL. Without it, the
            workflow fails until you set ``SMBENCH_FROM`` in it.

    Returns:
        The folder.

    Raises:
        InputError: If the kind or the language is unknown, the name is not valid or is taken, or
            the folder is not empty.

    Example:
        >>> import smbench
        >>> folder = smbench.new_plugin("my-idea")
        >>> (folder / "smbench_my_idea" / "__init__.py").is_file()
        True
    """
    if kind not in KINDS:
        raise InputError(unknown("kind", kind, KINDS))
    _check_language(language, kind)
    _check_name(name)
    root = Path(folder or name)
    if root.exists() and not _is_empty_folder(root):
        raise InputError(f"{root} exists and is not empty; choose another name or folder")

    if language == PYTHON:
        files = _package_files(name, kind, smbench_from)
    else:
        files = _program_files(name, kind, language)
    for path, content in files.items():
        make_folder((root / path).parent)
        write_text(root / path, content)
    return root


def render(template: str, **values: str) -> str:
    """Return the text of ``templates/TEMPLATE.jinja``, with the values filled in."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("smbench.study.authoring"),
        keep_trailing_newline=True,
        trim_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    return templates.get_template(f"{template}.jinja").render(values)


def _check_language(language: str, kind: str) -> None:
    if language == PYTHON:
        return
    if language not in _PROGRAM_LANGUAGES:
        raise InputError(unknown("language", language, [PYTHON, *_PROGRAM_LANGUAGES]))
    if KINDS[kind] != "-s":
        raise InputError(f"only an algorithm can be a program; write the {kind} in Python")


def _check_name(name: str) -> None:
    if not re.fullmatch(r"[A-Za-z]([A-Za-z0-9_-]*[A-Za-z0-9])?", name):
        raise InputError(
            f"{name!r} cannot name a package: start with a letter, and use letters, digits, - and _"
        )
    installed = {component.name for component in Registry(quiet=True).origins}
    if name in installed or _identifier(name) in _OUR_PACKAGES:
        raise InputError(f"the name {name!r} is taken; choose another")


def _identifier(name: str) -> str:
    return name.lower().replace("-", "_")


def _is_empty_folder(path: Path) -> bool:
    """Return whether a path is a folder with nothing in it, other than a git repository."""
    return path.is_dir() and all(entry.name == ".git" for entry in path.iterdir())


def _package_files(name: str, kind: str, smbench_from: str) -> dict[str, str]:
    """Return the text of each file of the new package, by its path."""
    identifier = _identifier(name)
    package = f"smbench_{identifier}"
    project = package.replace("_", "-")
    is_reserved = keyword.iskeyword(identifier) or identifier in _IMPORTED_NAMES
    values = {
        "name": name,
        "kind": kind,
        "flag": KINDS[kind],
        "package": package,
        "project": project,
        "function": f"{identifier}_{kind}" if is_reserved else identifier,
    }

    workflow = render("workflow.yml", **values, smbench_from=smbench_from.strip())
    return {
        "pyproject.toml": render("pyproject.toml", **values),
        "README.md": render("README.md", **values),
        ".gitignore": "__pycache__/\n.asv/\n.venv/\n",
        f"{package}/__init__.py": render(f"{kind}.py", **values),
        f"tests/test_{identifier}.py": render("test.py", **values),
        "study.toml": render("study.toml", **values, spec=name),
        ".github/workflows/smbench.yml": workflow,
        "asv.conf.json": render("asv.conf.json", project=project, repo=".", work=".asv"),
        "benchmarks/__init__.py": "",
        "benchmarks/plugins.py": render("benchmarks.py"),
    }


class ProgramWords(NamedTuple):
    """What a new program's files and commands call it, from inside its folder."""

    source: str
    """The name of its source file."""
    build: str
    """The command that builds it."""
    spec: str


def program_words(name: str, kind: str, language: str) -> ProgramWords:
    """Return the words for a new program of this name, kind and language."""
    ending, compiler = _PROGRAM_LANGUAGES[language]
    source = f"{name}.{ending}"
    options = ":adaptive=true" if kind == "adaptive" else ""
    return ProgramWords(source, f"{compiler} -o {name} {source}", f"./{name}{options}")


def _program_files(name: str, kind: str, language: str) -> dict[str, str]:
    """Return the text of each file of a new program, by its path."""
    words = program_words(name, kind, language)
    values = {"name": name, "kind": kind, "flag": KINDS[kind], **words._asdict()}
    return {
        words.source: render(f"program{Path(words.source).suffix}", **values),
        "README.md": render("program-README.md", **values),
        ".gitignore": f"/{name}\n/{name}.exe\n.asv/\n",
        "study.toml": render("study.toml", **values),
    }
