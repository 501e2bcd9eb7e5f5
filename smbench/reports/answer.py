"""The answer of a run: a few sentences, and the values of the one figure that goes with them.

The page and the notebook open with it, and a large study's overview in the terminal ends with it.
The figure has a *mark* for each algorithm, which is a value with a bar around it. What it shows
depends on the study:

- If algorithms are ranked, it is their mean ratios, with the *ceiling* that no plan can pass.
- If the study has targets, it is the limits that reach them.
- Otherwise it is the ratios as they are, without a ranking.

A *contest* compares the algorithms on one family of graphs, at one setting and under the same
limits. A *line* of the summary is one algorithm's result there.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import NamedTuple

from smbench.base.errors import plural
from smbench.reports import conclusions, words
from smbench.reports.formatting import amount, count, fraction
from smbench.reports.ranking_table import ranking_title
from smbench.reports.titles import Titles
from smbench.reports.year_phrases import BOUND_REMARK
from smbench.study.runs.rows import Run, grouped, is_contest, per_run
from smbench.study.runs.standings import Standing, Standings
from smbench.study.runs.summary import FamilyRow

_MOST_SINGLE_LINES = 16  # more lines than this share their marks
_RANGE_CAPTION = "A dot is a mean, and its bar runs from the lowest value to the highest."


class Mark(NamedTuple):
    """One row of the figure."""

    label: str
    value: float | None
    """Where its dot stands. It has none if it missed a target."""
    low: float
    high: float
    text: str
    """The value in words."""
    spent: str
    """What was spent for it, such as ``103 tests``."""
    is_behind: bool = False
    """Whether the first of its group is ahead of it beyond chance."""
    ceiling: float | None = None
    """Its own ceiling, if its group is of several contests and so has none."""


class MarkGroup(NamedTuple):
    """Marks that can be compared with each other."""

    title: str
    marks: list[Mark]
    ceiling: float | None = None


@dataclass(frozen=True)
class Answer:
    """The sentences and the figure. A run in which no row has a ratio has no groups."""

    verdicts: list[str]
    """Who leads, or what else the run found."""
    groups: list[MarkGroup] = field(default_factory=list)
    quantity: str = ""
    """What the marks' values are."""
    caption: str = ""
    on_ceilings: list[str] = field(default_factory=list)
    """How far the leaders are from the ceiling."""


def answer_of(run: Run, standings: Standings, titles: Titles) -> Answer:
    """Return a run's answer. The graphs that the setting ``hard`` added have no part in it."""
    lines = [line for line in standings.summary.lines if not run.is_hard(line)]
    if len(standings.ranking) > 1:
        return _ranked_answer(run, standings)
    if any(line.target for line in lines):
        return _answer_to_targets(run, lines)
    if measured := [line for line in lines if line.ratio is not None]:
        return _unranked_answer(run, standings, measured, titles)
    return Answer(["No row has a ratio."])


# A ranking


def _ranked_answer(run: Run, standings: Standings) -> Answer:
    places = words.decimal_places(run)
    tables = standings.tables
    groups = [
        MarkGroup(ranking_title(table), _marks_of(table, places), _mean_ceiling(standings, table))
        for table in tables
    ]

    caption = ["Bars are 95% intervals."]
    if any(line.lacks_repeats for entry in standings.ranking for line in standings.lines_of(entry)):
        caption.append(
            "With one repeat they leave out an algorithm's own randomness, "
            "so a gap between them may still be chance."
        )
    if any(entry.behind for entry in standings.ranking):
        caption.append("A hollow dot is behind the first of its group beyond chance.")
    if len({entry.adaptive for entry in standings.ranking}) > 1:
        caption.append(
            "Adaptive algorithms see some outcomes before they test more, so they are ranked apart."
        )
    on_ceilings = conclusions.ceiling_sentences(standings)
    undrawn = [group for group in groups if group.ceiling is None]
    if 0 < len(undrawn) < len(groups):
        caption.append("A ceiling holds only for the group in which it is drawn.")
    elif undrawn and on_ceilings:
        caption.append("No ceiling is drawn, as some of these contests have none.")

    verdicts = conclusions.verdicts(standings)
    if not verdicts:
        verdicts = ["Each algorithm is the only one of its kind, so none has a rival."]
    return Answer(verdicts, groups, "mean ratio", " ".join(caption), on_ceilings)


def _marks_of(table: Sequence[Standing], places: int) -> list[Mark]:
    marks = []
    for entry in table:
        text = f"{fraction(entry.ratio, places)} {words.margin(entry, places)}"
        spent = _spent([entry.worst_at], entry.queries, entry.cost)
        interval = entry.ratio_low, entry.ratio_high
        marks.append(Mark(entry.label, entry.ratio, *interval, text, spent, entry.behind))
    return marks


def _mean_ceiling(standings: Standings, table: Sequence[Standing]) -> float | None:
    """Return a table's mean ceiling, if all its algorithms have one in every contest."""
    ceilings = []
    for entry in table:
        its_ceilings = [line.ceiling for line in standings.lines_of(entry)]
        if None in its_ceilings:
            return None
        ceilings.append(fmean(ceiling or 0 for ceiling in its_ceilings))
    return max(ceilings)


def _spent(lines: Sequence[FamilyRow], tests: float, cost: float | None) -> str:
    spent = f"{count(tests)} tests" if cost is None else f"cost {amount(cost)}"
    return f"{spent} a run" if words.any_over_years(lines) else spent


def _mean_spent(lines: Sequence[FamilyRow]) -> str:
    tests = fmean(per_run(line, "queries") or 0 for line in lines)
    cost = fmean(per_run(line, "cost") or 0 for line in lines)
    return _spent(lines, tests, cost if "cost" in words.spending_fields(lines) else None)


# Targets


def _answer_to_targets(run: Run, lines: list[FamilyRow]) -> Answer:
    quantity = words.found_limit_title(run).removesuffix(" found")
    groups = []
    verdicts = []
    by_target = grouped(lines, lambda line: (line.target or 0, line.adaptive))
    has_one_shot = not all(line.adaptive for line in lines)
    for (target, is_adaptive), rivals in sorted(by_target.items()):
        lines_by_label = grouped(rivals, lambda line: line.label)
        cases = max(map(len, lines_by_label.values()))
        marks = [_limit_mark(its_lines, cases) for its_lines in lines_by_label.values()]
        marks.sort(key=lambda mark: (mark.value is None, mark.value))

        subject = "Adaptive algorithms, to" if is_adaptive else "To"
        groups.append(MarkGroup(f"{subject} reach {target:g}, over {plural(cases, 'case')}", marks))
        if not (is_adaptive and has_one_shot):
            verdicts.append(_verdict_on_target(target, marks, quantity))

    caption = (
        f"{_RANGE_CAPTION} A case is a family of graphs at one setting. "
        "Lower is better, but a small difference may be chance."
    )
    return Answer(verdicts, groups, f"mean {quantity}", caption)


def _limit_mark(lines: list[FamilyRow], cases: int) -> Mark:
    """Return an algorithm's mean limit, if it reached the target in all the ``cases``.

    A mean over fewer would leave out the hardest, and so look too good.
    """
    label = lines[0].label
    limits = [line.limit_found for line in lines if line.limit_found and not line.failed]
    if len(limits) < cases:
        return Mark(label, None, 0, 0, f"missed {cases - len(limits):,} of {cases:,}", "")
    mean = fmean(limits)
    return Mark(label, mean, min(limits), max(limits), count(mean), _mean_spent(lines))


def _verdict_on_target(target: float, marks: list[Mark], quantity: str) -> str:
    first, *others = marks
    if first.value is None:
        return f"No algorithm reaches {target:g} in every case."
    start = f"To reach {target:g}, {first.label} needs a {quantity} of {first.text} on average"
    if not others:
        return f"{start}."
    if others[0].value is None:
        return f"{start}, and no rival reaches it in every case."
    return f"{start}. The next is {others[0].label}, with {others[0].text}."


# Neither


def _unranked_answer(
    run: Run, standings: Standings, lines: list[FamilyRow], titles: Titles
) -> Answer:
    places = words.decimal_places(run)
    aspects = varying_aspects(lines, titles) or [lambda line: line.label]

    def name_of(line: FamilyRow) -> str:
        return ", ".join(aspect(line) for aspect in aspects)

    if len(lines) <= _MOST_SINGLE_LINES:
        marks = [_line_mark(name_of(line), line, places) for line in lines]
        caption = "Bars are 95% intervals."
    else:
        shared = grouped(lines, aspects[0])
        marks = [_range_mark(name, its_lines, places) for name, its_lines in shared.items()]
        caption = _RANGE_CAPTION

    lowest = min(lines, key=lambda line: line.ratio or 0)
    highest = max(lines, key=lambda line: line.ratio or 0)
    span = (
        f"from {words.ratio(lowest, places)} ({name_of(lowest)}) "
        f"to {words.ratio(highest, places)} ({name_of(highest)})"
    )
    if len(lines) == 1:
        verdict = f"{lowest.label} has a ratio of {marks[0].text}."
    elif len({line.label for line in lines}) == 1:
        verdict = f"The ratio of {lowest.label} runs {span}."
    elif all(map(is_contest, lines)):
        verdict = f"The algorithms finished no contest together. Their ratios run {span}."
    else:
        verdict = f"Without equal limits, the algorithms are not ranked. Their ratios run {span}."

    if any(mark.ceiling is not None for mark in marks):
        caption += " A dashed line is a ceiling."
    if any(line.optimum_is_bound for line in lines):
        caption += f" {BOUND_REMARK}"
    groups = [MarkGroup("Ratios, without a ranking", marks)]
    return Answer([verdict], groups, "ratio", caption, conclusions.ceiling_sentences(standings))


def varying_aspects(lines: Sequence[FamilyRow], titles: Titles) -> list[Callable[[FamilyRow], str]]:
    """Return a function that words each of the algorithm, family, setting and limits that vary."""
    aspects: list[Callable[[FamilyRow], str]] = [
        lambda line: line.label,
        lambda line: titles[line.graph],
        words.setting,
        words.limits_or_target,
    ]
    return [aspect for aspect in aspects if len(set(map(aspect, lines))) > 1]


def _line_mark(name: str, line: FamilyRow, places: int) -> Mark:
    text = f"{words.ratio(line, places)} {words.margin(line, places)}"
    interval = line.ratio_low or 0, line.ratio_high or 0
    return Mark(name, line.ratio, *interval, text, _mean_spent([line]), ceiling=line.ceiling)


def _range_mark(name: str, lines: list[FamilyRow], places: int) -> Mark:
    ratios = [line.ratio or 0 for line in lines]
    mean = fmean(ratios)
    return Mark(name, mean, min(ratios), max(ratios), fraction(mean, places), _mean_spent(lines))
