"""The harness's own rules by name. Their docstrings are their help. The flag ``untested`` names one of them too."""

from collections.abc import Callable
from typing import Literal

from smbench.problem.rules.commit import Commit
from smbench.problem.rules.confirmed import Confirmed
from smbench.problem.rules.rules import Ruleset
from smbench.problem.rules.untested import Heaviest, Untested


def confirmed() -> Ruleset:
    """The best matching of the edges that passed their tests. These are the default."""
    return Confirmed()


def untested(*, final: Literal["expected", "heaviest"] = "expected") -> Ruleset:
    """The final matching may use edges that were not tested, and keeps those that turn out to exist.

    It is the matching of the highest expected weight, given the outcomes. With `final=heaviest` it is the heaviest of
    the edges that have not failed, whatever their chances, so that a test can do harm.
    """
    return Heaviest() if final == "heaviest" else Untested()


def commit() -> Ruleset:
    """An edge that passes its test is matched at once. Only for two-way graphs.

    Each batch of an adaptive algorithm must be a matching of vertices that are still free. A sparsifier's edges are
    tried in the order in which it returned them, but for those with a matched end.
    """
    return Commit()


BUILT_IN: dict[str, Callable[..., Ruleset]] = {
    "confirmed": confirmed,
    "untested": untested,
    "commit": commit,
}
_WORDING = {
    "confirmed": "among the tested edges",
    "untested": "with untested edges allowed",
    "commit": "when each passed edge is matched at once",
}


def name_and_flag(spec: str = "confirmed", *, untested: bool) -> tuple[str, bool]:
    """The two, made to agree."""
    spec = "untested" if untested and spec == "confirmed" else spec
    return spec, spec.partition(":")[0] == "untested"


def end_tests_themselves(spec: str) -> bool:
    """Whether algorithms are on equal terms even without a limit, as the rules stop them from testing everything."""
    return spec == "commit"


def wording_of(spec: str) -> str:
    return _WORDING.get(spec, f"under the rules {spec}")
