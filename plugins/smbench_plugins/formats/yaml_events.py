"""Loading YAML from the events of PyYAML's parser, for `kep.py`.

We build the tree ourselves for two reasons. Ids stay text, where PyYAML would turn ``010`` into 8
and ``no`` into false. And neither nesting nor *aliases* can take much memory. An alias, ``*name``,
repeats the value that has the *anchor* ``&name``.
"""

import re
from typing import Any

import smbench
from smbench_plugins.formats.documents import expect

_MAX_DEPTH = 100  # far beyond any real pool's file
# With its aliases written out, a file may have this many values for each of its characters.
_MAX_VALUES_PER_CHARACTER = 20

_WHOLE_NUMBER = r"[+-]?[0-9]{1,30}"  # 007 or -3


class WholeNumber(str):
    """A text that YAML would take for a whole number, as it is written."""

    __slots__ = ()


def load_yaml(file: smbench.InputFile) -> Any:
    """Return the file as dictionaries, lists, texts and ``None``.

    The result is ``None`` unless the file holds exactly one document.
    """
    import yaml

    builder = _TreeBuilder(file)
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)  # the fast one is not always built
    try:
        for event in yaml.parse(file.text, loader):
            builder.line = event.start_mark.line + 1
            if isinstance(event, yaml.AliasEvent):
                builder.add_alias(event.anchor)
            elif isinstance(event, yaml.ScalarEvent):
                # A scalar has a style if it is in quotes or is a block, and is then always text.
                value = event.value if event.style else _unquoted_value(event.value)
                builder.add(value, event.anchor)
            elif isinstance(event, yaml.CollectionStartEvent):
                builder.start_collection(event.anchor)
            elif isinstance(event, yaml.CollectionEndEvent):
                builder.end_collection(is_mapping=isinstance(event, yaml.MappingEndEvent))
    except yaml.YAMLError as error:
        problem = getattr(error, "problem", "bad text")
        mark = getattr(error, "problem_mark", None)
        line = mark.line + 1 if mark else None
        raise file.error(f"not valid YAML: {problem}", line) from None
    return builder.items[0] if len(builder.items) == 1 else None


def _unquoted_value(text: str) -> str | None:
    if text in ("", "~", "null"):
        return None
    if re.fullmatch(_WHOLE_NUMBER, text):
        return WholeNumber(text)
    return text


class _TreeBuilder:
    """Builds lists and mappings from their items.

    A mapping's items are its keys and values in turn. A value's *size* is the number of values in
    it, as if every alias were written out.
    """

    def __init__(self, file: smbench.InputFile) -> None:
        self.file = file
        self.line = 1
        """Where the present event stands, for errors."""
        self.items: list[Any] = []
        """Those of the innermost open collection so far, or outside any, the documents."""
        self._total_size = 0
        # For each open collection: its parent's items, its anchor, and the total size before it.
        self._open: list[tuple[list[Any], str | None, int]] = []
        self._anchored: dict[str | None, tuple[Any, int]] = {}  # each anchor's value and size

    def add(self, value: Any, anchor: str | None, size: int = 1) -> None:
        self.items.append(value)
        self._total_size += size
        self._anchored[anchor] = value, size

    def add_alias(self, anchor: str | None) -> None:
        if anchor not in self._anchored:
            fault = f"the YAML alias {anchor!r} names nothing that ends before it"
            raise self.file.error(fault, self.line)
        value, size = self._anchored[anchor]
        self.add(value, None, size)
        if self._total_size > _MAX_VALUES_PER_CHARACTER * len(self.file.text):
            raise self.file.error("the YAML aliases make the file absurdly large", self.line)

    def start_collection(self, anchor: str | None) -> None:
        self._open.append((self.items, anchor, self._total_size))
        self.items = []
        if len(self._open) >= _MAX_DEPTH:
            raise self.file.error("the YAML is nested too deeply", self.line)

    def end_collection(self, *, is_mapping: bool) -> None:
        collection = self._items_as_mapping() if is_mapping else self.items
        parent_items, anchor, size_before = self._open.pop()
        size = 1 + self._total_size - size_before

        # Go back to the parent as it was, and add the finished collection to it.
        self.items = parent_items
        self._total_size = size_before
        self.add(collection, anchor, size)

    def _items_as_mapping(self) -> dict[str, Any]:
        keys = [key if isinstance(key, str) else str(key) for key in self.items[::2]]
        mapping = dict(zip(keys, self.items[1::2], strict=True))
        if len(mapping) < len(keys):
            raise self.file.error("a key appears twice in the mapping that ends here", self.line)

        # The key << names one mapping or several, whose entries are defaults for this one.
        defaults = mapping.pop("<<", [])
        if not isinstance(defaults, list):
            defaults = [defaults]
        for default in defaults:
            mapping = expect(default, dict, f"line {self.line}, <<") | mapping
        return mapping
