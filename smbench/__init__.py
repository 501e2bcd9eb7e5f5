"""A benchmark for stochastic matching with few queries.

The names in ``__all__`` are the public API. They load on first use, which keeps start-up quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from smbench.version import __version__

if TYPE_CHECKING:
    from smbench.analysis.theory import Theory
    from smbench.api import (
        analyze,
        check_plugin,
        compare,
        evaluate,
        export,
        inspect,
        load_graph,
        load_run,
        match,
        plugins,
        report,
        run,
        sparsify,
    )
    from smbench.authoring.scaffold import new_plugin
    from smbench.compiler import cache_folder, compiled
    from smbench.errors import InputError, PluginError
    from smbench.evaluation.expectation import expected_value
    from smbench.evaluation.oracle import Oracle
    from smbench.files.input_file import InputFile
    from smbench.files.table import Table, read_table
    from smbench.files.writing import write_table
    from smbench.matching.gains import edge_gains
    from smbench.matching.solve import Matching, maximum_matching
    from smbench.matching.trials import realize
    from smbench.model.assembly import assemble
    from smbench.model.graph import Graph
    from smbench.model.limits import Limits
    from smbench.notes import note
    from smbench.registry.hooks import hookimpl
    from smbench.registry.kinds import Adaptive, Format, Source, Sparsifier
    from smbench.reports.results import Results
    from smbench.runs.rows import Row
    from smbench.tracking.history import history

_HOMES = {
    "analysis.theory": "Theory",
    "api": "analyze check_plugin compare evaluate export inspect load_graph load_run match plugins report run sparsify",
    "model.assembly": "assemble",
    "compiler": "cache_folder compiled",
    "errors": "InputError PluginError",
    "evaluation.expectation": "expected_value",
    "evaluation.oracle": "Oracle",
    "runs.rows": "Row",
    "files.input_file": "InputFile",
    "files.table": "Table read_table",
    "files.writing": "write_table",
    "model.graph": "Graph",
    "model.limits": "Limits",
    "matching.gains": "edge_gains",
    "matching.solve": "Matching maximum_matching",
    "matching.trials": "realize",
    "notes": "note",
    "registry.hooks": "hookimpl",
    "registry.kinds": "Adaptive Format Source Sparsifier",
    "reports.results": "Results",
    "tracking.history": "history",
    "authoring.scaffold": "new_plugin",
}

__all__ = [
    "Adaptive",
    "Format",
    "Graph",
    "InputError",
    "InputFile",
    "Limits",
    "Matching",
    "Oracle",
    "PluginError",
    "Results",
    "Row",
    "Source",
    "Sparsifier",
    "Table",
    "Theory",
    "__version__",
    "analyze",
    "assemble",
    "cache_folder",
    "check_plugin",
    "compare",
    "compiled",
    "edge_gains",
    "evaluate",
    "expected_value",
    "export",
    "history",
    "hookimpl",
    "inspect",
    "load_graph",
    "load_run",
    "match",
    "maximum_matching",
    "new_plugin",
    "note",
    "plugins",
    "read_table",
    "realize",
    "report",
    "run",
    "sparsify",
    "write_table",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names.split():
                globals()[name] = getattr(import_module(f"smbench.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module 'smbench' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
