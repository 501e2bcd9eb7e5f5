"""The zip file of a bundle. It may be a stranger's, so it is checked first, and never unpacked to disk.

It may also have been packed again, by a file manager or as the artifact of a CI job. The run is then in some folder of
the zip, or in a zip within the zip, and other files may lie beside it.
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

MAX_MEMBER_BYTES, MAX_TOTAL_BYTES, MAX_MEMBERS = 200 * 10**6, 10**9, 200_000
HOW_TO_TRUST = "if you trust it, unpack it and give the folder"
_MOST_WRAPPERS = 3  # zips around the bundle
_MANIFEST = "run.json"
_FOLDERS = "cells", "graphs", "provenance", "studies"
_COMMENT = b"smbench bundle"
_UNIX, _READABLE_FILE = 3, (stat.S_IFREG | 0o644) << 16
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    ValueError,
    NotImplementedError,
    RuntimeError,
    OverflowError,
)


class _Growth(NamedTuple):
    """Some members may unpack to ``free_bytes``, and beyond that to ``factor`` times the size of their zip."""

    free_bytes: int
    factor: int


# Deflate packs up to a thousandfold. A run's JSON is about twice as large as its zip, and takes up to 25 times that in
# memory. The values of trials take no more memory than they have bytes. Where nothing can fail they are all equal, and
# 0.3.0 packed them as far as they would go, so its bundles need the room.
_GROWTH = {
    ".json": _Growth(free_bytes=2_000_000, factor=10),
    ".npy": _Growth(free_bytes=128_000_000, factor=100),
    ".zip": _Growth(free_bytes=2_000_000, factor=10),
}

_Members = Mapping[tuple[str, ...], zipfile.ZipInfo]
"""By the parts of its path."""


def read_archive(path: Path) -> dict[str, bytes]:
    """Return the content of each file of the run in a zip, by its path in the run folder, with slashes."""
    try:
        if (size := path.stat().st_size) > MAX_TOTAL_BYTES:
            raise InputError(f"it has {size:,} bytes, over a bundle's limit of {MAX_TOTAL_BYTES:,}")
        with zipfile.ZipFile(path) as archive:
            return _run_in(archive, size, _MOST_WRAPPERS)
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


def _run_in(archive: zipfile.ZipFile, outer_size: int, wrappers_left: int) -> dict[str, bytes]:
    """``outer_size`` is that of the file on disk, so that zips within zips do not multiply what is allowed."""
    _check(archive.infolist())
    for member in archive.infolist():
        # This compares the two copies of its name. With a damaged one it would pass for no part of the run.
        archive.open(member).close()
    members = _files_of(archive)
    if manifest := _outermost([parts for parts in members if parts[-1] == _MANIFEST], "runs"):
        wanted = _files_of_run(members, top=manifest[:-1])
        _check_growth(list(wanted.values()), outer_size)
        return {name: _content(archive, member) for name, member in wanted.items()}
    inner = _outermost([parts for parts in members if parts[-1].lower().endswith(".zip")], "zips")
    if not inner or not wrappers_left:
        return {}
    _check_growth([members[inner]], outer_size)
    with zipfile.ZipFile(io.BytesIO(_content(archive, members[inner]))) as inner_archive:
        return _run_in(inner_archive, outer_size, wrappers_left - 1)


def _place_of(member: zipfile.ZipInfo) -> PureWindowsPath:
    """That class knows drives, and the backslashes that PowerShell writes."""
    return PureWindowsPath(member.filename)


def _files_of(archive: zipfile.ZipFile) -> _Members:
    """Leave out folders, and the files named ``._NAME`` in which macOS keeps the attributes of each file."""
    files = {
        _place_of(one).parts: one
        for one in archive.infolist()
        if not one.filename.endswith(("/", "\\"))
    }
    return {
        parts: member for parts, member in files.items() if parts and not parts[-1].startswith("._")
    }


def _outermost(paths: list[tuple[str, ...]], nouns: str) -> tuple[str, ...] | None:
    depth = min(map(len, paths), default=0)
    outermost = [parts for parts in paths if len(parts) == depth]
    if len(outermost) > 1:
        names = some_of([repr("/".join(parts)[:200]) for parts in outermost], 3)
        raise InputError(f"it holds several {nouns}: {names}; unpack it and give one of them")
    return outermost[0] if outermost else None


def _files_of_run(members: _Members, top: tuple[str, ...]) -> dict[str, zipfile.ZipInfo]:
    inside = {
        parts[len(top) :]: member for parts, member in members.items() if parts[: len(top)] == top
    }

    def is_of_the_run(parts: tuple[str, ...]) -> bool:
        in_a_folder = (
            len(parts) == 2 and parts[0] in _FOLDERS and parts[1].endswith((".json", ".npy"))
        )
        return in_a_folder or parts == (_MANIFEST,)

    return {"/".join(parts): member for parts, member in inside.items() if is_of_the_run(parts)}


def _content(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    with archive.open(member) as file:
        content = file.read(
            member.file_size + 1
        )  # without a size, a member that lies about it could fill the memory
    if len(content) != member.file_size:
        raise zipfile.BadZipFile(f"{member.filename!r} is cut short")
    return content


def _check(members: list[zipfile.ZipInfo]) -> None:
    if len(members) > MAX_MEMBERS:
        raise InputError(
            f"it has {len(members):,} members, over a bundle's limit of {MAX_MEMBERS:,}"
        )
    for member in members:
        if fault := _fault_of(member):
            raise InputError(f"its member {member.filename[:200]!r} {fault}")
    if (total := sum(member.file_size for member in members)) > MAX_TOTAL_BYTES:
        raise InputError(
            f"it unpacks to {total:,} bytes, over a bundle's limit of {MAX_TOTAL_BYTES:,}"
        )
    counts = Counter(_place_of(member).as_posix() for member in members)
    if twice := [name for name, count in counts.items() if count > 1]:
        raise InputError(f"it has two members named {twice[0][:200]!r}")


def _fault_of(member: zipfile.ZipInfo) -> str | None:
    place = _place_of(member)
    if place.anchor or ".." in place.parts or stat.S_ISLNK(member.external_attr >> 16):
        return "points outside it"
    if member.file_size > MAX_MEMBER_BYTES:
        return (
            f"has {member.file_size:,} bytes, over the limit of {MAX_MEMBER_BYTES:,} for one member"
        )
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        return "is packed by a method other than deflate"
    return None


def _check_growth(members: list[zipfile.ZipInfo], zip_size: int) -> None:
    if excess := _excess_growth(members, zip_size):
        raise InputError(f"{excess}; {HOW_TO_TRUST}")


def _excess_growth(members: list[zipfile.ZipInfo], zip_size: int) -> str | None:
    """Say which kind of member unpacks to too much for a zip of this size, if any does."""
    for ending, growth in _GROWTH.items():
        unpacked = sum(
            member.file_size
            for member in members
            if _place_of(member).name.lower().endswith(ending)
        )
        limit = growth.free_bytes + growth.factor * zip_size
        if unpacked > limit:
            return f"its {ending} files unpack to {unpacked:,} bytes, over the limit of {limit:,} for a zip of its size"
    return None


def write_archive(path: Path, members: Sequence[tuple[str, bytes]]) -> None:
    """Write the ``members``, each a name and its content, as a zip with no date, owner or system in it.

    Equal members give equal bytes wherever Python has the same zlib.
    """
    with replacing(path) as draft:
        written = _write(draft, members, zipfile.ZIP_DEFLATED)
        if _excess_growth(
            written, draft.stat().st_size
        ):  # a run in which nothing varies packs too well to be read
            _write(draft, members, zipfile.ZIP_STORED)
        try:
            _check(written)
        except InputError as error:
            raise InputError(f"cannot write {path}, as nobody could open it: {error}") from None


def _write(path: Path, members: Sequence[tuple[str, bytes]], method: int) -> list[zipfile.ZipInfo]:
    with zipfile.ZipFile(path, "w") as archive:
        archive.comment = _COMMENT
        for name, content in members:
            member = zipfile.ZipInfo(name)
            member.create_system, member.external_attr = _UNIX, _READABLE_FILE
            archive.writestr(member, content, method, compresslevel=9)
        return archive.infolist()


def is_bundle(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.comment == _COMMENT
    except _DAMAGE:
        return False
