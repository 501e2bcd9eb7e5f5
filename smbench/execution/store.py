"""The graphs and algorithms of a study, as a worker holds them. Tasks only name them."""

import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from smbench.errors import PluginError, describe
from smbench.matching.engines import ENGINES
from smbench.matching.trials import Scorer
from smbench.model.graph import Graph
from smbench.registry.discovery import Origin, Registry
from smbench.registry.fingerprint import plugin_digest, source_files
from smbench.registry.kinds import Algorithm


class Setting(NamedTuple):
    """A graph, by its digest, with the probabilities that replace its own."""

    graph: str
    pv: float | None
    pe: float | None


@dataclass
class Contestant:
    """An algorithm that can travel: by name if installed, with its files if not, or else pickled."""

    name: str
    digest: str
    origin: Origin | None
    _algorithm: Algorithm | None
    _files: dict[str, bytes] = field(default_factory=dict)
    _pickled: bytes = b""

    @classmethod
    def of(cls, algorithm: Algorithm, origin: Origin | None) -> "Contestant":
        files = {}
        if origin and origin.is_file and (home := origin.module_file):
            inside = (file for file in source_files(home) if file.is_relative_to(home.parent))
            files = {file.relative_to(home.parent).as_posix(): file.read_bytes() for file in inside}
        return cls(algorithm.name, plugin_digest(algorithm, origin), origin, algorithm, files)

    def __getstate__(self) -> dict[str, Any]:
        import cloudpickle

        pickled = self._pickled or (b"" if self.origin else cloudpickle.dumps(self._algorithm))
        return vars(self) | {"_algorithm": None, "_pickled": pickled}

    def algorithm(self, scratch: Callable[[], Path]) -> Algorithm:
        if self._algorithm is None:
            try:
                self._algorithm = self._arrive(scratch)
            except Exception as error:
                raise PluginError(f"{self.name} cannot be loaded on the worker: {describe(error)}") from None
        return self._algorithm

    def _arrive(self, scratch: Callable[[], Path]) -> Algorithm:
        import cloudpickle

        if self.origin is None:
            algorithm: Algorithm = cloudpickle.loads(self._pickled)
            return algorithm
        folder = scratch() / self.digest
        for name, content in self._files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        sys.path.insert(0, str(folder))
        registry = Registry([folder / self.origin.name] if self._files else [], quiet=True)
        if self.name not in registry.all(Algorithm) and registry.warnings:
            raise PluginError(registry.warnings[-1])
        algorithm = registry.find(Algorithm, self.name)
        if not self._files and plugin_digest(algorithm, registry.origins[algorithm]) != self.digest:
            raise PluginError("its code there differs from that here")
        return algorithm


@dataclass
class Store:
    graphs: dict[str, Graph] = field(default_factory=dict)
    contestants: dict[str, Contestant] = field(default_factory=dict)
    engine: str = "numba"
    debug: bool = False
    """Let a plugin's exception through, with its traceback."""
    alarm: Callable[[float | None], None] | None = None
    """Set by a worker that enforces a timeout; see `Stopwatch`."""
    errand: Callable[[], Any] = tuple
    """A closure for a forked worker, which inherits it."""
    _optimum: tuple[Setting, Scorer] | None = None
    _scratch: "tempfile.TemporaryDirectory[str] | None" = None

    def graph(self, setting: Setting) -> Graph:
        """A graph object of the caller's own, over arrays that nobody can change."""
        return self.graphs[setting.graph].replace(p_vertex=setting.pv, p_edge=setting.pe)

    def algorithm(self, name: str) -> Algorithm:
        return self.contestants[name].algorithm(self._scratch_folder)

    def optimum_scorer(self, setting: Setting) -> Scorer:
        """The last one is kept: laying out a large graph costs as much as several trials."""
        if self._optimum is None or self._optimum[0] != setting:
            self.release()
            graph = self.graph(setting)
            self._optimum = setting, ENGINES[self.engine](graph, np.arange(graph.m))
        return self._optimum[1]

    def release(self) -> None:
        self._optimum = None

    def close(self) -> None:
        if self._scratch:
            self._scratch.cleanup()

    def _scratch_folder(self) -> Path:
        self._scratch = self._scratch or tempfile.TemporaryDirectory(prefix="smbench-")
        return Path(self._scratch.name)
