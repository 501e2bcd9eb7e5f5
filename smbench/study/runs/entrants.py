"""Which algorithms of several runs are the same, and what to call those that only share a name.

An *entrant* is one algorithm with its parameters, as it stands in a merged report. Two runs may
both have an algorithm called ``mine``. If nothing tells the two apart, they are one entrant.
Otherwise each gets the name of its run, as in ``mine@ours`` and ``mine@theirs``.

`merging.py` calls `entrants_of`.
"""

import itertools
import json
import math
from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from smbench.base.seeds import digest_of
from smbench.registry.discovery import BUILT_IN_PREFIX
from smbench.study.runs.rows import Row, Run, grouped
from smbench.study.runs.shared_problems import files_read, plugin_record, problem_of

RUN_MARK = "@"
"""What stands between an algorithm's name and that of its run, as in ``mine@theirs``."""

_ROUNDING = 1e-9  # ratios that differ by no more than this are equal
_DIGITS_SHOWN = 8  # of a hash, in a note


class _Code(NamedTuple):
    """Where an algorithm's code came from, and a hash of it."""

    package: str | None
    version: str | None
    digest: str


@dataclass(eq=False)
class Entrant:
    """One algorithm with its parameters, as the first run that has it describes it."""

    run_name: str
    row: Row
    """Its first row in that run."""
    code: _Code
    files: frozenset[str]
    """The hashes of the files that it read."""
    keys: set[str]
    """The keys of its rows."""
    ratios: dict[Hashable, float]
    """Its ratios. The key of each is the problem and the random numbers that decide it."""
    names: dict[str, Any] = field(default_factory=dict)
    """The fields that name it in the merged rows. `entrants_of` fills them in."""

    @classmethod
    def of(cls, run_name: str, run: Run, rows: list[Row]) -> "Entrant":
        """Return the entrant whose ``rows`` in a run these are."""
        first = rows[0]
        return cls(
            run_name,
            first,
            code=_code_of(run_name, run, first),
            files=files_read(run, first.sparsifier),
            keys={row.key for row in rows},
            ratios=_repeatable_ratios(run, rows),
        )

    @property
    def label(self) -> str:
        """What the merged report calls it."""
        return self.row.renamed(self.names).label

    @property
    def _parameters(self) -> dict[str, Any]:
        """All its parameters, whether they were given or are defaults."""
        return self.row.defaults | self.row.params

    @property
    def _name_and_parameters(self) -> tuple[str, str]:
        name = self.row.sparsifier.removeprefix(BUILT_IN_PREFIX)
        return name, json.dumps(self._parameters, sort_keys=True)

    def differs_from(self, other: "Entrant") -> str | None:
        """Say why the two must be kept apart, or return ``None`` if they count as the same."""
        if self.code != other.code:
            return "their code, package or version differs"

        # A run with more graphs or parameters may have read more files, but not different ones.
        if not (self.files <= other.files or other.files <= self.files):
            return "they read different files"

        # A key covers all else that decides a row, so a common key proves the parameters equal.
        share_a_key = not self.keys.isdisjoint(other.keys)
        if not share_a_key and self._name_and_parameters != other._name_and_parameters:
            return "their parameters differ"

        for conditions in self.ratios.keys() & other.ratios.keys():
            ours, theirs = self.ratios[conditions], other.ratios[conditions]
            if not math.isclose(ours, theirs, abs_tol=_ROUNDING):
                return "they have different ratios on the same random numbers"

        # The parameters look equal. But for a user's algorithm, equal texts prove nothing.
        if share_a_key or self.code.package == "smbench":
            return None
        if any(isinstance(value, str) for value in self._parameters.values()):
            return "a parameter is text, which may name a file or be hidden by a bundle"
        return None

    def absorb(self, same: "Entrant") -> None:
        """Add what a later run knows of the same algorithm, for the comparison with later runs."""
        self.keys = self.keys | same.keys
        self.ratios = same.ratios | self.ratios
        self.files |= same.files


def _code_of(run_name: str, run: Run, row: Row) -> _Code:
    # Early releases described the code only in the provenance, and not in the row.
    record = plugin_record(run, row.sparsifier)
    # Without any digest, the code is taken to be that run's own, and equals no other run's.
    digest = row.code_digest or str(record.get("digest", f"of {run_name}"))
    recorded_package = "smbench" if record.get("from") == "smbench" else None
    return _Code(row.package or recorded_package, row.package_version, digest)


def _repeatable_ratios(run: Run, rows: list[Row]) -> dict[Hashable, float]:
    """Return the ratios that the same algorithm must get in any run, as in `Entrant.ratios`."""
    ratios: dict[Hashable, float] = {}
    for row in rows:
        if row.ratio is None or _turns_on_ties(run, row):
            continue
        conditions = problem_of(run, row), row.realizations, row.generators, row.trials, row.repeats
        ratios[conditions] = row.ratio
    return ratios


def _turns_on_ties(run: Run, row: Row) -> bool:
    """Return whether the same tests could give the row another ratio on another processor.

    They could on a pool, if untested arcs may be matched or the solver may stop within a gap of the
    best. The ratio then depends on which of several packings the solver happens to return.
    """
    is_pool = row.cycles is not None
    return is_pool and bool(row.untested or run.settings.get("gap"))


def entrants_of(runs: Mapping[str, Run]) -> tuple[dict[tuple[str, str], Entrant], list[str]]:
    """Return the entrants of some runs, and notes on those that had to be renamed.

    An entrant's key is the name of a run and a label in it. An algorithm that several runs have
    is one and the same object under each of them.
    """
    by_run_and_label = {}
    distinct: list[Entrant] = []
    for run_name, run in runs.items():
        # Two labels of one run are never joined.
        of_earlier_runs = list(distinct)
        for label, rows in grouped(run.rows, lambda row: row.label).items():
            entrant = Entrant.of(run_name, run, rows)
            same = next((one for one in of_earlier_runs if not one.differs_from(entrant)), None)
            if same:
                same.absorb(entrant)
            else:
                distinct.append(entrant)
            by_run_and_label[run_name, label] = same or entrant

    clashes = _clashes(distinct)
    _give_names(distinct, clashes)
    notes = [_note_on_clash(name, namesakes) for name, namesakes in clashes.items()]
    return by_run_and_label, notes


def _clashes(entrants: list[Entrant]) -> dict[str, list[Entrant]]:
    """Return by name the entrants that share one, and that differ in more than their SPECs show."""
    clashes = {}
    for name, namesakes in grouped(entrants, lambda entrant: entrant.row.sparsifier).items():
        codes = {entrant.code for entrant in namesakes}
        specs = {entrant.row.spec for entrant in namesakes}
        if len(codes) > 1 or len(specs) < len(namesakes):
            clashes[name] = namesakes
    return clashes


def _give_names(entrants: list[Entrant], clashes: Mapping[str, list[Entrant]]) -> None:
    """Set each entrant's ``names``, so that no two have the same label."""
    for entrant in entrants:
        row = entrant.row
        suffix = RUN_MARK + entrant.run_name if row.sparsifier in clashes else ""
        entrant.names = {
            "sparsifier": row.sparsifier + suffix,
            "params": row.params,
            "defaults": row.defaults,
            "name": row.name,
        }

    # The names that users gave with the option `as=` can clash too. The run's name is added to
    # those until all labels differ.
    while True:
        uses = Counter(entrant.label for entrant in entrants)
        if len(uses) == len(entrants):
            return
        for entrant in entrants:
            if uses[entrant.label] > 1:
                entrant.names["name"] = entrant.label + RUN_MARK + entrant.run_name


def _note_on_clash(name: str, namesakes: list[Entrant]) -> str:
    """Say why the entrants of one ``name`` are kept apart, and which is which."""
    reason = next(
        first.differs_from(second)
        for first, second in itertools.combinations(namesakes, 2)
        if first.code != second.code or first.row.spec == second.row.spec
    )
    each = dict.fromkeys(f"{one.names['sparsifier']} ({_origin_of(one)})" for one in namesakes)
    return f"the algorithms named {name} are kept apart, as {reason}: {', '.join(each)}"


def _origin_of(entrant: Entrant) -> str:
    """Return an entrant's package, version and hashes in words."""
    package, version, digest = entrant.code
    words = [package, version, f"code {digest[:_DIGITS_SHOWN]}"]
    if len(entrant.files) > 1:
        words.append(f"and files {digest_of(sorted(entrant.files))[:_DIGITS_SHOWN]}")
    return " ".join(filter(None, words))
