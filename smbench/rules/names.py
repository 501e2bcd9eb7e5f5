"""The built-in rules by name. The flag ``untested`` is another way to name one of them."""

from collections.abc import Callable

from smbench.rules.confirmed import Confirmed
from smbench.rules.rules import Rules
from smbench.rules.untested import Untested

BUILT_IN: dict[str, Callable[[], Rules]] = {"confirmed": Confirmed, "untested": Untested}
_WORDING = {"confirmed": "among the tested edges", "untested": "with untested edges allowed"}


def name_and_flag(name: str = "confirmed", *, untested: bool) -> tuple[str, bool]:
    """The two, made to agree."""
    return ("untested", True) if untested or name == "untested" else (name, False)


def wording_of(name: str) -> str:
    return _WORDING.get(name, f"under the rules {name}")
