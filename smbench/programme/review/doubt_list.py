"""All the doubts of a matching as one list, and the options that would settle the harmless ones."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from smbench.base.errors import InputError, plural, printable
from smbench.registry.specs import options_of, spec_text


class Waiver(NamedTuple):
    """An option by which a user declares harmless what a doubt is about."""

    results_spec: str | None
    """The SPEC that takes the option, or ``None`` for the pool's."""
    option: str
    value: str


class Doubt(NamedTuple):
    text: str
    advice: str = ""
    """What to do, if the text does not say. A ready command takes its place where there is a `waiver`."""
    waiver: Waiver | None = None
    is_routine: bool = False
    """Whether it is about a column in which no cell stands out."""

    def __str__(self) -> str:
        return f"{self.text}; {self.advice}" if self.advice else self.text


def in_order(doubts: Iterable[Doubt]) -> list[Doubt]:
    """Return first those that need a change to the files, then those about remarks, and last the routine ones."""
    return sorted(
        dict.fromkeys(doubts), key=lambda doubt: (doubt.waiver is not None, doubt.is_routine)
    )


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


class StrictRefusal(InputError):
    """`match` was strict, and there are doubts. Its message has a line for each."""

    lines: Sequence[str] = ()
    """The heading and the doubts. If any can be waived, the last line asks for that, and the SPECs are to follow."""
    waived_specs: Sequence[str] = ()
    """The pool's SPEC and then those of the results, with the options that settle what can be waived, if any can."""


def refusal_of(
    doubts: Sequence[Doubt], pool_spec: str, results_specs: Sequence[str]
) -> StrictRefusal:
    """Return the error for doubts that are `in_order`, and were found in the files of these SPECs."""
    lines = [f"--strict refuses, with {plural(len(doubts), 'doubt')}:"]
    for number, doubt in enumerate(doubts, 1):
        lines.append(f"{number:>3}. {doubt.text if doubt.waiver else doubt}")

    specs = []
    if waivers := [doubt.waiver for doubt in doubts if doubt.waiver]:
        lines.append(_request_to_waive(len(doubts) - len(waivers), len(doubts)))
        specs.append(
            with_waivers(pool_spec, [waiver for waiver in waivers if waiver.results_spec is None])
        )
        for spec in results_specs:
            specs.append(
                with_waivers(spec, [waiver for waiver in waivers if waiver.results_spec == spec])
            )

    refusal = StrictRefusal("\n".join(map(printable, [*lines, *specs])))
    refusal.lines, refusal.waived_specs = lines, specs
    return refusal


def _request_to_waive(to_mend: int, total: int) -> str:
    def numbers(first: int, last: int) -> str:
        return str(first) if first == last else f"{first} to {last}"

    request = f"Read {numbers(to_mend + 1, total)}. If all that is harmless, say so as follows."
    request += " A saved matching still shows those cells."
    return f"Settle {numbers(1, to_mend)} as it says there. {request}" if to_mend else request
