"""Write docs/api.md from the docstrings: python docs/make_api.py"""

import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import smbench


def signature(function: Any) -> str:
    found = inspect.signature(function)
    plain = [p.replace(annotation=p.empty) for name, p in found.parameters.items() if name != "self" and name[0] != "_"]
    text = str(found.replace(parameters=plain, return_annotation=found.empty))
    return re.sub(r"=<[^>]*>", "=...", text)


def prose(item: Any) -> str:
    text = (inspect.getdoc(item) or "").replace("``", "`")
    return re.sub(r"^>>>.*", lambda example: f"```pycon\n{example[0]}\n```", text, flags=re.MULTILINE | re.DOTALL)


def sections() -> Iterator[str]:
    yield "# API reference\n\nThe names in `smbench`. `python docs/make_api.py` writes this page from their docstrings."
    for name in sorted(smbench.__all__, key=str.casefold):
        item = getattr(smbench, name)
        if not (inspect.isclass(item) or inspect.isfunction(item)):
            continue
        plain_error = inspect.isclass(item) and issubclass(item, Exception)
        yield f"## {name}" + ("" if plain_error else f"\n\n`{name}{signature(item)}`")
        yield prose(item)
        if not inspect.isclass(item):
            continue
        for key, member in vars(item).items():
            member = getattr(member, "__func__", member)
            shown = inspect.isfunction(member) or isinstance(member, property | cached_property)
            if shown and key[0] != "_" and member.__doc__:
                yield f"`{name}.{key}{signature(member) if inspect.isfunction(member) else ''}`: {prose(member)}"


def page() -> str:
    return "\n\n".join(filter(None, sections())) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(page(), encoding="utf-8")
