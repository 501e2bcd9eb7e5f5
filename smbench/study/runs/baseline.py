"""Another baseline for a finished run, as ``report --baseline`` chooses it.

The *baseline* is the algorithm whose ratio reports subtract from every other's. Those differences
are worked out from the saved trials, so any algorithm of a run can become its baseline. A *label*
is what reports call an algorithm, which is its name if it has one, and else its SPEC.
"""

from dataclasses import replace

from smbench.base.errors import InputError, some_of
from smbench.registry.parameters import spell
from smbench.registry.specs import options_of
from smbench.study.runs.rows import Row, Run, is_baseline

_MOST_NAMED = 12  # of a run's algorithms, in an error


def with_baseline(run: Run, name: str) -> Run:
    """Return a run whose baseline is the algorithm with this label or SPEC.

    Raises:
        InputError: If the run has targets, or lacks that algorithm.
    """
    if any(row.target for row in run.rows):
        raise InputError(
            "--baseline compares ratios at equal limits, and this run has targets instead"
        )

    algorithms = {row.label: row for row in run.rows}
    labels = [label for label, row in algorithms.items() if _is_spec_of(name, row)]
    if name in algorithms:
        labels = [name]
    if not labels:
        raise InputError(
            f"the baseline {name!r} is not among the algorithms here: "
            f"{some_of(list(algorithms), _MOST_NAMED)}; to measure another, "
            "run the study again with --baseline"
        )
    return replace(run, settings=run.settings | {"baseline": labels[0]})


def _is_spec_of(text: str, row: Row) -> bool:
    """Return whether a text is a row's SPEC, even if it has another order or states defaults."""
    name, options = options_of(text)
    if name != row.sparsifier or not row.params.keys() <= options.keys():
        return False
    values = row.defaults | row.params
    return all(key in values and spell(values[key]) == given for key, given in options.items())


def check_one_baseline(run: Run) -> None:
    """Raise `InputError` if the baseline's name is one algorithm's label and another's SPEC."""
    labels = list(dict.fromkeys(row.label for row in run.rows if is_baseline(run, row)))
    if len(labels) > 1:
        raise InputError(
            f"the baseline's name {run.settings['baseline']!r} is also the SPEC of another "
            "algorithm; give the baseline another name"
        )
