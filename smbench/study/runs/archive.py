"""The zip file of a bundle. It may be a stranger's, so it is checked first, and never unpacked to disk."""

import stat
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterable
from pathlib import Path, PureWindowsPath

from smbench.base.errors import InputError, describe
from smbench.files.writing import replacing

MAX_MEMBER_BYTES, MAX_TOTAL_BYTES, MAX_MEMBERS = 200 * 10**6, 10**9, 200_000
_COMMENT = b"smbench bundle"
_UNIX, _READABLE_FILE = 3, (stat.S_IFREG | 0o644) << 16
_DAMAGE = zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError, RuntimeError, OverflowError


def read_archive(path: Path) -> dict[str, bytes]:
    """The content of each member, by its name."""
    try:
        if (size := path.stat().st_size) > MAX_TOTAL_BYTES:
            raise InputError(f"it has {size:,} bytes, over a bundle's limit of {MAX_TOTAL_BYTES:,}")
        with zipfile.ZipFile(path) as archive:
            _check(members := archive.infolist())
            return {member.filename: _content(archive, member) for member in members if not member.is_dir()}
    except InputError as error:
        raise error.within(str(path)) from None
    except _DAMAGE as error:
        raise InputError(f"{path} is damaged, or is neither a bundle nor a run folder ({describe(error)})") from None
    except OSError as error:
        raise InputError(f"cannot read {path}, which may be damaged: {error.strerror or error}") from None


def _content(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    with archive.open(member) as file:
        content = file.read(member.file_size + 1)  # without a size, a member that lies about it could fill the memory
    if len(content) != member.file_size:
        raise zipfile.BadZipFile(f"{member.filename!r} is cut short")
    return content


def _check(members: list[zipfile.ZipInfo]) -> None:
    if len(members) > MAX_MEMBERS:
        raise InputError(f"it has {len(members):,} members, over a bundle's limit of {MAX_MEMBERS:,}")
    for member in members:
        if fault := _fault_of(member):
            raise InputError(f"its member {member.filename[:200]!r} {fault}")
    if (total := sum(member.file_size for member in members)) > MAX_TOTAL_BYTES:
        raise InputError(f"it unpacks to {total:,} bytes, over a bundle's limit of {MAX_TOTAL_BYTES:,}")
    if twice := [name for name, count in Counter(member.filename for member in members).items() if count > 1]:
        raise InputError(f"it has two members named {twice[0][:200]!r}")


def _fault_of(member: zipfile.ZipInfo) -> str | None:
    place = PureWindowsPath(member.filename)  # which knows both kinds of slash, and drives
    if place.anchor or ".." in place.parts or stat.S_ISLNK(member.external_attr >> 16):
        return "points outside it"
    if member.file_size > MAX_MEMBER_BYTES:
        return f"has {member.file_size:,} bytes, over the limit of {MAX_MEMBER_BYTES:,} for one member"
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        return "is packed by a method other than deflate"
    return None


def write_archive(path: Path, members: Iterable[tuple[str, bytes]]) -> None:
    """With no date, owner or system in it, so that equal members give equal bytes."""
    with replacing(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        archive.comment = _COMMENT
        for name, content in members:
            member = zipfile.ZipInfo(name)
            member.create_system, member.external_attr = _UNIX, _READABLE_FILE
            archive.writestr(member, content, zipfile.ZIP_DEFLATED, compresslevel=9)
        try:
            _check(archive.infolist())
        except InputError as error:
            raise InputError(f"cannot write {path}, as nobody could open it: {error}") from None


def is_bundle(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.comment == _COMMENT
    except _DAMAGE:
        return False
