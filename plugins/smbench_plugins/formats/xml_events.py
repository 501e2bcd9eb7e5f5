"""Reading XML as events: a call at the start of each element, and one at its end.

We use expat directly because, unlike the libraries' readers, it gives line numbers, and lets us
check the limits in a single pass. `graphml.py` and `kep_xml.py` each subclass `XmlReader`.
"""

from typing import Any, NoReturn
from xml.parsers import expat

import smbench

_MAX_DEPTH = 100  # far beyond any real graph's file


class XmlReader:
    """Calls a subclass's `start` and `end` for each element. Tags come without their namespaces.

    An open element has a *state*: a dictionary that `start` returns for it, and that the elements
    within it may fill.
    """

    def __init__(self, file: smbench.InputFile) -> None:
        self.file = file
        self.open: list[tuple[str, dict[str, Any]]] = []
        """The tag and the state of each element around the present one, the outermost first."""
        self._text_pieces: list[str] = []  # of all the open elements
        self._first_pieces: list[int] = []  # where each open element's own pieces begin

        # The text is already decoded, so `read` passes UTF-8, whatever the file declares.
        self._parser = expat.ParserCreate("utf-8")
        self._parser.StartElementHandler = self._on_start
        self._parser.EndElementHandler = self._on_end
        self._parser.CharacterDataHandler = self._text_pieces.append
        # Entities that refer to each other can make a small file fill the memory.
        self._parser.EntityDeclHandler = lambda *_: self.refuse("XML entities are not allowed")

    def start(self, tag: str, attributes: dict[str, str]) -> dict[str, Any]:
        """Handle the start of an element, and return its state."""
        raise NotImplementedError

    def end(self, tag: str, state: dict[str, Any], text: str) -> None:
        """Handle the end of an element. ``text`` is its own, trimmed, without its children's."""
        raise NotImplementedError

    def read(self) -> None:
        """Go through the whole file."""
        try:
            self._parser.Parse(self.file.text.lstrip(" ").encode(errors="replace"), True)
        except expat.ExpatError as error:
            fault = f"not valid XML: {expat.ErrorString(error.code)}"
            raise self.file.error(fault, error.lineno) from None

    @property
    def line(self) -> int:
        """The line that is being read."""
        return self._parser.CurrentLineNumber

    def refuse(self, message: str) -> NoReturn:
        """Raise an `InputError` about the present line."""
        raise self.file.error(message, self.line)

    def need(self, tag: str, attributes: dict[str, str], name: str) -> str:
        """Return an attribute that the element must have."""
        if name not in attributes:
            self.refuse(f"<{tag}> has no {name}")
        return attributes[name]

    def _on_start(self, full_tag: str, attributes: dict[str, str]) -> None:
        if len(self.open) > _MAX_DEPTH:
            self.refuse("the XML is nested too deeply")
        tag = full_tag.rpartition(":")[2]
        state = self.start(tag, attributes)
        self.open.append((tag, state))
        self._first_pieces.append(len(self._text_pieces))

    def _on_end(self, _: str) -> None:
        tag, state = self.open.pop()
        first_piece = self._first_pieces.pop()
        text = "".join(self._text_pieces[first_piece:]).strip()
        del self._text_pieces[first_piece:]
        self.end(tag, state, text)
