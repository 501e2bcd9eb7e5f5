"""Which algorithms of several runs are the same, and what to call those that only share a name."""

import itertools
import json
import math
from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

from smbench.base.seeds import digest_of
from smbench.registry.discovery import BUILT_IN_PREFIX
from smbench.study.runs.rows import Row, Run, grouped
from smbench.study.runs.shared_problems import files_read, plugin_record, problem_of

RUN_MARK = "@"
"""It stands between an algorithm's name and that of its run, as in ``mine@theirs``."""


@dataclass(eq=False)
class Entrant:
    """One algorithm with its parameters, as the first run that has it describes it."""

    run_name: str
    row: Row
    code: tuple[str | None, ...]
    """Its package, that package's version, and the digest of its code."""
    files: frozenset[str]
    """The hashes of the files that it read."""
    keys: set[str]
    values: dict[Hashable, float]
    """By problem and random numbers, which decide the value."""
    names: dict[str, Any] = field(default_factory=dict)
    """The fields that name it in the merged rows."""

    @classmethod
    def of(cls, run_name: str, run: Run, rows: list[Row]) -> "Entrant":
        first = rows[0]
        record = plugin_record(run, first.sparsifier)  # early releases said this only there
        digest = first.code_digest or str(record.get("digest", f"of {run_name}"))
        package = first.package or ("smbench" if record.get("from") == "smbench" else None)
        values: dict[Hashable, float] = {
            (
                problem_of(run, row),
                row.realizations,
                row.generators,
                row.trials,
                row.repeats,
            ): row.ratio
            for row in rows
            if row.ratio is not None and not _turns_on_ties(run, row)
        }
        code, keys = (package, first.package_version, digest), {row.key for row in rows}
        return cls(run_name, first, code, files_read(run, first.sparsifier), keys, values)

    @property
    def label(self) -> str:
        return self.row.renamed(self.names).label

    @property
    def description(self) -> tuple[str, str]:
        settings = json.dumps(self.row.defaults | self.row.params, sort_keys=True)
        return self.row.sparsifier.removeprefix(BUILT_IN_PREFIX), settings

    def differs_from(self, other: "Entrant") -> str | None:
        """Why the two are kept apart, if they are."""
        if self.code != other.code:
            return "their code, package or version differs"
        # A run with more graphs or parameters may have read more files, but not others in their place.
        if not (self.files <= other.files or other.files <= self.files):
            return "they read different files"
        is_proved = not self.keys.isdisjoint(other.keys)  # a key covers all else that decides a row
        if not is_proved and self.description != other.description:
            return "their parameters differ"
        met = self.values.keys() & other.values.keys()
        if any(not math.isclose(self.values[key], other.values[key], abs_tol=1e-9) for key in met):
            return "they have different ratios on the same random numbers"
        settings = (self.row.defaults | self.row.params).values()
        if (
            not is_proved
            and self.code[0] != "smbench"
            and any(isinstance(value, str) for value in settings)
        ):
            return "a parameter is text, which may name a file or be hidden by a bundle"
        return None


def _turns_on_ties(run: Run, row: Row) -> bool:
    """Return whether the same tests could give the row another ratio on another processor."""
    return row.cycles is not None and bool(row.untested or run.settings.get("gap"))


def entrants_of(runs: Mapping[str, Run]) -> tuple[dict[tuple[str, str], Entrant], list[str]]:
    """The algorithm of each run's name and label, and notes on those that had to be renamed."""
    found, distinct = {}, list[Entrant]()
    for run_name, run in runs.items():
        earlier = list(distinct)
        for label, rows in grouped(run.rows, lambda row: row.label).items():
            entrant = Entrant.of(run_name, run, rows)
            if twin := next((other for other in earlier if not other.differs_from(entrant)), None):
                twin.keys, twin.values = twin.keys | entrant.keys, entrant.values | twin.values
                twin.files |= entrant.files
            else:
                distinct.append(entrant)
            found[run_name, label] = twin or entrant
    return found, _name(distinct)


def _name(entrants: list[Entrant]) -> list[str]:
    clashes = {
        name: own
        for name, own in grouped(entrants, lambda one: one.row.sparsifier).items()
        if len({one.code for one in own}) > 1 or len({one.row.spec for one in own}) < len(own)
    }
    for one in entrants:
        mark = RUN_MARK + one.run_name if one.row.sparsifier in clashes else ""
        one.names = {
            "sparsifier": one.row.sparsifier + mark,
            "params": one.row.params,
            "defaults": one.row.defaults,
        }
        one.names["name"] = one.row.name
    while (labels := Counter(one.label for one in entrants)).total() > len(labels):
        for one in entrants:  # names that were given by `as=` can clash too
            if labels[one.label] > 1:
                one.names["name"] = one.label + RUN_MARK + one.run_name
    return [_note(name, own) for name, own in clashes.items()]


def _note(name: str, entrants: list[Entrant]) -> str:
    def origin(one: Entrant) -> str:
        package, version, digest = one.code
        files = f"and files {digest_of(sorted(one.files))[:8]}" if len(one.files) > 1 else None
        return " ".join(filter(None, [package, version, f"code {str(digest)[:8]}", files]))

    pairs = itertools.combinations(entrants, 2)
    reason = next(
        a.differs_from(b) for a, b in pairs if a.code != b.code or a.row.spec == b.row.spec
    )
    each = dict.fromkeys(f"{one.names['sparsifier']} ({origin(one)})" for one in entrants)
    return f"the algorithms named {name} are kept apart, as {reason}: {', '.join(each)}"
