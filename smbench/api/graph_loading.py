"""Loading graphs for `load_graph`, `load_graphs` and `export`, which share their arguments."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from smbench.api.argument_types import Chance, GraphLike
from smbench.api.arguments import load
from smbench.base.errors import InputError
from smbench.base.settings import SETTINGS
from smbench.model.graph import Graph
from smbench.problem.analysis.matching_chances import with_matching_probabilities
from smbench.registry.discovery import Registry
from smbench.registry.parameters import Parameter, spell
from smbench.registry.specs import Spec
from smbench.study.grid_size import MAX_CELLS, grid_size
from smbench.study.instances import Instance, distinct_name, instances_of, without_repeats
from smbench.study.setting_values import check_setting


@dataclass(frozen=True, kw_only=True)
class GraphLoader:
    """Loads graphs under the arguments of `load_graph`, which are its fields."""

    registry: Registry
    pv: Chance
    pe: Chance
    seed: int
    cycles: int | None
    chains: int | None
    probabilities: int | None

    def one(self, graph: GraphLike | Spec) -> Graph:
        """Return one graph, with its matching probabilities if those are asked for."""
        trials = self._checked_trials()
        loaded = load(
            graph,
            self.registry,
            seed=self.seed,
            pv=self.pv,
            pe=self.pe,
            cycles=self.cycles,
            chains=self.chains,
        )
        if trials is None:
            return loaded
        return with_matching_probabilities(loaded, trials, check_setting("seed", self.seed))

    def instances(self, graphs: Any) -> list[Instance]:
        """Return what a value of the setting ``graphs`` stands for, and load nothing yet."""
        items = check_setting("graphs", graphs)
        size = grid_size(items)
        if size > MAX_CELLS:  # no study could have more
            raise InputError(f"these are {size:,} graphs, over the limit of {MAX_CELLS:,}")

        instances: list[Instance] = []
        for item in items:
            instances += instances_of(item, self.registry, Path())
        if not instances:
            raise InputError("graphs has no graph in it")
        return list(without_repeats(instances))

    def each(self, instances: list[Instance]) -> Iterator[Graph]:
        """Yield the graph of each instance, under the name that `run` would give it."""
        names: set[str] = set()
        for instance in instances:
            graph = self.one(instance.graph)
            name = distinct_name(instance, graph.name, names)
            names.add(name)
            yield graph.replace(name=name)

    def _checked_trials(self) -> int | None:
        if self.probabilities is None:
            return None
        if isinstance(self.probabilities, bool):
            raise InputError("probabilities takes a number of trials, such as 1000")
        parameter = Parameter("probabilities", SETTINGS["trials"].takes)
        trials: int = parameter.parse(spell(self.probabilities))
        return trials
