"""Finding a column by its name, however that is written."""

import re
from collections.abc import Mapping, Sequence

from smbench.base.errors import InputError, unknown


def column_key(name: str) -> str:
    return re.sub(r"[\W_]+", "", re.sub(r"(?<=.)(\([^()]*\)|\[[^][]*\])$", "", name.casefold()))


def vertex_column(columns: Mapping[str, Sequence[str]], name: str) -> Sequence[str]:
    for key, column in columns.items():
        if name == key or (name not in columns and column_key(key) == column_key(name)):
            return column
    advice = "" if columns else "; give a table of the vertices with :vertices="
    raise InputError(unknown("column of the vertices", name, columns) + advice)
