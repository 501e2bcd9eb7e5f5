"""The SPECs of a stranger's run. Unlike one that the user types, none is ever a file, a grid or a download."""

import functools
import re
from contextlib import suppress
from typing import Any

from smbench.base.errors import InputError
from smbench.registry.discovery import Registry
from smbench.registry.graphs import source_parameters
from smbench.registry.kinds import Source
from smbench.registry.specs import Spec, options_of


@functools.cache
def own_registry() -> Registry:
    """Return the built-in plugins, and no others."""
    return Registry(packages=())


def source_of(text: str) -> tuple[Source, Spec]:
    """Return the built-in source that a SPEC names, and the SPEC in its parts. It raises `InputError` for any other."""
    spec = Spec(*options_of(text))
    return own_registry().find(Source, spec.name), spec


def parameters_in(text: str) -> dict[str, Any]:
    """Return the values that a text gives a built-in source. They are none if it is no SPEC of one."""
    with suppress(InputError):
        return source_parameters(*source_of(text))
    return {}


def is_download(text: str) -> bool:
    """Return whether a text is the SPEC of a built-in source that downloads its graph."""
    with suppress(InputError):
        return source_of(text)[0].downloads
    return False


def without_number(name: str) -> str:
    """Return a graph's name without the number, such as ``(2)``, that tells it from an earlier graph of that name."""
    return re.sub(r" \(\d+\)$", "", name)
