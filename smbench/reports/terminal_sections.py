"""The whole report of a run as lines of text, which `terminal.py` prints.

It has these sections, each only if it applies:

1. the means of each family, if some family has several graphs;
2. the rows of each graph, if no family has several, or if they are asked for;
3. the groups of patients, in a study over several match runs;
4. the notes that concern several of those tables;
5. the differences from the baseline;
6. the ranking of the algorithms over all graphs, settings and limits;
7. the footnotes.

Rows over several match runs have tables of their own, from `years/`.

A *line* of the summary holds the means over a *family* of graphs, such as one generator's at
several seeds. It is not to be confused with a `Line` of text, which is what each section yields. An
empty list is a blank `Line`.
"""

import itertools
from collections.abc import Hashable, Iterator, Sequence

from smbench.reports import conclusions, remarks, words
from smbench.reports.formatting import amount
from smbench.reports.published import published_sentence
from smbench.reports.ranking_table import has_ranking_to_show, ranking_cells, ranking_title
from smbench.reports.row_table import RowTable
from smbench.reports.text_lines import BOLD, DIM, FAILED, WARNING, Line, table_lines, wrapped
from smbench.reports.titles import Titles
from smbench.reports.years.cells import difference_cells
from smbench.reports.years.terminal import failures_among, group_tables, results_over_years
from smbench.study.runs.rows import (
    Row,
    Run,
    graph_and_setting_of,
    grouped,
    is_baseline,
    spans_years,
)
from smbench.study.runs.standings import Standings
from smbench.study.runs.summary import FamilyRow
from smbench.study.runs.verdicts import RowContests

# An entry in the table of means, such as "0.827±.004 103", is a ratio with its margin, and then
# each amount spent with a space before it. These are their usual widths.
_RATIO_WIDTH = 10
_SPENT_WIDTH = 3


class Sections:
    """All the sections of a report. With ``rows``, they show each graph of a family too."""

    def __init__(self, run: Run, standings: Standings, titles: Titles, *, rows: bool) -> None:
        self._run = run
        self._standings = standings
        self._titles = titles
        self._places = words.decimal_places(run)
        self._spending_fields = words.spending_fields(run.rows)
        self._has_families = len(run.families) < len(run.graphs)
        self._shows_all_groups = rows
        self._shows_rows = rows or not self._has_families

        # The keys of the rows that beat all their rivals, and get a star. The summary judges only
        # whole families, so the graphs of a family must be judged anew, one by one.
        if rows and self._has_families:
            self._winners = RowContests(run).winners()
        else:
            self._winners = {line.key for line in standings.summary.lines if line.best}

        shown: list[Row] = [*standings.summary.lines] if self._has_families else []
        shown += run.rows if self._shows_rows else []
        self._writer = remarks.RemarkWriter(run, shown, titles)
        self._remarks_by_block = grouped(remarks.remarks_on(shown), _only_block_of)
        self._graphs_by_note = remarks.graphs_by_text(run, "notes") if self._shows_rows else {}

    def lines(self, width: int) -> Iterator[Line]:
        """Yield the lines of all sections."""
        if self._has_families:
            yield from self._family_means(width)
        if self._shows_rows:
            yield from self._rows_by_graph(width)
        yield from group_tables(
            self._standings.summary.lines, self._titles, width, every=self._shows_all_groups
        )
        yield from self._shared_notes(width)
        if self._run.settings.get("baseline"):
            yield from self._baseline_differences(width)
        if has_ranking_to_show(self._run, self._standings, self._run.rows):
            yield from self._ranking(width)
        yield from self._footnotes(width)

    # Headings and notes. A *block* is the tables of one family, or of one graph at one setting.

    def _heading(self, name: str, facts: str, width: int) -> Iterator[Line]:
        title = self._titles[name]
        yield from wrapped(f"{title}: {facts}", width, BOLD)
        if title != name:
            yield from wrapped(name, width, DIM)

    def _notes_under(self, rows: Sequence[Row], width: int) -> Iterator[Line]:
        """Yield the notes that concern only the block of these rows."""
        for remark in self._remarks_by_block.get(_block_of(rows[0]), []):
            yield from wrapped(f"note: {self._writer.without_place(remark)}", width, DIM)

    def _shared_notes(self, width: int) -> Iterator[Line]:
        """Yield the notes that concern several blocks."""
        notes = [self._writer.with_place(remark) for remark in self._remarks_by_block.get(None, [])]
        for text, graphs in self._graphs_by_note.items():
            if len(graphs) > 1:
                notes.append(remarks.on_graphs(text, graphs, self._run, self._titles))
        for note in notes:
            yield from wrapped(f"note: {note}", width, DIM)
        if notes:
            yield []

    # The means of each family

    def _family_means(self, width: int) -> Iterator[Line]:
        """Yield a table for each family and setting, and then the failures."""
        run = self._run
        graphs_by_family = run.families
        lines_by_family = grouped(self._standings.summary.lines, lambda line: line.graph)
        for family, family_lines in lines_by_family.items():
            graphs = graphs_by_family[family]
            yield from self._heading(family, words.family_facts(run, graphs), width)
            for lines in grouped(family_lines, graph_and_setting_of).values():
                setting = words.setting(lines[0], run.graphs[graphs[0]])
                yield []
                yield from wrapped(setting + _optimum_suffix(lines), width)
                if spans_years(lines[0]):
                    winners = {line.key for line in lines if line.best}
                    yield from results_over_years(run, lines, winners, width)
                else:
                    yield from table_lines(self._table_of_means(lines), width)
            yield from self._notes_under(family_lines, width)
            yield []

        for failure in conclusions.failures(run, self._titles):
            yield from wrapped(failure, width, FAILED)

    def _table_of_means(self, lines: list[FamilyRow]) -> list[list[str]]:
        """Return the table of one family and setting: algorithms down, and limits across."""
        rivals_by_limits = grouped(lines, words.limits_or_target)
        columns = list(rivals_by_limits)
        table = [["sparsifier", *columns]]

        one_shot_first = sorted(lines, key=lambda line: line.adaptive)
        for its_lines in grouped(one_shot_first, lambda line: line.label).values():
            table += self._means_of_algorithm(its_lines, columns)

        ceilings = [words.ceiling(rivals) for rivals in rivals_by_limits.values()]
        if any(ceilings):
            # Padded to the width of an entry, a ceiling stands under the ratios.
            entry_width = _RATIO_WIDTH + (1 + _SPENT_WIDTH) * len(self._spending_fields)
            cells = [ceiling.ljust(entry_width) if ceiling else "" for ceiling in ceilings]
            table.append(["ceiling", *cells])
        return table

    def _means_of_algorithm(self, lines: list[FamilyRow], columns: list[str]) -> list[list[str]]:
        """Return one algorithm's part of that table: its ratios, and a row for each detail."""
        name = lines[0].label
        if lines[0].adaptive and name != "adaptive":  # one built-in algorithm has that name
            name += " (adaptive)"
        entries = {words.limits_or_target(line): self._mean_entry(line) for line in lines}
        rows = [[name, *(entries.get(column, "") for column in columns)]]

        details = {words.limits_or_target(line): words.details(self._run, line) for line in lines}
        for title in dict.fromkeys(itertools.chain(*details.values())):
            cells = [details.get(column, {}).get(title, "-") for column in columns]
            rows.append([f"  {title}", *cells])
        return rows

    def _mean_entry(self, line: FamilyRow) -> str:
        """Return a line's ratio, margin and spending, or else why it has none."""
        if line.ratio is None:
            # If nothing failed, the ratio is missing because the optimum is 0.
            return line.status.replace("ok", "undefined")
        if line.missed_target:
            return "missed"

        if line.failed:  # on some graphs of the family
            mark = "!"
        elif line.best:
            mark = "★"
        else:
            mark = ""
        entry = mark + words.ratio(line, self._places) + words.margin(line, self._places)
        for field in self._spending_fields:
            entry += " " + words.spent(line, field).rjust(_SPENT_WIDTH)
        return entry

    # The rows of each graph

    def _rows_by_graph(self, width: int) -> Iterator[Line]:
        """Yield a heading, tables and remarks for each graph and setting."""
        run = self._run
        introduced_graphs = set()
        for rows in grouped(run.rows, graph_and_setting_of).values():
            graph = rows[0].graph
            facts = run.graphs[graph]
            yield from self._heading(graph, words.graph_facts(facts), width)
            if graph not in introduced_graphs:
                introduced_graphs.add(graph)
                for note in facts.get("notes", ()):
                    if self._graphs_by_note[note] == [graph]:
                        yield from wrapped(note, width, DIM)
            if "vertices" in facts:  # else the graph could not be made
                yield from wrapped(words.setting(rows[0], facts) + _optimum_suffix(rows), width)

            if spans_years(rows[0]):
                yield from results_over_years(run, rows, self._winners, width)
                yield from failures_among(rows, width)
            else:
                yield from self._row_tables(rows, width)
            yield from self._notes_under(rows, width)
            yield []

    def _row_tables(self, rows: list[Row], width: int) -> Iterator[Line]:
        """Yield the tables of the one-shot rows, of the adaptive rows, and of their metrics."""
        rows_by_kind = grouped(rows, lambda row: row.adaptive)
        for _, same_kind in sorted(rows_by_kind.items()):
            table = RowTable(self._run, same_kind, width, self._places, self._spending_fields)
            yield []
            yield from table.lines(self._winners)

        if names := words.metric_names(rows):
            yield []
            yield from table_lines(_table_of_metrics(rows, names), width)

    # What concerns the whole run

    def _baseline_differences(self, width: int) -> Iterator[Line]:
        """Yield a table for each family and setting, of each ratio less the baseline's."""
        run = self._run
        subject = "result" if words.any_over_years(run.rows) else "ratio"
        heading = (
            f"Each {subject} less that of {run.settings['baseline']}; "
            "with 95% confidence all margins hold at once"
        )
        yield from wrapped(heading, width, BOLD)

        others = (line for line in self._standings.summary.lines if not is_baseline(run, line))
        for lines in grouped(others, graph_and_setting_of).values():
            yield from wrapped(f"{self._titles[lines[0].graph]}, {words.setting(lines[0])}", width)
            make_table = difference_cells if spans_years(lines[0]) else _table_of_differences
            yield from table_lines(make_table(lines, self._places), width)
            yield []

    def _ranking(self, width: int) -> Iterator[Line]:
        standings = self._standings
        for entries in standings.tables:
            yield from wrapped(ranking_title(entries), width, BOLD)
            yield from table_lines(ranking_cells(entries, self._places), width)
            yield []
        yield from wrapped(conclusions.headline(standings), width, BOLD)
        for sentence in conclusions.ceiling_sentences(standings):
            yield from wrapped(sentence, width)
        for omission in conclusions.omissions(standings, self._titles):
            yield from wrapped(omission, width)

    def _footnotes(self, width: int) -> Iterator[Line]:
        run = self._run
        summary = self._standings.summary
        yield from wrapped(published_sentence(run, summary.lines), width, BOLD)
        if self._winners:
            yield from wrapped(_star_legend(run), width, DIM)
        yield from wrapped(conclusions.undecided(summary), width, DIM)
        yield from wrapped(conclusions.method(run, self._standings), width, DIM)
        if words.any_over_years(run.rows):
            yield from wrapped("± is a 95% margin.", width, DIM)
        if not self._shows_rows and all(map(spans_years, run.rows)):
            yield from wrapped("--rows shows each instance.", width, DIM)
        elif not self._shows_rows:
            spent = " and the ".join(self._spending_fields)
            legend = (
                f"Each entry has the mean ratio, its 95% margin, and the {spent}. "
                "--rows shows each instance."
            )
            yield from wrapped(legend, width, DIM)

        for note in run.notes:
            yield from wrapped(f"note: {note}", width)
        for warning in remarks.warnings(run, self._titles):
            yield from wrapped(f"warning: {warning}", width, WARNING)


def _block_of(row: Row) -> Hashable:
    return row.graph if isinstance(row, FamilyRow) else graph_and_setting_of(row)


def _only_block_of(remark: remarks.Remark) -> Hashable | None:
    """Return the block that a remark is about, or ``None`` if it is about several."""
    block, *others = set(map(_block_of, remark.rows))
    return None if others else block


def _star_legend(run: Run) -> str:
    legend = "★ better than every rival at its budget, beyond chance"
    # Over years, both kinds of algorithm stand in one table, so a star may not be at the top.
    kinds = {row.adaptive for row in run.rows if spans_years(row)}
    if len(kinds) > 1:
        legend += "; one-shot and adaptive algorithms are no rivals of each other"
    return legend


def _optimum_suffix(rows: Sequence[Row]) -> str:
    """Return the optimum of rows that share a problem, as a text to put after their setting."""
    if spans_years(rows[0]):  # hindsight gets a sentence of its own
        return ""
    for row in rows:
        if row.optimum is not None:
            return f"; optimum {amount(row.optimum)}"
    return ""


def _table_of_metrics(rows: list[Row], names: list[str]) -> list[list[str]]:
    table = [["metrics", *names]]
    for row in rows:
        values = [amount(row.metrics.get(name)) for name in names]
        table.append([f"{row.label}, {words.limits_or_target(row)}", *values])
    return table


def _table_of_differences(lines: list[FamilyRow], places: int) -> list[list[str]]:
    """Return the differences from the baseline, with algorithms down and limits across."""
    columns = list(grouped(lines, words.limits_or_target))
    table = [["sparsifier", *columns]]
    for label, its_lines in grouped(lines, lambda line: line.label).items():
        cells = {words.limits_or_target(line): words.difference(line, places) for line in its_lines}
        table.append([label, *(cells.get(column, "") for column in columns)])
    return table
