"""Comparing two saved runs.

`with_option_docs` documents the arguments that are flags too, from `base/command_options.py`.
"""

from smbench.api.argument_types import PathLike
from smbench.api.reports import load_run
from smbench.base import command_options
from smbench.base.docstrings import with_option_docs
from smbench.base.errors import InputError
from smbench.reports.results import Results
from smbench.study.runs.regressions import Comparison, Thresholds, compare_runs


@with_option_docs(command_options.COMPARE)
def compare(
    old: Results | PathLike,
    new: Results | PathLike,
    *,
    threshold: float = Thresholds.ratio,
    queries_threshold: float = Thresholds.queries,
    degree_threshold: int = Thresholds.degree,
    strict: bool = False,
) -> Comparison:
    """Find the rows that got worse between two runs, beyond both chance and a threshold.

    Args:
        old: The earlier run: its `Results`, its folder or its bundle.
        new: The later run.
        strict: Whether a row of the old run that the new one lacks is a regression too.

    Returns:
        The change in each row. Its ``regressions`` are empty if nothing got worse.

    Raises:
        InputError: If a run cannot be read, or the two have no row in common.

    Example:
        >>> import smbench
        >>> old = smbench.run("karate", "greedy", degree=2, trials=50, repeats=2)
        >>> new = smbench.run("karate", "greedy", degree=2, trials=50, repeats=2)
        >>> len(smbench.compare(old, new).regressions)
        0
    """
    thresholds = Thresholds(ratio=threshold, queries=queries_threshold, degree=degree_threshold)
    old_run = load_run(old)
    new_run = load_run(new)
    try:
        return compare_runs(old_run, new_run, thresholds, strict=strict)
    except InputError as error:
        is_fresh = old_run.settings.get("fresh") or new_run.settings.get("fresh")
        if not is_fresh or old_run.settings.get("seed") == new_run.settings.get("seed"):
            raise
        raise InputError(
            f"{error}; --fresh draws other graphs each time, "
            "so repeat the old run instead, with `smbench run OLD -o NEW`"
        ) from None
