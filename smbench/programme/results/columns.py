"""Finding the columns of a table of results that say whom each row is about.

A table of tests has two *ends*: the columns of who gives and who receives, such as `source` and
`target`, or `donor` and `patient`. It may also have the donors' own ids and a weight. A table of
*checks*, which ask whether people are still in the programme, has one column of people.
`results_table.py` is the caller.

Headers are compared by their *keys*, which `Table.key` makes: ``Donor ID`` is ``donorid``.
Throughout, ``pool_keys`` are the keys of the two ends in the pool's own file, if it had a header.
"""

from typing import Literal, NamedTuple

from smbench.base.errors import InputError
from smbench.files.layout import looks_numeric
from smbench.files.result_words import (
    DONOR,
    ENDS,
    PATIENT,
    PERSON_COLUMNS,
    is_header_of_checks,
    is_header_of_tests,
)
from smbench.files.table import Table

Keys = tuple[str, str]

SourceIs = Literal["vertex", "donor", "either"]
"""What the first end holds: the id of the donor's vertex, the donor's own id, or possibly both."""
RowsAre = Literal["exchanges", "directions", "either"]
"""What a row is about in a two-way graph: a whole exchange, one direction, or possibly either."""

SOURCE_TARGET, _FROM_TO, _DONOR_PATIENT = ENDS
_PERSON, _COST, _ = PERSON_COLUMNS


class Columns(NamedTuple):
    """The column for each of the first five fields of a `Line`, or None if the table lacks it."""

    source: int | None = None
    target: int | None = None
    donor: int | None = None
    target_donor: int | None = None
    weight: int | None = None


def names_both_ends(cells: list[str], pool_keys: Keys | None) -> bool:
    """Return whether a row names the two ends of a test, in usual words or in the pool's."""
    if is_header_of_tests(cells):
        return True
    if not pool_keys or not all(pool_keys):
        return False
    return set(pool_keys) <= set(map(Table.key, cells))


def is_header(cells: list[str], pool_keys: Keys | None, options: dict[str, str]) -> bool:
    """Return whether a row is the header of tests or of checks, given the file's options."""
    if "person" in options:
        return Table.key(options["person"]) in map(Table.key, cells)
    if names_both_ends(cells, pool_keys):
        return True
    if options.keys() & {"keep", "drop"}:  # these name the column of outcomes, so assume one
        return is_header_of_checks([*cells, "outcome"])
    return is_header_of_checks(cells)


def columns_of_tests(
    table: Table, pool_keys: Keys | None, *, outcomes: bool
) -> tuple[Columns, Keys]:
    """Return the columns of a table of tests, and the keys of its ends. They are marked as used.

    ``outcomes`` says whether the table must also have a column of outcomes.
    """
    if table.header is None:
        return _columns_by_position(table, outcomes=outcomes), SOURCE_TARGET

    def take(role: str, *names: str) -> int | None:
        # `Table.take` tries groups of names in turn, so the first name that the table has counts.
        ranks = [[name] for name in names]
        return table.take(role, *ranks, remedy="keep one")

    ends = _keys_of_ends(table.header, pool_keys)
    # If the first end is itself the donor's id, there is no further column of donors to look for.
    donor_names = () if ends[0] == "donorid" else ("donorid", "sourcedonorid", "donor")
    columns = Columns(
        source=take("source", ends[0]),
        target=take("target", ends[1]),
        donor=take("donor", *donor_names),
        target_donor=take("target's donor", "targetdonorid"),
        weight=take("weight", "weight"),
    )
    if columns.source is None or columns.target is None:
        raise InputError("the two columns that say who was tested cannot be ignored")
    return columns, ends


def _columns_by_position(table: Table, *, outcomes: bool) -> Columns:
    """Return the columns of a table without a header: source, target, weight and outcome."""
    least_width = 4 if outcomes else 2
    if not least_width <= table.width <= 4:
        raise InputError(
            "expected a header with the columns source and target, or donor and patient, and "
            "outcome; for checks on people, name their column with :person="
        )
    source = table.use(0)
    target = table.use(1)
    weight = table.use(2) if table.width > 2 else None
    return Columns(source, target, weight=weight)


def _keys_of_ends(header: list[str], pool_keys: Keys | None) -> Keys:
    """Return the keys of the two ends. If a header has several pairs, the likeliest counts."""
    keys = list(map(Table.key, header))
    # A plan starts with its two ends and the weight.
    of_a_plan = [ends for ends in (SOURCE_TARGET, _DONOR_PATIENT) if keys[:3] == [*ends, "weight"]]
    spelt_out = [(donor, patient) for donor in DONOR for patient in PATIENT]
    likeliest_first = (*of_a_plan, pool_keys, SOURCE_TARGET, *spelt_out, _FROM_TO)
    return next(ends for ends in likeliest_first if ends and set(ends) <= set(keys))


def columns_of_checks(table: Table, person_header: str | None, *, outcomes: bool) -> Columns:
    """Return the column of a table of checks, which is marked as used.

    It is returned as the column of targets, since a target always names a vertex. ``person_header``
    is the option ``:person=``. ``outcomes`` is false if the caller wants a mere list of tests, and
    then the table is refused.
    """
    if not outcomes:
        raise InputError(
            "this lists people to check, and no tests; give the table of tests, or hand this to "
            "--after"
        )
    # A plan's own column of costs needs no second look, unless someone has written words in it.
    for column in table.find([_COST]):
        if all(not cell or looks_numeric(cell) for cell in table.cells(column)):
            table.ignore(column)
    person = table.column(_PERSON if person_header is None else person_header)
    return Columns(target=table.use(person))


def starts_as_pool_plan(columns: Columns, ends: Keys) -> bool:
    """Return whether the first columns are donor, patient and weight, as in a pool's plan."""
    return ends == _DONOR_PATIENT and (columns.source, columns.target, columns.weight) == (0, 1, 2)


def meaning_of_headers(
    columns: Columns, ends: Keys, pool_keys: Keys | None
) -> tuple[SourceIs, RowsAre]:
    """Return what the first end holds and what a row is about, as far as the headers tell."""
    if columns.donor is not None:
        if columns.target_donor is None:
            return "vertex", "directions"
        return "vertex", "exchanges"

    if ends == SOURCE_TARGET:
        # These are a two-way plan's headers, but the pool's own list of arcs may have them too.
        if ends == pool_keys:
            return "either", "either"
        return "vertex", "exchanges"
    if ends == _FROM_TO and ends != pool_keys:
        return "either", "either"

    if ends[0] == "donorpair":
        return "vertex", "directions"
    if ends == _DONOR_PATIENT:  # a pool's plan has vertices under `donor`, a laboratory has donors
        return "either", "directions"
    return "donor", "directions"
