"""A user's file: read once, unpacked within limits, and decoded."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zlib
from functools import cached_property
from pathlib import Path

from smbench.base.errors import InputError
from smbench.files.encoding import decode
from smbench.files.inputs import record_input
from smbench.model.graph import MAX_SIZE

MAX_VERTICES = 10_000_000
MAX_EDGES = 100_000_000

_PACKERS = {b"\x1f\x8b": gzip.open, b"BZh91AY&SY": bz2.open, b"\xfd7zXZ\x00": lzma.open}
_BYTES_AN_ITEM = 200  # generous even for GraphML
_HARMLESS_BYTES = 2**26
_LARGEST_EXPANSION = 200  # real graph files shrink less than 50-fold


class InputFile:
    """What a format's reader is handed. ``-`` is standard input."""

    def __init__(
        self,
        path: str | Path,
        *,
        encoding: str | None = None,
        max_vertices: int = MAX_VERTICES,
        max_edges: int = MAX_EDGES,
    ) -> None:
        self.name = "standard input" if path == "-" else str(path)
        self.encoding, self.max_vertices, self.max_edges = encoding, max_vertices, max_edges
        self.notes: list[str] = []
        endings = [ending.lower() for ending in Path(path).suffixes]
        self.suffix = next(
            (ending for ending in endings[::-1] if ending not in (".gz", ".bz2", ".xz")), ""
        )
        try:
            stored = sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
        except FileNotFoundError:
            raise self.error("no such file") from None
        except (OSError, ValueError) as error:
            raise self.error(
                f"cannot be read: {getattr(error, 'strerror', None) or error}"
            ) from None
        record_input(path)
        self.data = self._unpack(stored)
        if not self.data or self.data.isspace():
            raise self.error("the file is empty")

    def error(self, message: str, line: int | None = None) -> InputError:
        """An error that names this file, to raise."""
        return InputError(
            f"{self.name}, line {line}: {message}" if line else f"{self.name}: {message}"
        )

    def check_size(self, vertices: int, edges: int, line: int | None = None) -> None:
        """Refuse counts beyond the limits. Call it on a header's claims before taking memory for them."""
        for count, limit, noun in (
            (vertices, self.max_vertices, "vertices"),
            (edges, self.max_edges, "edges"),
        ):
            if count > MAX_SIZE:
                raise self.error(
                    f"{count:,} {noun} are over the limit of {limit:,} (max_{noun})", line
                )
            if count > limit:
                advice = f"raise it with :max_{noun}={count}"
                raise self.error(
                    f"{count:,} {noun} are over the limit of {limit:,}; {advice}", line
                )

    def check_unpacked(self, size: int, packed: int) -> None:
        """Refuse compressed data that expands beyond the limits, or beyond belief."""
        if size > _BYTES_AN_ITEM * (self.max_vertices + self.max_edges) + 2**20:
            raise self.error(
                "it expands past the size limits; raise them with :max_edges= and :max_vertices="
            )
        if size > max(_HARMLESS_BYTES, _LARGEST_EXPANSION * packed):
            raise self.error(
                f"it expands past the limit of {_LARGEST_EXPANSION} times its size; if it is sound, unpack it first"
            )

    @cached_property
    def text(self) -> str:
        """The decoded content, with every line ending in ``\\n`` and no byte-order mark."""
        try:
            text, remark = decode(self.data, self.encoding)
        except InputError as error:
            raise error.within(self.name) from None
        self.notes += filter(None, [remark])
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if text.startswith("```"):  # copied out of Markdown, with its fence
            text = re.sub(r"(?m)^```\w*$", "", text)
        return text.rstrip("\x1a")  # the end-of-file mark of DOS

    def head(self) -> str:
        """The start of the text, for recognizing a format; empty if the file is not text."""
        try:
            return self.text[: 2**16]
        except InputError:
            return ""

    def _unpack(self, stored: bytes) -> bytes:
        opener = next(
            (opener for magic, opener in _PACKERS.items() if stored.startswith(magic)), None
        )
        if opener is None:
            return stored
        try:
            # A first pass keeps nothing, so that a file past the limits takes no memory.
            size = lines = 0
            with opener(io.BytesIO(stored), "rb") as stream:  # type: ignore[operator]
                while block := stream.read(2**22):
                    size, lines = size + len(block), lines + block.count(b"\n")
                    self.check_unpacked(size, len(stored))
                    if lines > 8 * (self.max_vertices + self.max_edges) + 1000:
                        self.check_size(0, lines)
                stream.seek(0)
                return bytes(stream.read())
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            raise self.error(f"the compressed data is damaged or cut short ({error})") from None


def located(folder: Path, path: str | Path) -> Path:
    """A user's path, from a folder. A backslash parts folders, as on Windows, unless a name really has one."""
    written = folder / os.path.expanduser(path)  # noqa: PTH111 - Path's raises for an unknown user
    return (
        written
        if os.path.lexists(written)
        else folder / os.path.expanduser(str(path).replace("\\", "/"))  # noqa: PTH111
    )
