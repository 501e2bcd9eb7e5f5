"""The sentences that sum up a run: who leads, what stayed open, what failed, and the method.

The terminal, the HTML page and the typeset tables all print them. They only put into words what
`study/runs/` has judged.

A *contest* compares the algorithms on one family of graphs, at one setting and under the same
limits. A `Standing` is one algorithm's entry in the ranking over all contests. A *one-shot*
algorithm is a sparsifier, and a *ceiling* is an upper bound on the ratio of any plan. A *setting*
is what makes problems on one graph differ, such as the chances and the rules.
"""

from collections.abc import Iterable, Iterator, Sequence
from statistics import fmean

from smbench.base.errors import plural, some_of
from smbench.problem.ceiling.effort import CONFIDENCE
from smbench.problem.rules.names import wording_of
from smbench.reports import words
from smbench.reports.titles import Titles
from smbench.reports.year_phrases import ratio_definition
from smbench.study.runs.rows import Run, grouped, is_played, spans_years
from smbench.study.runs.standings import Standing, Standings, note_on_contests
from smbench.study.runs.summary import Summary

# The headline mentions the leader's spending if it is over this many times the runner-up's.
_NOTABLE_SPENDING_FACTOR = 1.1
# A longer list of algorithms that are level keeps only its first few, and counts the others.
_MOST_TIED_NAMED = 6
_FIRST_FEW = 3
_CEILING_LEGEND = f"Each ceiling is an upper bound that holds with {CONFIDENCE:.0%} confidence."

# A smaller distance from the ceiling does not show in three decimal places.
_LEAST_GAP_TO_CEILING = 0.0005


def scope(run: Run, titles: Titles) -> str:
    """Return a sentence on what a run compared. What all its rows share is named."""
    ordinary = [name for name, facts in run.graphs.items() if not facts.get("hard")]
    families = list(grouped(ordinary, run.family_of))
    graphs = plural(len(ordinary), "graph")
    if len(ordinary) == 1:
        graphs = titles[ordinary[0]]
    elif len(families) == 1:
        graphs += f" of the family {titles[families[0]]}"
    elif len(families) < len(ordinary):
        graphs += f" of {len(families):,} families"
    if hard := len(run.graphs) - len(ordinary):
        graphs += f" and {plural(hard, 'hard graph')}"

    algorithms = plural(len({row.label for row in run.rows}), "algorithm")
    phrases = [f"{algorithms} on {graphs}"]
    for words_for in words.setting, words.limits_or_target:
        texts = set(map(words_for, run.rows))
        if len(texts) == 1:
            phrases += texts
    return f"{'; '.join(phrases)}; {plural(len(run.rows), 'row')}."


def headline(standings: Standings) -> str:
    """Return the `verdicts` as one paragraph."""
    return " ".join(verdicts(standings))


def verdicts(standings: Standings) -> list[str]:
    """Return who leads the ranking under each of the rules, and whether that is beyond chance.

    It speaks of the one-shot algorithms, or of the adaptive ones if only those have rivals.
    """
    sentences = []
    for table in _first_of_each_kind(table for table in standings.tables if len(table) > 1):
        first = table[0]
        conditions = _conditions_of(first, standings)
        # An adaptive algorithm may well beat the leader of the one-shot ones, which come first.
        if first.spans_years and not first.adaptive and _has_adaptive(standings):
            conditions.append("among the one-shot algorithms")
        sentences.append(_who_leads(table, _opening(conditions)))
    return sentences


def _first_of_each_kind(tables: Iterable[list[Standing]]) -> list[list[Standing]]:
    """Return the first table for each of the rules, in one match run and over several."""
    tables_by_kind = grouped(tables, lambda table: (table[0].rules, table[0].spans_years))
    return [of_kind[0] for of_kind in tables_by_kind.values()]


def _conditions_of(entry: Standing, standings: Standings) -> list[str]:
    """Return the phrases that tell the kind of an entry's table from the other kinds."""
    conditions = []
    if len({other.rules for other in standings.ranking}) > 1:
        conditions.append(f"under the rules {entry.rules}")
    if len({other.spans_years for other in standings.ranking}) > 1:
        conditions.append("over several match runs" if entry.spans_years else "in one match run")
    return conditions


def _opening(phrases: list[str]) -> str:
    """Return phrases as the start of a sentence, each with a comma after it."""
    return _with_capital("".join(f"{phrase}, " for phrase in phrases))


def _with_capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _has_adaptive(standings: Standings) -> bool:
    return any(entry.adaptive for entry in standings.ranking)


def _who_leads(table: Sequence[Standing], opening: str) -> str:
    """Return the verdict on one table of the ranking, which has two entries or more.

    Its first sentence starts with ``opening``, which may be empty.
    """
    first, *others = table
    tied = [entry for entry in others if not entry.behind]  # not behind the first beyond chance
    if tied:
        with_ratios = [f"{entry.label} ({entry.ratio:.3f})" for entry in (first, *tied)]
        is_long = len(with_ratios) > _MOST_TIED_NAMED
        names = some_of(with_ratios, _FIRST_FEW if is_long else _MOST_TIED_NAMED)
        start = f"{opening}no" if opening else "No"
        return (
            f"{start} algorithm is best beyond chance. "
            f"These cannot be told apart by their mean ratios: {names}."
        )

    second = others[0]
    lead = (
        f"{opening}{first.label} ranks first, with a mean ratio of {first.ratio:.3f} "
        f"against {second.ratio:.3f} for {second.label}. That lead is beyond chance"
    )
    contests = plural(first.contests, "contest")
    caveat = _spending_caveat(first, second)
    if not first.wins:
        return f"{lead} over all {contests} together, though in no single one.{caveat}"
    return f"{lead}. It wins {first.wins:,} of {contests} and loses {first.losses:,}.{caveat}"


def _spending_caveat(first: Standing, second: Standing) -> str:
    """Return a sentence to append if the leader spent much more than the runner-up.

    Equal limits need not mean equal spending: under a limit on degree, one plan may have far more
    tests than another.
    """
    field = words.spending_fields([first, second])[-1]  # the cost, if the study has costs
    first_spent = getattr(first, field) or 0
    second_spent = getattr(second, field) or 0
    if first_spent <= _NOTABLE_SPENDING_FACTOR * second_spent:
        return ""
    did_more = "cost more" if field == "cost" else "made more tests"
    measure = "a run" if first.spans_years else "on average"
    return (
        f" But it {did_more}: {words.spent(first, field)} {measure}, "
        f"against {words.spent(second, field)}."
    )


def ceiling_sentences(standings: Standings) -> list[str]:
    """Return how far the leader is below the ceiling, under each of the rules that have one."""

    def has_ceiling(table: list[Standing]) -> bool:
        return any(line.ceiling is not None for line in standings.lines_of(table[0]))

    # Under the rules commit, one ceiling bounds both plans and adaptive algorithms. The room that
    # is left then shows in the better of their two leaders.
    bounded = filter(has_ceiling, standings.tables)
    best_first = sorted(bounded, key=lambda table: -table[0].ratio)
    leaders = [table[0] for table in _first_of_each_kind(best_first)]
    return [_ceiling_sentence(leader, standings) for leader in leaders]


def _ceiling_sentence(leader: Standing, standings: Standings) -> str:
    lines = standings.lines_of(leader)
    bounded = [line for line in lines if line.ceiling is not None]
    ceiling = fmean(line.ceiling or 0 for line in bounded)
    ratio = fmean(line.ratio or 0 for line in bounded)
    # The gap is that between the numbers as they are shown, of which the ceiling is rounded up.
    gap = float(words.upper_bound(ceiling)) - round(ratio, 3)
    # A ratio is an estimate, so it may even lie a little above the ceiling.
    is_level = ceiling - ratio < _LEAST_GAP_TO_CEILING
    distance = "level with it" if is_level else f"about {gap:.3f} below it"

    conditions = _conditions_of(leader, standings)
    subject = "algorithm" if leader.adaptive else "one-shot plan"
    bound = f"no {subject} can pass a mean ratio of {words.upper_bound(ceiling)}"
    if len(bounded) == len(lines):
        if len(standings.ranking) == 1 and len(lines) > 1:  # its mean is shown nowhere else
            conditions.append(f"over all {len(lines):,} contests")
        return _with_capital(f"{_opening(conditions)}{bound}, and {leader.label} is {distance}.")

    # The leader's mean over all contests is another number, and may well be above this ceiling.
    share = f"the ceiling is known in only {len(bounded):,} of {len(lines):,} contests"
    there = f"There, {bound}, and {leader.label} is {distance}, at {ratio:.3f}."
    return _with_capital(f"{_opening(conditions)}{share}. {there}")


def omissions(standings: Standings, titles: Titles) -> list[str]:
    """Return the sentences on what the ranking leaves out. Contests left out share one."""
    notes = standings.notes
    if standings.left_out:
        one_by_one = [note_on_contests({name: count}) for name, count in standings.left_out.items()]
        by_title = {titles[name]: count for name, count in standings.left_out.items()}
        notes = [note_on_contests(by_title), *(note for note in notes if note not in one_by_one)]
    return [f"The ranking {note}." for note in notes]


def undecided(summary: Summary) -> str:
    """Return how many contests had no winner, and what sample would decide them.

    The text is empty if every contest had a winner.
    """
    if not summary.needs:
        return ""

    # A need is a pair such as ("trials", 800), or None if no sample would be large enough.
    remedies = []
    needs_by_unit = grouped(filter(None, summary.needs), lambda need: need[0])
    for unit, needs in needs_by_unit.items():
        sizes = sorted(size for _, size in needs)
        middle = len(sizes) // 2
        # The median size is enough for its own contest, and for those that need less.
        remedies.append(f"about {sizes[middle]:,} {unit} would decide {middle + 1:,}")
    if too_close := summary.needs.count(None):
        remedies.append(f"in {too_close:,} the first two are too close for any sample")

    contests = plural(summary.contests, "contest")
    return f"{len(summary.needs):,} of {contests} had no winner: {'; '.join(remedies)}."


def failures(run: Run, titles: Titles) -> list[str]:
    """Return one sentence for each algorithm and each status with which it failed."""
    failed = (row for row in run.rows if row.status != "ok")
    sentences = []
    for (label, status), rows in grouped(failed, lambda row: (row.label, row.status)).items():
        first = rows[0]
        where = f"in {plural(len(rows), 'row')}, first on {titles[first.graph]}"
        sentences.append(f"{label}: {status} {where}: {first.message}")
    return sentences


def method(run: Run, standings: Standings) -> str:
    """Return the footnote that says what the ratio is, and how this run measured it."""
    sampling = ", ".join(_sampling_phrases(run, standings)).capitalize()
    footnote = f"{_ratio_definition(run)} {sampling}."

    if any(row.ceiling is not None for row in run.rows):
        footnote += f" {_CEILING_LEGEND}"
    if run.merged:
        sources = ", ".join(
            f"{source['used']:,} of the {plural(source['rows'], 'row')} of {source['name']}"
            for source in run.merged
        )
        footnote += f" Merged on the problems that all runs share, from {sources}."
    if any(entry.hard is not None for entry in standings.ranking):
        footnote += " Hard: the lowest ratio on the hard graphs, which are not in the mean."
    return footnote


def _ratio_definition(run: Run) -> str:
    """Return what the ratio is: in one match run, over several, or both if the study has both."""
    over_years = [row for row in run.rows if spans_years(row)]
    # Each of the rules has a phrase for what may be matched under it.
    phrases = dict.fromkeys(wording_of(row.rules) for row in run.rows if not spans_years(row))
    among = " or ".join(phrases) or wording_of("confirmed")
    of_one_run = f"Ratio: expected matching {among}, over the optimum."
    if not over_years:
        return of_one_run

    definition = ratio_definition(over_years)
    if not phrases:
        return f"Ratio: {definition}"
    return f"{of_one_run} Over several match runs: {definition}"


def _sampling_phrases(run: Run, standings: Standings) -> Iterator[str]:
    """Yield the trials, the repeats and the seed, and then whatever was unusual in the scoring."""
    trials = [row.trials for row in run.rows if row.trials]
    if run.settings.get("exact"):
        yield "all realizations enumerated"
    elif trials:
        yield _count_range(trials, "trial")

    repeats = [row.repeats for row in run.rows if row.repeats and not is_played(row)]
    if repeats:
        yield _count_range(repeats, "repeat")

    fresh = "fresh " if run.settings.get("fresh") else ""
    seed = run.settings.get("seed")
    yield f"several {fresh}seeds" if seed is None else f"{fresh}seed {seed}"
    if run.settings.get("engine", "numba") != "numba":
        yield f"scored by {run.settings['engine']}"
    if standings.slack:  # the largest share by which a packing may have fallen short of the best
        yield f"gap {standings.slack:g}"


def _count_range(counts: list[int], noun: str) -> str:
    """Return a text such as ``200 trials``, or ``200 to 800 trials`` if the counts differ."""
    low, high = min(counts), max(counts)
    if low == high:
        return plural(high, noun)
    return f"{low:,} to {plural(high, noun)}"
