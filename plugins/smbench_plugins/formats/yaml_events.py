"""YAML from the parser's events, so that ids stay text, and neither aliases nor nesting can take memory."""

import re
from typing import Any

import smbench
from smbench_plugins.formats.attributed import expect

_MAX_DEPTH = 100
_MAX_GROWTH = 20  # by aliases: the values that a YAML file stands for, for each of its characters


class Whole(str):
    """A whole number of YAML, as it is written."""

    __slots__ = ()


def load_yaml(file: smbench.InputFile) -> Any:
    import yaml

    builder = _YamlBuilder(file)
    try:
        for event in yaml.parse(file.text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
            builder.line = event.start_mark.line + 1
            if isinstance(event, yaml.AliasEvent):
                builder.alias(event.anchor)
            elif isinstance(event, yaml.ScalarEvent):
                builder.add(event.value if event.style else _plain(event.value), event.anchor)
            elif isinstance(event, yaml.CollectionStartEvent):
                builder.start(event.anchor)
            elif isinstance(event, yaml.CollectionEndEvent):
                builder.end(is_mapping=isinstance(event, yaml.MappingEndEvent))
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        raise file.error(
            f"not valid YAML: {getattr(error, 'problem', 'bad text')}", mark and mark.line + 1
        ) from None
    return builder.items[0] if len(builder.items) == 1 else None


def _plain(text: str) -> str | None:
    return (
        None
        if text in ("", "~", "null")
        else Whole(text)
        if re.fullmatch(r"[+-]?[0-9]{1,30}", text)
        else text
    )


class _YamlBuilder:
    def __init__(self, file: smbench.InputFile) -> None:
        self.file, self.line, self.items, self._size = file, 1, list[Any](), 0
        self._outer: list[tuple[list[Any], str | None, int]] = []
        self._anchors: dict[str | None, tuple[Any, int]] = {}

    def add(self, value: Any, anchor: str | None, size: int = 1) -> None:
        """``size`` counts the values in it, as if every alias were written out."""
        self.items.append(value)
        self._size += size
        self._anchors[anchor] = value, size

    def alias(self, anchor: str | None) -> None:
        if anchor not in self._anchors:
            raise self.file.error(
                f"the YAML alias {anchor!r} names nothing that ends before it", self.line
            )
        self.add(self._anchors[anchor][0], None, self._anchors[anchor][1])
        if self._size > _MAX_GROWTH * len(self.file.text):
            raise self.file.error("the YAML aliases make the file absurdly large", self.line)

    def start(self, anchor: str | None) -> None:
        self._outer.append((self.items, anchor, self._size))
        self.items = []
        if len(self._outer) >= _MAX_DEPTH:
            raise self.file.error("the YAML is nested too deeply", self.line)

    def end(self, *, is_mapping: bool) -> None:
        value, size = self._mapping() if is_mapping else self.items, self._size
        self.items, anchor, self._size = self._outer.pop()
        self.add(value, anchor, 1 + size - self._size)

    def _mapping(self) -> dict[str, Any]:
        keys = [key if isinstance(key, str) else str(key) for key in self.items[::2]]
        mapping = dict(zip(keys, self.items[1::2], strict=True))
        if len(mapping) < len(keys):
            raise self.file.error("a key appears twice in the mapping that ends here", self.line)
        merged = mapping.pop("<<", [])
        for other in merged if isinstance(merged, list) else [merged]:
            mapping = expect(other, dict, f"line {self.line}, <<") | mapping
        return mapping
