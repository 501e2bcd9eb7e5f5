"""The doubts of a matching as one numbered list, with a command that settles the harmless ones.

Some doubts need a change to the user's files. Others have a *waiver*: an option, such as
``:ignore=COLUMN``, by which the user says that they have looked and it is harmless. An option is
added to a *SPEC*, which is a file's name with its options. `reviewer.py` sorts the doubts and
raises the refusal, and the command line prints it with the new SPECs as a command to paste.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from smbench.base.errors import InputError, plural, printable
from smbench.registry.specs import options_of, spec_text


class Waiver(NamedTuple):
    """An option by which a user declares harmless what a doubt is about."""

    results_spec: str | None
    """The SPEC of the results that takes the option, or ``None`` for the pool's SPEC."""
    option: str
    """The option's name, such as ``ignore``."""
    value: str


class Doubt(NamedTuple):
    """One entry of the list."""

    text: str
    """What was found, and where."""
    advice: str = ""
    """What to do, if the text does not say. In a refusal, the command for a waiver replaces it."""
    waiver: Waiver | None = None
    is_routine: bool = False
    """Whether it is about a column in which no cell stands out."""

    def __str__(self) -> str:
        return f"{self.text}; {self.advice}" if self.advice else self.text


class StrictRefusal(InputError):
    """`match` was strict, and there are doubts. Its message has a line for each."""

    lines: Sequence[str] = ()
    """The heading and the doubts. If any has a waiver, the last line introduces `waived_specs`."""
    waived_specs: Sequence[str] = ()
    """The pool's SPEC and those of the results, with all waivers. It is empty if there is none."""


def in_order(doubts: Iterable[Doubt]) -> list[Doubt]:
    """Return each doubt once: first those without a waiver, and last the routine ones."""
    distinct = dict.fromkeys(doubts)
    return sorted(distinct, key=lambda doubt: (doubt.waiver is not None, doubt.is_routine))


def with_waivers(spec: str, waivers: Iterable[Waiver]) -> str:
    """Return a SPEC with these options added to its own.

    >>> with_waivers("lab.csv:ignore=ward:date=day", [Waiver(None, "ignore", "kit")])
    'lab.csv:ignore=ward|kit:date=day'
    """
    name, options = options_of(spec)
    for waiver in dict.fromkeys(waivers):
        earlier = options.get(waiver.option)
        options[waiver.option] = f"{earlier}|{waiver.value}" if earlier else waiver.value
    return spec_text(name, options)


def refusal_of(
    doubts: Sequence[Doubt], pool_spec: str, results_specs: Sequence[str]
) -> StrictRefusal:
    """Return the error for doubts that are `in_order`, and come from the files of these SPECs."""
    lines = [f"--strict refuses, with {plural(len(doubts), 'doubt')}:"]
    for number, doubt in enumerate(doubts, 1):
        text = doubt.text if doubt.waiver else str(doubt)
        lines.append(f"{number:>3}. {text}")

    waived_specs = []
    if waivers := [doubt.waiver for doubt in doubts if doubt.waiver]:
        lines.append(_request_to_waive(to_mend=len(doubts) - len(waivers), total=len(doubts)))
        of_pool = [waiver for waiver in waivers if waiver.results_spec is None]
        waived_specs.append(with_waivers(pool_spec, of_pool))
        for spec in results_specs:
            of_file = [waiver for waiver in waivers if waiver.results_spec == spec]
            waived_specs.append(with_waivers(spec, of_file))

    refusal = StrictRefusal("\n".join(map(printable, [*lines, *waived_specs])))
    refusal.lines = lines
    refusal.waived_specs = waived_specs
    return refusal


def _request_to_waive(to_mend: int, total: int) -> str:
    """Return the line after a list of doubts, of which the first ``to_mend`` have no waiver."""
    request = (
        f"Read {_numbers(to_mend + 1, total)}. If all that is harmless, say so as follows. "
        "A saved matching still shows those cells."
    )
    if to_mend:
        return f"Settle {_numbers(1, to_mend)} as it says there. {request}"
    return request


def _numbers(first: int, last: int) -> str:
    return str(first) if first == last else f"{first} to {last}"
