"""PrefLib's weighted matching data, in the present layout and that before 2022."""

import re
from collections.abc import Iterator

import smbench
from smbench_plugins.formats.records import NumberedEdges, numbered_lines, whole_number

_ALTRUIST = re.compile("alturist|altruist", re.IGNORECASE)  # PrefLib spells it the first way
Lines = Iterator[tuple[int, str]]


def detect(head: str) -> bool:
    if all(
        re.search(rf"^# *NUMBER {key} *:", head, re.MULTILINE) for key in ("ALTERNATIVES", "EDGES")
    ):
        return True
    return bool(re.search(r"^# *DATA TYPE: *wmd|\A\d+,\d+ *\n1, *Pair 1\b", head, re.MULTILINE))


def read_wmd(file: smbench.InputFile) -> smbench.Graph:
    """A PrefLib kidney pool. Two opposite arcs make an exchange."""
    lines = numbered_lines(file)
    present_layout = re.search(r"^\s*# *NUMBER ", file.text, re.MULTILINE | re.IGNORECASE)
    records, names = _present_layout(file, lines) if present_layout else _old_layout(file, lines)
    records.check_count("arcs")
    labels = [names.get(number) or str(number) for number in range(1, records.n + 1)]
    altruists = [index for index, label in enumerate(labels) if _ALTRUIST.search(label)]
    if len(set(labels)) < len(labels):
        labels = [f"{label} ({number})" for number, label in enumerate(labels, 1)]
    return records.graph(labels, directed=True, altruists=altruists)


def _fields(text: str) -> list[str]:
    return [field.strip() for field in text.split(",")]


def _present_layout(file: smbench.InputFile, lines: Lines) -> tuple[NumberedEdges, dict[int, str]]:
    """A header of ``# KEY: value`` lines, then arcs from 1."""
    counts: dict[str, tuple[int, int]] = {}
    names, records = {}, None

    def start() -> NumberedEdges:
        if missing := [key for key in ("NUMBER ALTERNATIVES", "NUMBER EDGES") if key not in counts]:
            raise file.error(f"the header has no line '# {missing[0]}: ...'")
        file.check_size(counts["NUMBER ALTERNATIVES"][0], 0, counts["NUMBER ALTERNATIVES"][1])
        return NumberedEdges(
            file, counts["NUMBER ALTERNATIVES"][0], *counts["NUMBER EDGES"], lowest=1
        )

    for line, text in lines:
        if text.startswith("#"):
            key, _, value = (part.strip() for part in text[1:].partition(":"))
            if key.upper() in ("NUMBER ALTERNATIVES", "NUMBER EDGES"):
                counts[key.upper()] = whole_number(file, value, "count", line), line
            elif key.upper().startswith("ALTERNATIVE NAME"):
                names[whole_number(file, key.split()[-1], "vertex", line)] = value
        else:
            records = records or start()
            records.add(_fields(text), line)
    records = records or start()
    if names and (len(names) != records.n or max(names) != records.n):
        message = f"{records.n:,} alternatives are declared, but {len(names):,} are named, up to {max(names)}"
        raise file.error(message, counts["NUMBER ALTERNATIVES"][1])
    return records, names


def _old_layout(file: smbench.InputFile, lines: Lines) -> tuple[NumberedEdges, dict[int, str]]:
    """The two counts, then names from 1, then arcs from 0."""
    records, names = None, dict[int, str]()
    for line, text in lines:
        fields = _fields(text)
        if text.startswith("#"):
            continue
        if records is None:
            if len(fields) != 2:
                raise file.error(
                    f"expected a PrefLib header or 'VERTICES,ARCS', not {text[:60]!r}", line
                )
            n, m = (whole_number(file, field, "count", line) for field in fields)
            records = NumberedEdges(file, n, m, line, lowest=0)
        elif len(names) < records.n:
            if fields[0] != str(len(names) + 1) or (len(fields) == 3 and fields[1].isdigit()):
                raise file.error(
                    f"expected the name of vertex {len(names) + 1}, not {text[:60]!r}", line
                )
            names[len(names) + 1] = text.partition(",")[2].strip()
        else:
            records.add(fields, line)
    if records is None or len(names) < records.n:
        raise file.error("the list of vertices is missing or cut short")
    return records, names
