"""Drawing the graphs of a fresh run anew, and naming those that cannot be.

`fresh_seeds.py` says what a fresh run is. A graph is *fixed* if no seed changes it: a file, an
object from Python, or the graph of a source that draws no random number, such as ``kidney-256``.
A source does not declare that, so it is called once to see. `grid.py` passes each instance through
`FreshGraphs.redrawn` before it loads that.
"""

from collections.abc import Callable

from smbench.base.errors import PluginError, some_of
from smbench.registry.discovery import Registry
from smbench.registry.graphs import randomness_check, source_named
from smbench.registry.kinds import Source
from smbench.registry.scopes import Scope
from smbench.registry.specs import Spec
from smbench.study.fresh_seeds import with_fresh_seed
from smbench.study.instances import Instance

SourceCaller = Callable[[Callable[[], bool], Scope], bool | PluginError]
"""Makes a call into a source that has this scope, and returns the result or the failure."""

_MOST_NAMED = 8
"""How many fixed graphs the note names."""


class FreshGraphs:
    """Gives their seeds to the instances of the fresh run that has the seed ``run_seed``."""

    def __init__(self, run_seed: int, call_source: SourceCaller) -> None:
        self._run_seed = run_seed
        self._call_source = call_source
        self._is_random: dict[tuple[Source, str], bool] = {}
        """By a source and its SPEC without the seed, whether it draws random numbers."""

    def redrawn(self, instance: Instance, registry: Registry) -> Instance:
        """Return an instance with its fresh seed. A fixed source loses any seed that it had."""
        spec = instance.graph
        source = source_named(spec, registry) if isinstance(spec, Spec) else None
        if source is None:
            return instance._replace(is_fixed=True)

        options = {key: text for key, text in spec.options.items() if key != "seed"}
        seedless = Spec(spec.name, options)
        key = source, str(seedless)
        if key not in self._is_random:
            self._is_random[key] = self._draws_random_numbers(source, spec, registry)
        if not self._is_random[key]:
            return instance._replace(graph=seedless, is_fixed=True)
        return instance._replace(graph=with_fresh_seed(spec, self._run_seed))

    def _draws_random_numbers(self, source: Source, spec: Spec, registry: Registry) -> bool:
        check = randomness_check(source, spec, registry, self._run_seed)
        if "seed" in source.parameters:  # then it may make a generator of its own
            return True
        answer = self._call_source(check, registry.origins[source].scope)
        # A source that fails with one seed may work with another. If not, its rows will say why.
        return True if isinstance(answer, PluginError) else answer


def note_on_fixed(names: list[str]) -> str:
    """Return the note that names the fixed graphs, or families, of a fresh run."""
    return (
        "--fresh cannot draw these graphs anew, so only their trials are new: "
        f"{some_of(names, _MOST_NAMED)}"
    )
