"""Telling the user what a table's columns were taken for, and warning of those that were not used.

An unused column could change the answer in two ways. It may hold the weights or the chances, which
its name and its numbers can show. Or it may say that some rows do not count. No list of words could
show that, so we go by its shape: whether it sorts the rows into a few *kinds*. `edge_list.py` calls
`account_for`, and `linking.py` looks for such kinds in the table of pairs.
"""

import re

import smbench
from smbench_plugins.formats import flags, names
from smbench_plugins.formats.chances import advice_on_chances, doubt_if_named_for_failing
from smbench_plugins.formats.columns import Columns

_ROWS_SAMPLED = 1000  # for guesses about what a column holds
_LONG_TABLE_ROWS = 100_000  # beyond this, a pass over a whole column is avoided if possible
_VALUES_SHOWN = 8

_DIGITS = re.compile(r"\d[\d.,]*")  # 12 or 3.5
_LIKE_A_CHANCE = r"0?[.,]\d+|[01]([.,]0*)?|\d([.,]\d+)?[eE]-\d+"  # 0.25, 1.0, 3e-2
_NONZERO_DECIMALS = r"[.,]\d*[1-9]"  # the .25 of 0.25


def account_for(table: smbench.Table, columns: Columns, *, keep_all: bool) -> None:
    """Note what each column of an edge list was taken for, and warn of any others that may matter.

    ``keep_all`` says that the user declared every row an edge, by ``keep=all``.
    """
    # This column is our own. A few trials give it few values, which must not be taken for kinds.
    for column in table.find(names.MATCHING_PROBABILITY):
        table.ignore(column)
    _note_roles(table, columns)

    # A column with a known name is left out only if the user asked for that.
    declined_weights = table.find(names.WEIGHT) if columns.weight is None else []
    for column in [*declined_weights, *table.find(names.P_EDGE)]:
        table.ignore(column)

    lacks_weights = columns.weight is None and not declined_weights
    lacks_chances = columns.p is None and columns.fail is None
    for column in table.left_out:
        doubt = _doubt_of_missed_role(table, column, lacks_weights, lacks_chances)
        if doubt:
            table.warn(doubt, column)
        elif keep_all:
            table.ignore(column)
        else:
            _doubt_rows(table, column)

    table.warn_of_marks()
    if columns.p is not None and table.header:
        doubt_if_named_for_failing(table.header[columns.p], table.option(columns.p))
    if columns.weight is not None and lacks_chances:
        _doubt_unnamed_weights(table, columns.weight)


def _note_roles(table: smbench.Table, columns: Columns) -> None:
    roles = {
        "source": columns.source,
        "target": columns.target,
        "weight": columns.weight,
        "probability": columns.p,
        "chance of failing": columns.fail,
        "donor": columns.donor,
    }
    understood = ", ".join(
        f"{role} {table.title(column)}" for role, column in roles.items() if column is not None
    )
    smbench.note(f"columns: {understood}" if table.header else f"no header: {understood}")

    if table.left_out:
        titles = ", ".join(map(table.title, table.left_out))
        advice = "; if one holds weights, name it with :weight=" if columns.weight is None else ""
        smbench.note(f"left out the columns {titles}{advice}")


def _doubt_of_missed_role(
    table: smbench.Table, column: int, lacks_weights: bool, lacks_chances: bool
) -> str | None:
    """Return a warning if an unused column seems to hold chances, weights or match runs.

    A match run is one of a registry's dates of matching, and a table may have the arcs of several.
    """
    name = table.header[column] if table.header else ""
    option = table.option(column)
    cells = set(table.cells(column, _ROWS_SAMPLED))

    if lacks_chances and names.is_chance(name):
        return f"left out the column {name!r}; {advice_on_chances(name, option)}, or :p=none"

    if len(cells) > 1 and names.RUN.fullmatch(names.key(name)):
        advice = f"add :keep={option}={min(cells)} for one, or :keep=all"
        return f"the rows are of several runs, by {name!r}; {advice}"

    is_yes_or_no = None not in map(names.truth, cells)
    if lacks_weights and not is_yes_or_no and names.could_be_weights(name, cells):
        advice = f"add :weight={option} if that column holds them, or :weight=unit if not"
        return f"all weights are 1; {advice}"
    return None


def _doubt_unnamed_weights(table: smbench.Table, column: int) -> None:
    """Warn if weights without a name are all fractions, as those are as often chances."""
    if table.header and not table.header[column].isdecimal():
        return
    cells = set(table.cells(column, _ROWS_SAMPLED))
    if not all(re.fullmatch(_LIKE_A_CHANCE, cell) for cell in cells):
        return
    if any(re.search(_NONZERO_DECIMALS, cell) for cell in cells):
        option = table.option(column)
        smbench.warn(
            f"took {table.title(column)} for weights, though all are between 0 and 1; "
            f"add :p={option} if they are the chances that the edges exist, "
            f":fail={option} if that they fail, or :weight={option}"
        )


def _doubt_rows(table: smbench.Table, column: int) -> None:
    """Warn if an unused column may say that some rows are no edges."""
    name = table.header[column] if table.header else ""
    is_named_as_flag = names.flag_sense(name) is not None
    kinds = kinds_in(table, column)
    values = kinds or _telling_value(table, column, is_named_as_flag)
    if not values:
        return

    are_yes_and_no = set(map(names.truth, values)) == {True, False}
    are_signs = set(values) - {""} == {"+", "-"}
    if names.key(name) == names.WILL_FAIL:  # the usual advice would keep only the edges that fail
        advice = f"only --runs reads it, and :drop={table.option(column)} leaves out those edges"
    elif are_yes_and_no or are_signs or is_named_as_flag:
        option = table.option(column)
        advice = f"add :keep={option} if only a yes makes one, :drop={option} if a yes makes none"
    else:
        advice = flags.advice_on_words(table, column)

    table.warn(
        f"every row was taken for an edge, whatever {table.title(column)} says: "
        f"{describe_values(table, values)}; {advice}; "
        f"if the column is harmless, {table.how_to_ignore(column)}",
        column,
        only_lists_cells=bool(kinds),
        lasting=True,
    )


def _telling_value(table: smbench.Table, column: int, is_named_as_flag: bool) -> dict[str, int]:
    """Return a value that raises a doubt though the column has no kinds, with its first row.

    That is a 0 under a name such as ``compatible``, or a word such as ``failed`` in every row.
    """
    sample = table.cells(column, _ROWS_SAMPLED)
    if is_named_as_flag and "0" in sample:
        return {"0": sample.index("0")}
    if len(set(sample)) == 1 and flags.BAD_RESULT.search(sample[0].casefold()):
        return {sample[0]: 0}
    return {}


def kinds_in(table: smbench.Table, column: int) -> dict[str, int]:
    """Return the values by which a column may sort the rows into kinds, each with its first row.

    Blood groups do not count. Nor do serial numbers and dates, though a short table has few of
    them. Such a column is marked as ignored.
    """
    sample = table.cells(column, _ROWS_SAMPLED)
    # In a long table, a sample of mostly different cells is taken to show that there are no kinds.
    if len(table) > _LONG_TABLE_ROWS and len(set(sample)) > len(sample) / 2:
        return {}
    values = table.few_values(column)
    if not values:
        return {}

    are_blood_groups = {value.rstrip("+-") for value in values} <= names.BLOOD_GROUPS
    if are_blood_groups or _are_serial(sample):
        table.ignore(column)
        return {}
    return values


def _are_serial(cells: list[str]) -> bool:
    """Return whether all cells differ, and only in their digits."""
    may_be_codes = "0" in cells and len(cells) < 4  # such as 0 and 1, in a table of two rows
    if may_be_codes or len(set(cells)) < len(cells):
        return False
    return len({_DIGITS.sub("9", cell) for cell in cells}) == 1


def describe_values(table: smbench.Table, first_rows: dict[str, int]) -> str:
    """Return the first few values with their places, as in ``'no' (line 4), 'yes' (line 2)``."""
    shown = list(first_rows.items())[:_VALUES_SHOWN]
    description = ", ".join(f"{text[:80]!r} ({table.place(row)})" for text, row in shown)
    more = len(first_rows) - len(shown)
    return f"{description} and {more:,} more" if more else description
