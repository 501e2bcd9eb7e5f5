"""Reading the SPECs of graphs in a stranger's run, safely.

A SPEC that the user types may name a file, stand for a grid of values, or start a download. One
from a saved run must do none of that. So it is only ever looked up among the built-in sources, by
the functions here, which the other modules of `verify` use.
"""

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
    """Return a registry with the built-in plugins, and no others."""
    return Registry(packages=())


def source_of(text: str) -> tuple[Source, Spec]:
    """Return the built-in source that a SPEC names, and the SPEC in its parts.

    It raises `InputError` for any other text.
    """
    spec = Spec(*options_of(text))
    return own_registry().find(Source, spec.name), spec


def parameters_in(text: str) -> dict[str, Any]:
    """Return the values that a SPEC gives to a built-in source. Any other text gives none."""
    with suppress(InputError):
        source, spec = source_of(text)
        return source_parameters(source, spec)
    return {}


def is_download(text: str) -> bool:
    """Return whether a text is the SPEC of a built-in source that downloads its graph."""
    with suppress(InputError):
        source, _ = source_of(text)
        return source.downloads
    return False


def without_number(name: str) -> str:
    """Return a graph's name without the suffix, such as ``(2)``, that tells it from a namesake."""
    return re.sub(r" \(\d+\)$", "", name)
