"""Reading the settings of a study."""

import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from smbench.base.errors import InputError, describe
from smbench.base.settings import SETTINGS, singular
from smbench.files.input_file import InputFile, located
from smbench.study.runs.folder import RunFolder
from smbench.study.runs.published import published_of
from smbench.study.setting_values import (
    _SPECS,
    _as_list,
    check_setting,
)

FORMAT = 1
BUNDLED = Path(__file__).with_name("bundled")
_ALIASES = {singular(name): name for name in SETTINGS} | {"out": "output", "truths": "truth"}


def _check_entry(key: str, value: Any) -> Any:
    """A file may hold published values besides the settings."""
    if key != "published":
        return check_setting(key, value)
    published_of(value)
    return value


def _bundled(name: str) -> Path | None:
    """``standard`` is the latest of ``standard-1`` and so on."""
    versions = [
        file
        for file in BUNDLED.glob("*.toml")
        if re.fullmatch(rf"{re.escape(name)}(-\d+)?", file.stem)
    ]
    return max(versions, key=lambda file: (len(file.stem), file.stem), default=None)


def _saved(path: Path) -> dict[str, Any]:
    """The settings of a run folder's last study, or of one under its ``studies``, but for how it was run."""
    folder = RunFolder(path if path.is_dir() else path.parents[1])
    manifest = folder.manifest(None if path.is_dir() else path.stem)
    try:
        saved = {
            key: value for key, value in manifest["settings"].items() if value not in (None, [])
        }
        settings = {
            key: _check_entry(key, value)
            for key, value in saved.items()
            if key not in SETTINGS or SETTINGS[key].repeated
        }
        if objects := manifest.get("objects"):
            settings["objects"] = objects
        start, graphs = folder.origins(manifest)
        plugins = tuple(start / plugin for plugin in settings.get("plugins", ()))
        return settings | {
            "plugins": plugins,
            "graph_folder": graphs,
            "output": folder.path,
            "bundled": manifest.get("bundled", ()),
            "repeated": manifest["provenance"] | {"reads": manifest.get("reads", {})},
            "suite": manifest.get("suite"),
        }
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path}: its settings are damaged ({describe(error)})") from None


def _read(path: Path) -> dict[str, Any]:
    if not path.is_file() and path.name == str(path) and (bundled := _bundled(path.stem)):
        settings = _read(bundled)
        return settings | {"bundled": set(settings), "suite": bundled.stem}
    if path.is_dir() or (path.suffix == ".json" and path.parent.name == "studies"):
        return _saved(path)
    file, settings = InputFile(path), dict[str, Any](graph_folder=path.parent)
    for written, value in _table_in(file, path).items():
        key = _ALIASES.get(written, written.replace("-", "_"))
        try:
            if key in settings:
                raise InputError(f"{key} is given twice")
            settings[key] = _located(key, _check_entry(key, value), path.parent)
            if key in _SPECS and not all(isinstance(item, str) for item in settings[key]):
                raise InputError(f"{written} must be a SPEC in quotes, or a list of them")
        except InputError as error:
            raise file.error(str(error)) from None
    return settings


def _located(key: str, value: Any, folder: Path) -> Any:
    """Paths in a study file start from its own folder."""
    if key == "plugins":
        return tuple(located(folder, plugin) for plugin in value)
    return located(folder, value) if isinstance(value, Path) else value


def _table_in(file: InputFile, path: Path) -> dict[str, Any]:
    try:
        table = _load_toml(file.text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = "" if path.suffix.lower() == ".toml" else f"; if it is a graph, write -g {path}"
        raise file.error(f"not a valid study file: {error}{hint}") from None
    if (version := str(table.pop("format", FORMAT)).removesuffix(".0")) != str(FORMAT):
        is_later = version.isdecimal() and version.lstrip("0") not in ("", str(FORMAT))
        remedy = "upgrade it" if is_later else f"write format = {FORMAT}"
        raise file.error(
            f"format {version[:40]} is not known to this smbench, which reads {FORMAT}; {remedy}"
        )
    return table


def _load_toml(text: str) -> dict[str, Any]:
    """In double quotes, TOML takes the backslashes of a Windows path for escapes. Then they are taken as they stand."""
    with suppress(tomllib.TOMLDecodeError):
        table = tomllib.loads(text)
        paths = (
            str(item).replace("delimiter=\t", "")
            for value in table.values()
            for item in _as_list(value)
        )
        if not any(re.search("[\0-\x1f]", path) for path in paths):
            return table

    def literal(string: re.Match[str]) -> str:
        return (
            string[0]
            if string[0][0] != '"'
            else re.sub(r"(?<!delimiter=)\\\\?", r"\\\\", string[0])
        )

    return tomllib.loads(re.sub(r"""#.*|'[^'\n]*'|"[^"\n]*\"""", literal, text))
