"""What `evaluate` and `sparsify` print of the patients' chances of a match under a plan.

Both show the mean chance of each *group*: the patients who agree in the column that ``--group``
names. `evaluate` also names the vertices that could be matched, but that the plan does not test.
"""

import math
from typing import Any

from rich.console import Group, RenderableType

from smbench.base.errors import plural, some_of
from smbench.problem.chances import Chances
from smbench.reports.widgets import BLANK, table, text

_MOST_NAMES = 30  # in one list of untested vertices
_STANDARD_ERRORS = 2  # on each side of a chance, which gives an interval of about 95%


def chances_view(chances: Chances) -> RenderableType:
    """Return the view of the chances, for rich to print under the plan's ratio."""
    trials = plural(chances.trials, "random trial")
    parts: list[RenderableType] = [
        BLANK,
        text(f"The vertices' chances are estimated from {trials}, not enumerated."),
    ]
    if chances.groups:
        parts.append(_table_of_groups(chances))

    warnings = _untested_warnings(chances)
    parts += [text(warning, "yellow") for warning in warnings]
    if not warnings:
        parts.append(text("All who could be matched have a test."))
    return Group(*parts)


def groups_view(chances: Chances) -> RenderableType:
    """Return the view of the groups alone, for rich to print under a plan's forecast."""
    trials = plural(chances.trials, "random trial")
    heading = f"Chances of a match under the plan and with all tested, in {trials}:"
    return Group(BLANK, text(heading), _table_of_groups(chances), BLANK)


def _table_of_groups(chances: Chances) -> RenderableType:
    titles = [chances.column or "group", "patients", "tests", "no test"]
    titles += ["chance", "all tested", "kept"]
    return table(titles, map(_group_cells, chances.groups))


def _group_cells(group: dict[str, Any]) -> list[str]:
    return [
        group["group"] or "(blank)",
        f"{group['vertices']:,}",
        f"{group['tests']:.1f}",
        f"{len(group['untested']):,}",
        _with_margin(group["chance"], group["chance_se"]),
        _with_margin(group["chance_if_all_tested"], group["chance_if_all_tested_se"]),
        _share_kept(group["kept"], group["kept_se"]),
    ]


def _share_kept(share: float | None, standard_error: float) -> str:
    if share is None:
        return "-"
    return f"{share:.0%} ±{math.ceil(100 * _STANDARD_ERRORS * standard_error)}%"


def _with_margin(chance: float, standard_error: float) -> str:
    return f"{chance:.3f} ±{_STANDARD_ERRORS * standard_error:.3f}"


def _untested_warnings(chances: Chances) -> list[str]:
    """Return a line of the untested vertices for each group that has any, or one line for all."""
    if chances.groups:
        lists = [(f" ({group['group']})", group["untested"]) for group in chances.groups]
    else:
        lists = [("", chances.untested)]
    return [
        f"Could be matched, but have no test{which_group}: {some_of(labels, _MOST_NAMES)}"
        for which_group, labels in lists
        if labels
    ]
