"""XML as events, by expat, which unlike the libraries' readers gives line numbers and makes one pass within limits."""

from typing import Any, NoReturn
from xml.parsers import expat

import smbench

_MAX_DEPTH = 100


class XmlReader:
    """A subclass says what the start and the end of an element do. Tags come without their namespaces."""

    def __init__(self, file: smbench.InputFile) -> None:
        self.file = file
        self.open: list[tuple[str, dict[str, Any]]] = []
        """The elements around the present place, each with what `start` returned for it."""
        self._text: list[str] = []
        self._starts: list[int] = []
        self._parser = expat.ParserCreate("utf-8")
        self._parser.StartElementHandler, self._parser.EndElementHandler = self._start, self._end
        self._parser.CharacterDataHandler = self._text.append
        self._parser.EntityDeclHandler = lambda *_: self.refuse("XML entities are not allowed")

    def start(self, tag: str, attributes: dict[str, str]) -> dict[str, Any]:
        raise NotImplementedError

    def end(self, tag: str, state: dict[str, Any], text: str) -> None:
        raise NotImplementedError

    def read(self) -> None:
        try:
            self._parser.Parse(self.file.text.lstrip(" ").encode(errors="replace"), True)
        except expat.ExpatError as error:
            raise self.file.error(
                f"not valid XML: {expat.ErrorString(error.code)}", error.lineno
            ) from None

    @property
    def line(self) -> int:
        return self._parser.CurrentLineNumber

    def refuse(self, message: str) -> NoReturn:
        raise self.file.error(message, self.line)

    def need(self, tag: str, attributes: dict[str, str], name: str) -> str:
        return attributes[name] if name in attributes else self.refuse(f"<{tag}> has no {name}")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if len(self.open) > _MAX_DEPTH:
            self.refuse("the XML is nested too deeply")
        tag = tag.rpartition(":")[2]
        self.open.append((tag, self.start(tag, attributes)))
        self._starts.append(len(self._text))

    def _end(self, _: str) -> None:
        start = self._starts.pop()
        self.end(*self.open.pop(), "".join(self._text[start:]).strip())
        del self._text[start:]
