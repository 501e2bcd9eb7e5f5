"""A user's file: read once, unpacked within limits, and decoded.

`registry/graphs.py` makes an `InputFile` and hands it to a format's reader. The file carries the
limits on the graph's size, so that a reader can refuse a huge file before it takes memory.
"""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zlib
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

from smbench.base.errors import InputError
from smbench.files.encoding import decode
from smbench.files.inputs import record_input
from smbench.model.graph import MAX_SIZE

# The defaults of the options max_vertices= and max_edges=.
MAX_VERTICES = 10_000_000
MAX_EDGES = 100_000_000

_OPENERS_BY_FIRST_BYTES: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY&SY": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
_COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz")

# Compressed data may expand to this many bytes and lines for each item, which is a vertex or an
# edge that the limits allow. The spare amounts come on top, for headers and comments.
_BYTES_PER_ITEM = 200  # generous even for GraphML
_SPARE_BYTES = 2**20
_LINES_PER_ITEM = 8
_SPARE_LINES = 1000

_LARGEST_EXPANSION = 200  # real graph files shrink less than 50-fold
_HARMLESS_BYTES = 2**26  # up to this size, any expansion is allowed
_BLOCK_BYTES = 2**22  # unpacked between two checks of the size
_HEAD_CHARACTERS = 2**16

_MARKDOWN_FENCE = re.compile(r"(?m)^```\w*$")  # ```csv


class InputFile:
    r"""A user's file, as it is handed to the reader of a `Format`.

    The file is read at once, and is unpacked if it is compressed with gzip, bzip2 or xz.

    Args:
        path: The file, or the string ``"-"`` for standard input.
        encoding: The encoding of its text. By default that is detected.
        max_vertices: The most vertices that `check_size` allows.
        max_edges: The most edges that `check_size` allows.

    Raises:
        InputError: If the file is missing, unreadable, empty or damaged, or expands past the
            limits.

    Example:
        >>> import pathlib, smbench
        >>> _ = pathlib.Path("edges.TXT").write_bytes(b"a b\r\n")
        >>> file = smbench.InputFile("edges.TXT")
        >>> file.suffix, file.text
        ('.txt', 'a b\n')
    """

    def __init__(
        self,
        path: str | Path,
        *,
        encoding: str | None = None,
        max_vertices: int = MAX_VERTICES,
        max_edges: int = MAX_EDGES,
    ) -> None:
        self.name = "standard input" if path == "-" else str(path)
        """What messages call the file: its path, or ``standard input``."""
        self.encoding = encoding
        """The encoding that the user named, or ``None``."""
        self.max_vertices = max_vertices
        """The most vertices that the graph may have."""
        self.max_edges = max_edges
        """The most edges that the graph may have."""
        self.notes: list[str] = []
        """Remarks on how the file was read. They join the graph's notes and warnings."""
        self.suffix = _suffix_of_content(path)
        """The ending in lower case, without that of compression: ``.csv`` for ``a.CSV.gz``."""

        stored = self._read_stored(path)
        record_input(path)
        self.data = self._unpack(stored)
        """The file's bytes, unpacked."""
        if not self.data or self.data.isspace():
            raise self.error("the file is empty")

    def error(self, message: str, line: int | None = None) -> InputError:
        """Return an error that names this file, for the caller to raise.

        Args:
            message: What is wrong.
            line: The number of the line, from 1, if the fault has one.

        Returns:
            The error, with the file's name and the line before the message.

        Example:
            >>> import smbench
            >>> smbench.write_table("edges.csv", ["from", "to"], [["a", "b"]])
            >>> print(smbench.InputFile("edges.csv").error("the weight is missing", 2))
            edges.csv, line 2: the weight is missing
        """
        if line:
            return InputError(f"{self.name}, line {line}: {message}")
        return InputError(f"{self.name}: {message}")

    def check_size(self, vertices: int, edges: int, line: int | None = None) -> None:
        """Refuse counts beyond the limits.

        Call it on the counts that a header claims, before taking memory for them.

        Args:
            vertices: The number of vertices, or 0 if that is not known yet.
            edges: The number of edges, or 0 if that is not known yet.
            line: The line on which the counts stand, for the message.

        Raises:
            InputError: If a count is over its limit.

        Example:
            >>> import smbench
            >>> smbench.write_table("e.csv", ["from", "to"], [["a", "b"]])
            >>> try:
            ...     smbench.InputFile("e.csv", max_edges=5).check_size(4, 6)
            ... except smbench.InputError as error:
            ...     print(error)
            e.csv: 6 edges are over the limit of 5; raise it with :max_edges=6
        """
        for count, limit, noun in (
            (vertices, self.max_vertices, "vertices"),
            (edges, self.max_edges, "edges"),
        ):
            if count > MAX_SIZE:  # no option can raise the limit this high
                fault = f"{count:,} {noun} are over the limit of {limit:,} (max_{noun})"
                raise self.error(fault, line)
            if count > limit:
                fault = f"{count:,} {noun} are over the limit of {limit:,}"
                raise self.error(f"{fault}; raise it with :max_{noun}={count}", line)

    def check_unpacked(self, size: int, packed: int) -> None:
        """Refuse compressed data that expands too far. Call it before unpacking an archive.

        Args:
            size: The number of bytes after unpacking.
            packed: The number of bytes before unpacking.

        Raises:
            InputError: If the data is larger than any graph within the limits needs, or if it
                expands more than 200-fold and beyond 64 MB.

        Example:
            >>> import smbench
            >>> smbench.write_table("edges.csv", ["from", "to"], [["a", "b"]])
            >>> smbench.InputFile("edges.csv").check_unpacked(50_000, packed=1000)
        """
        if size > _BYTES_PER_ITEM * (self.max_vertices + self.max_edges) + _SPARE_BYTES:
            raise self.error(
                "it expands past the size limits; raise them with :max_edges= and :max_vertices="
            )
        if size > max(_HARMLESS_BYTES, _LARGEST_EXPANSION * packed):
            raise self.error(
                f"it expands past the limit of {_LARGEST_EXPANSION} times its size; "
                "if it is sound, unpack it first"
            )

    @cached_property
    def text(self) -> str:
        r"""The decoded content, with ``\n`` for every line break and no byte-order mark.

        Raises:
            InputError: If the file is not text, or is not valid in its encoding.
        """
        try:
            text, remark = decode(self.data, self.encoding)
        except InputError as error:
            raise error.within(self.name) from None
        if remark:
            self.notes.append(remark)

        if "\r" in text:
            # \r\r\n is one line break: a \r\n that was written in text mode on Windows.
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if text.startswith("```"):  # copied out of Markdown, with its fence
            text = _MARKDOWN_FENCE.sub("", text)
        return text.rstrip("\x1a")  # the end-of-file mark of DOS

    def head(self) -> str:
        r"""Return the start of the text, by which a format can recognize its files.

        Returns:
            The first 65,536 characters, or an empty string if the file is not text.

        Example:
            >>> import smbench
            >>> smbench.write_table("edges.csv", ["from", "to"], [["a", "b"]])
            >>> smbench.InputFile("edges.csv").head()
            'from,to\na,b\n'
        """
        try:
            return self.text[:_HEAD_CHARACTERS]
        except InputError:
            return ""

    def _read_stored(self, path: str | Path) -> bytes:
        try:
            return sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
        except FileNotFoundError:
            raise self.error("no such file") from None
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            raise self.error(f"cannot be read: {reason}") from None

    def _unpack(self, stored: bytes) -> bytes:
        opener = _opener_for(stored)
        if opener is None:
            return stored
        try:
            with opener(io.BytesIO(stored), "rb") as stream:
                self._check_stream(stream, len(stored))
                stream.seek(0)
                return bytes(stream.read())
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            raise self.error(f"the compressed data is damaged or cut short ({error})") from None

    def _check_stream(self, stream: Any, packed: int) -> None:
        """Unpack all and keep nothing, so that a file past the limits takes no memory."""
        most_lines = _LINES_PER_ITEM * (self.max_vertices + self.max_edges) + _SPARE_LINES
        size = 0
        lines = 0
        while block := stream.read(_BLOCK_BYTES):
            size += len(block)
            lines += block.count(b"\n")
            self.check_unpacked(size, packed)
            if lines > most_lines:
                self.check_size(0, lines)  # always raises, with the error for too many edges


def _suffix_of_content(path: str | Path) -> str:
    for suffix in reversed(Path(path).suffixes):
        if suffix.lower() not in _COMPRESSED_SUFFIXES:
            return suffix.lower()
    return ""


def _opener_for(stored: bytes) -> Callable[..., Any] | None:
    """Return the function that opens these bytes, or ``None`` if they are not compressed."""
    for first_bytes, opener in _OPENERS_BY_FIRST_BYTES.items():
        if stored.startswith(first_bytes):
            return opener
    return None


def located(folder: Path, path: str | Path) -> Path:
    """Return where a user's path leads from a folder, with ``~`` expanded.

    A backslash separates folders, as on Windows, unless a file's name really has one.
    """
    # Path.expanduser would raise for an unknown user.
    as_written = folder / os.path.expanduser(path)  # noqa: PTH111
    if os.path.lexists(as_written):
        return as_written
    with_slashes = str(path).replace("\\", "/")
    return folder / os.path.expanduser(with_slashes)  # noqa: PTH111
