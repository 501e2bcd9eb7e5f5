"""The arc lists of Trimble's kidney_solver."""

import re

import smbench
from smbench_plugins.formats.records import Records, numbered_lines, whole_number


def detect(head: str) -> bool:
    return bool(re.match(r"\s*\d+[ \t]+\d+[ \t]*\n(\d+[ \t]+\d+[ \t]+\S+[ \t]*\n|-1[ \t]+-1[ \t]+-1)", head))


def read_arcs(file: smbench.InputFile) -> smbench.Graph:
    """A directed pool: `PAIRS ARCS`, then `FROM TO SCORE` with pairs from 0, then `-1 -1 -1`."""
    records, ended = None, False
    for line, text in numbered_lines(file):
        fields = text.split()
        if text.startswith("#"):
            continue
        if ended:
            raise file.error("there is more after the closing '-1 -1 -1'; leave out the altruists' part", line)
        if records is None:
            if len(fields) != 2:
                raise file.error(f"expected the numbers of pairs and arcs, not {text[:60]!r}", line)
            n, m = (whole_number(file, field, "count", line) for field in fields)
            records = Records(file, n, m, line, lowest=0)
        elif fields[:2] == ["-1", "-1"]:
            ended = True
        else:
            records.add(fields, line)
    if records is None:
        raise file.error("the numbers of pairs and arcs are missing")
    records.check_count("arcs")
    if not ended:
        raise file.error("the closing '-1 -1 -1' is missing; is the file cut short, or in another :format= ?")
    return records.graph(directed=True)
