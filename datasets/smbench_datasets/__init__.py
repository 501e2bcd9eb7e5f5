"""Small pools made by the project's own generators, so that results on them never move."""

import tomllib
from contextvars import Context
from functools import partial
from pathlib import Path

import numpy as np

import smbench
from smbench_plugins.formats.graphml import read_graphml

FOLDER = Path(__file__).parent


def recipes() -> dict[str, dict[str, str]]:
    return tomllib.loads((FOLDER / "recipes.toml").read_text(encoding="utf-8"))


def _load(name: str, rng: np.random.Generator) -> smbench.Graph:
    # In a context of its own, as the reader's advice on options does not apply to a source.
    return Context().run(read_graphml, smbench.InputFile(FOLDER / f"{name}.graphml.gz"))


@smbench.hookimpl
def smbench_sources() -> list[smbench.Source]:
    sources = []
    for name, recipe in recipes().items():
        load = partial(_load, name)
        load.__doc__ = recipe["summary"]
        sources.append(smbench.Source(name, load))
    return sources
