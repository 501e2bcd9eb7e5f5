"""Reading the settings of a study from a file, for `make_study` in `study.py`.

The path that the user gives can be one of three things:

- a *study file* in TOML, whose keys are the settings;
- the name of a *bundled study*, which is such a file that comes with smbench;
- a *saved run* to repeat: its folder, or the record of one of its earlier studies.

docs/studies.md describes them for users.
"""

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
from smbench.study.setting_values import SPEC_SETTINGS, as_list, check_setting

FORMAT = 1
"""The version of the format of study files."""
BUNDLED = Path(__file__).with_name("bundled")
"""The folder of the bundled studies."""

ALGORITHM_SETTINGS = "sparsifiers", "also", "baseline"
"""The settings that name algorithms, and so may have the paths of programs."""

_ALIASES = {singular(name): name for name in SETTINGS} | {"out": "output", "truths": "truth"}
"""Other spellings that a study file may use for the names of settings."""
_MOST_QUOTED = 40
"""How many characters of an unknown format a message quotes."""

_COMMENT_OR_STRING = r"""#.*|'[^'\n]*'|"[^"\n]*\""""
"""Matches a TOML comment or string.

Only strings in double quotes are changed. The others are matched so that a double quote inside them
is not taken for the start of a string.
"""
_BACKSLASH = r"(?<!delimiter=)\\\\?"
"""A single or a doubled backslash, except where it spells a table's delimiter, such as a tab."""


def read_settings(path: Path) -> dict[str, Any]:
    """Return the checked settings of a study file, a bundled study or a saved run.

    They are named as the fields of `Study`. A saved run may also have "objects": see
    `Study.objects`.
    """
    if not path.is_file() and path.name == str(path):  # a bare name, with no folder
        bundled_file = _bundled_file(path.stem)
        if bundled_file:
            settings = read_settings(bundled_file)
            return settings | {"bundled": set(settings), "suite": bundled_file.stem}

    if path.is_dir() or (path.suffix == ".json" and path.parent.name == "studies"):
        return _settings_of_saved_run(path)
    return _settings_of_study_file(path)


def _bundled_file(name: str) -> Path | None:
    """Return the file of a bundled study. ``standard`` means the latest ``standard-N``."""
    pattern = rf"{re.escape(name)}(-\d+)?"
    versions = [file for file in BUNDLED.glob("*.toml") if re.fullmatch(pattern, file.stem)]
    # The length goes first, so that version 10 comes after version 9.
    return max(versions, key=lambda file: (len(file.stem), file.stem), default=None)


def _check_entry(key: str, value: Any) -> Any:
    """Return the checked value of a setting, or of the table ``published`` that a file may have."""
    if key != "published":
        return check_setting(key, value)
    published_of(value)  # which raises if the table is wrong
    return value


def _settings_of_saved_run(path: Path) -> dict[str, Any]:
    """Return the settings of a run folder's last study, or of a record in its folder ``studies``.

    Those that only say how it was carried out, such as ``jobs``, are left out.
    """
    if path.is_dir():
        folder = RunFolder(path)
        manifest = folder.manifest(None)
    else:
        folder = RunFolder(path.parents[1])
        manifest = folder.manifest(path.stem)

    try:
        settings = {}
        for key, value in manifest["settings"].items():
            is_given = value not in (None, [])
            is_left_out = key in SETTINGS and not SETTINGS[key].repeated
            if is_given and not is_left_out:
                settings[key] = _check_entry(key, value)
        if objects := manifest.get("objects"):
            settings["objects"] = objects

        started_in, graph_folder = folder.origins(manifest)
        saved_folders = manifest.get("program_folders", {})
        program_folders = {
            key: started_in / saved_folders.get(key, "") for key in ALGORITHM_SETTINGS
        }
        return settings | {
            "program_folders": program_folders,
            "plugins": tuple(started_in / plugin for plugin in settings.get("plugins", ())),
            "graph_folder": graph_folder,
            "output": folder.path,
            "bundled": manifest.get("bundled", ()),
            "repeated": manifest["provenance"] | {"reads": manifest.get("reads", {})},
            "suite": manifest.get("suite"),
        }
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path}: its settings are damaged ({describe(error)})") from None


def _settings_of_study_file(path: Path) -> dict[str, Any]:
    file = InputFile(path)
    settings: dict[str, Any] = {"graph_folder": path.parent}
    settings["program_folders"] = dict.fromkeys(ALGORITHM_SETTINGS, path.parent)
    for written_key, written_value in _table_in(file, path).items():
        key = _ALIASES.get(written_key, written_key.replace("-", "_"))
        try:
            if key in settings:
                raise InputError(f"{key} is given twice")
            value = _check_entry(key, written_value)
            value = _with_paths_from(path.parent, key, value)
            if key in SPEC_SETTINGS and not all(isinstance(item, str) for item in value):
                raise InputError(f"{written_key} must be a SPEC in quotes, or a list of them")
        except InputError as error:
            raise file.error(str(error)) from None
        settings[key] = value
    return settings


def _with_paths_from(folder: Path, key: str, value: Any) -> Any:
    """Return a setting's value, with any paths in it starting from the study file's folder."""
    if key == "plugins":
        return tuple(located(folder, plugin) for plugin in value)
    if isinstance(value, Path):
        return located(folder, value)
    return value


def _table_in(file: InputFile, path: Path) -> dict[str, Any]:
    """Return the entries of a study file without ``format``, which is checked here."""
    try:
        table = _load_toml(file.text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = "" if path.suffix.lower() == ".toml" else f"; if it is a graph, write -g {path}"
        raise file.error(f"not a valid study file: {error}{hint}") from None

    version = str(table.pop("format", FORMAT)).removesuffix(".0")
    if version != str(FORMAT):
        # The digits are compared as text, which works while `FORMAT` is the first version.
        is_later = version.isdecimal() and version.lstrip("0") not in ("", str(FORMAT))
        remedy = "upgrade it" if is_later else f"write format = {FORMAT}"
        raise file.error(
            f"format {version[:_MOST_QUOTED]} is not known to this smbench, "
            f"which reads {FORMAT}; {remedy}"
        )
    return table


def _load_toml(text: str) -> dict[str, Any]:
    """Parse TOML, and forgive Windows paths in double quotes.

    TOML takes the backslashes of such a path for escapes. That either fails, or gives a control
    character, such as a tab. In both cases we parse again, with backslashes taken as they stand.
    """
    with suppress(tomllib.TOMLDecodeError):
        table = tomllib.loads(text)
        if not _has_control_character(table):
            return table
    return tomllib.loads(re.sub(_COMMENT_OR_STRING, _escape_backslashes, text))


def _has_control_character(table: dict[str, Any]) -> bool:
    for value in table.values():
        for item in as_list(value):
            text = str(item).replace("delimiter=\t", "")  # there, a tab is meant
            if re.search("[\0-\x1f]", text):
                return True
    return False


def _escape_backslashes(match: re.Match[str]) -> str:
    """Return a string in double quotes with its backslashes escaped, and anything else as it is."""
    text = match[0]
    if not text.startswith('"'):
        return text
    return re.sub(_BACKSLASH, r"\\\\", text)  # each becomes exactly two backslashes
