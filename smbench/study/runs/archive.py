"""Reading and writing the zip file of a bundle.

A bundle may be a stranger's. So its members' names and sizes are checked before any is read, and
nothing is ever unpacked to disk.

A bundle may also have been packed again, by a file manager or as the artifact of a CI job. The run
is then in some folder of the zip, or in a zip within the zip, and other files may lie beside it.

`reader.py` calls `read_archive`, and `publishing/bundle.py` calls `write_archive`.
"""

import io
import stat
import zipfile
import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from smbench.base.errors import InputError, describe, some_of
from smbench.files.writing import replacing

# The limits on any bundle, which docs/publishing.md lists. Its members are all held in memory.
MAX_MEMBER_BYTES = 200 * 10**6
MAX_TOTAL_BYTES = 10**9
MAX_MEMBERS = 200_000
_MOST_WRAPPERS = 3  # zips around the bundle's own

HOW_TO_TRUST = "if you trust it, unpack it and give the folder"
_LONGEST_NAME = 200  # characters of a member's name that a message shows

_MANIFEST = "run.json"
_FOLDERS_OF_A_RUN = "cells", "graphs", "provenance", "studies"
_COMMENT = b"smbench bundle"  # by which `is_bundle` knows a zip of ours

# A zip keeps a member's Unix mode in the upper 16 bits of its attributes.
_MODE_SHIFT = 16
_READABLE_FILE = (stat.S_IFREG | 0o644) << _MODE_SHIFT
_UNIX = 3  # the zip format's number for that system

_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    ValueError,
    NotImplementedError,
    RuntimeError,
    OverflowError,
)
"""What `zipfile` raises on a damaged zip."""


class _Growth(NamedTuple):
    """Members of one kind may unpack to ``free_bytes``, plus ``factor`` times the zip's size."""

    free_bytes: int
    factor: int


# Deflate, the usual method of a zip, packs up to a thousandfold, so a small zip could fill the
# memory. A run's JSON is about twice as large as its zip, and takes up to 25 times that in memory.
# The `.npy` files, with the values of trials, take no more memory than they have bytes. Where
# nothing can fail those values are all equal and pack very well. Release 0.3.0 packed them even
# then, so its bundles need the higher limit.
_GROWTH_BY_ENDING = {
    ".json": _Growth(free_bytes=2_000_000, factor=10),
    ".npy": _Growth(free_bytes=128_000_000, factor=100),
    ".zip": _Growth(free_bytes=2_000_000, factor=10),
}

_PathParts = tuple[str, ...]
"""A member's path in its zip, as its folders and then its file name."""


def read_archive(path: Path) -> dict[str, bytes]:
    """Return the content of each file of the run in a zip, by its path in the run folder.

    The paths have slashes. The result is empty if the zip holds no run. It raises `InputError` if
    the zip is damaged, unsafe or past a limit.
    """
    try:
        size = path.stat().st_size
        if size > MAX_TOTAL_BYTES:
            raise InputError(f"it has {size:,} bytes, over a bundle's limit of {MAX_TOTAL_BYTES:,}")
        with zipfile.ZipFile(path) as archive:
            return _read_run(archive, size, _MOST_WRAPPERS)
    except InputError as error:
        raise error.within(str(path)) from None
    except _DAMAGE as error:
        raise InputError(
            f"{path} is damaged, or is neither a bundle nor a run folder ({describe(error)})"
        ) from None
    except OSError as error:
        raise InputError(
            f"cannot read {path}, which may be damaged: {error.strerror or error}"
        ) from None


def _read_run(archive: zipfile.ZipFile, outer_size: int, wrappers_left: int) -> dict[str, bytes]:
    """Return the files of the run in an open zip, or else of the run in a zip within it.

    ``outer_size`` is always that of the file on disk, so that zips within zips do not multiply
    what may be unpacked. ``wrappers_left`` is how many more levels of zips may be opened.
    """
    _check_members(archive.infolist())
    for member in archive.infolist():
        # A zip has two copies of each name, and opening compares them. A member with a damaged
        # name would otherwise be skipped, as if it were no part of the run.
        archive.open(member).close()
    files = _files_in(archive)

    manifests = [parts for parts in files if parts[-1] == _MANIFEST]
    manifest = _outermost(manifests, "runs")
    if manifest:
        files_of_run = _files_of_run(files, top=manifest[:-1])
        _check_growth(list(files_of_run.values()), outer_size)
        return {name: _read_member(archive, member) for name, member in files_of_run.items()}

    zips = [parts for parts in files if parts[-1].lower().endswith(".zip")]
    inner_zip = _outermost(zips, "zips")
    if not inner_zip or not wrappers_left:
        return {}
    _check_growth([files[inner_zip]], outer_size)
    content = _read_member(archive, files[inner_zip])
    with zipfile.ZipFile(io.BytesIO(content)) as inner_archive:
        return _read_run(inner_archive, outer_size, wrappers_left - 1)


def _path_of(member: zipfile.ZipInfo) -> PureWindowsPath:
    """Return a member's path as Windows reads it: with drives, and PowerShell's backslashes."""
    return PureWindowsPath(member.filename)


def _files_in(archive: zipfile.ZipFile) -> dict[_PathParts, zipfile.ZipInfo]:
    """Return the members that are ordinary files, by their paths."""
    files = {}
    for member in archive.infolist():
        if member.filename.endswith(("/", "\\")):  # a folder
            continue
        parts = _path_of(member).parts
        # macOS keeps the attributes of each file in another, named ._NAME.
        if parts and not parts[-1].startswith("._"):
            files[parts] = member
    return files


def _outermost(paths: list[_PathParts], nouns: str) -> _PathParts | None:
    """Return the path with the fewest folders, or ``None`` if there is no path.

    A tie raises `InputError`, whose message calls the paths ``nouns``.
    """
    depth = min(map(len, paths), default=0)
    outermost = [parts for parts in paths if len(parts) == depth]
    if len(outermost) > 1:
        names = [repr("/".join(parts)[:_LONGEST_NAME]) for parts in outermost]
        raise InputError(
            f"it holds several {nouns}: {some_of(names, 3)}; unpack it and give one of them"
        )
    return outermost[0] if outermost else None


def _files_of_run(
    files: Mapping[_PathParts, zipfile.ZipInfo], top: _PathParts
) -> dict[str, zipfile.ZipInfo]:
    """Return the files that belong to the run in the folder ``top``, by their paths from there."""
    files_of_run = {}
    for parts, member in files.items():
        if parts[: len(top)] != top:
            continue
        parts_from_top = parts[len(top) :]
        if _belongs_to_a_run(parts_from_top):
            files_of_run["/".join(parts_from_top)] = member
    return files_of_run


def _belongs_to_a_run(parts: _PathParts) -> bool:
    if len(parts) != 2:
        return parts == (_MANIFEST,)
    folder, name = parts
    return folder in _FOLDERS_OF_A_RUN and name.endswith((".json", ".npy"))


def _read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    with archive.open(member) as file:
        # If we read to the end, a member that lies about its size could fill the memory. So we ask
        # for only one byte more than it states.
        content = file.read(member.file_size + 1)
    if len(content) != member.file_size:
        raise zipfile.BadZipFile(f"{member.filename!r} is cut short")
    return content


def _check_members(members: list[zipfile.ZipInfo]) -> None:
    """Raise `InputError` if the members are too many or too large, or if one is unsafe."""
    if len(members) > MAX_MEMBERS:
        raise InputError(
            f"it has {len(members):,} members, over a bundle's limit of {MAX_MEMBERS:,}"
        )

    for member in members:
        if fault := _fault_of(member):
            raise InputError(f"its member {member.filename[:_LONGEST_NAME]!r} {fault}")

    total = sum(member.file_size for member in members)
    if total > MAX_TOTAL_BYTES:
        raise InputError(
            f"it unpacks to {total:,} bytes, over a bundle's limit of {MAX_TOTAL_BYTES:,}"
        )

    counts = Counter(_path_of(member).as_posix() for member in members)
    for name, count in counts.items():
        if count > 1:
            raise InputError(f"it has two members named {name[:_LONGEST_NAME]!r}")


def _fault_of(member: zipfile.ZipInfo) -> str | None:
    """Say why a member is refused, if it is."""
    path = _path_of(member)
    is_link = stat.S_ISLNK(member.external_attr >> _MODE_SHIFT)
    if path.anchor or ".." in path.parts or is_link:
        return "points outside it"
    size = member.file_size
    if size > MAX_MEMBER_BYTES:
        return f"has {size:,} bytes, over the limit of {MAX_MEMBER_BYTES:,} for one member"
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        return "is packed by a method other than deflate"
    return None


def _check_growth(members: list[zipfile.ZipInfo], zip_size: int) -> None:
    if excess := _excess_growth(members, zip_size):
        raise InputError(f"{excess}; {HOW_TO_TRUST}")


def _excess_growth(members: list[zipfile.ZipInfo], zip_size: int) -> str | None:
    """Say which kind of member unpacks to too much for a zip of this size, if any does."""
    for ending, growth in _GROWTH_BY_ENDING.items():
        of_this_kind = (one for one in members if _path_of(one).name.lower().endswith(ending))
        unpacked = sum(member.file_size for member in of_this_kind)
        limit = growth.free_bytes + growth.factor * zip_size
        if unpacked > limit:
            return (
                f"its {ending} files unpack to {unpacked:,} bytes, "
                f"over the limit of {limit:,} for a zip of its size"
            )
    return None


def write_archive(path: Path, members: Sequence[tuple[str, bytes]]) -> None:
    """Write the ``members``, each a name and its content, as a zip that `read_archive` accepts.

    The zip has no date, owner or system in it. So equal members give equal bytes, wherever Python
    has the same zlib.
    """
    with replacing(path) as draft:
        written = _write_zip(draft, members, zipfile.ZIP_DEFLATED)
        # A run in which nothing varies packs so well that `read_archive` would refuse it. It is
        # then written again without packing.
        if _excess_growth(written, draft.stat().st_size):
            _write_zip(draft, members, zipfile.ZIP_STORED)
        try:
            _check_members(written)
        except InputError as error:
            raise InputError(f"cannot write {path}, as nobody could open it: {error}") from None


def _write_zip(
    path: Path, members: Sequence[tuple[str, bytes]], method: int
) -> list[zipfile.ZipInfo]:
    """Write a zip with this ``method`` of packing, and return the records of its members."""
    with zipfile.ZipFile(path, "w") as archive:
        archive.comment = _COMMENT
        for name, content in members:
            member = zipfile.ZipInfo(name)  # which has a fixed date, in 1980
            member.create_system = _UNIX
            member.external_attr = _READABLE_FILE
            archive.writestr(member, content, method, compresslevel=9)
        return archive.infolist()


def is_bundle(path: Path) -> bool:
    """Return whether a file is a zip that `write_archive` wrote, and so may be overwritten."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.comment == _COMMENT
    except _DAMAGE:
        return False
