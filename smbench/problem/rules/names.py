"""The built-in rules by name, as `--rules` takes them.

Each name has a function that makes its `Ruleset`. As with a plugin, that function's docstring is
the help that `smbench plugins` prints, and its keyword arguments are the parameters of the SPEC.
"""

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
    """  # noqa: E501
    return Heaviest() if final == "heaviest" else Untested()


def commit() -> Ruleset:
    """An edge that passes its test is matched at once. Only for two-way graphs.

    Each batch of an adaptive algorithm must be a matching of vertices that are still free. A sparsifier's edges are
    tried in the order in which it returned them, but for those with a matched end.
    """  # noqa: E501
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


def agreed_spec_and_flag(spec: str = "confirmed", *, untested: bool) -> tuple[str, bool]:
    """Return the SPEC of the rules and the flag ``untested``, made to agree.

    `--untested` is another way to say `--rules untested`, and a row records both. The flag replaces
    only the default rules, and otherwise the SPEC decides.
    """
    if untested and spec == "confirmed":
        spec = "untested"
    name, _, _ = spec.partition(":")
    return spec, name == "untested"


def rules_limit_testing(spec: str) -> bool:
    """Return whether the rules stop algorithms from testing everything.

    If so, algorithms are on equal terms even without a limit.
    """
    return spec == "commit"


def wording_of(spec: str) -> str:
    """Return the words by which a report says that a matching is made under these rules."""
    return _WORDING.get(spec, f"under the rules {spec}")
