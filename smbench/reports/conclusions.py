"""The sentences that sum up a run: who leads, what stayed open, what failed, and the method.

The terminal, the HTML page and the typeset tables all print them. They only put into words what
`study/runs/` has judged.

A *contest* compares the algorithms on one family of graphs, at one setting and under the same
limits. A `Standing` is one algorithm's entry in the ranking over all contests. A *one-shot*
algorithm is a sparsifier, and a *ceiling* is an upper bound on the ratio of any plan. A *setting*
is what makes problems on one graph differ, such as the chances and the rules.
"""

from collections.abc import Iterable, Iterator, Sequence

from smbench.base.errors import plural
from smbench.problem.rules.names import wording_of
from smbench.reports import words
from smbench.reports.formatting import count, duration
from smbench.reports.year_phrases import ratio_definition
from smbench.study.runs.rows import Row, Run, grouped, is_played, spans_years
from smbench.study.runs.standings import Standing, Standings
from smbench.study.runs.summary import Summary

# The headline mentions the leader's spending if it is over this many times the runner-up's.
_NOTABLE_SPENDING_FACTOR = 1.1
# A shorter setup gets no remark.
_NOTABLE_SETUP_SECONDS = 0.25


def headline(standings: Standings) -> str:
    """Return who leads the ranking under each of the rules, and whether that is beyond chance.

    It speaks of the one-shot algorithms, or of the adaptive ones if only those have rivals.
    """
    contested = (table for table in standings.tables if len(table) > 1)
    tables_by_kind = grouped(contested, lambda table: (table[0].rules, table[0].spans_years))
    has_several_rules = len({entry.rules for entry in standings.ranking}) > 1
    has_both_spans = len({entry.spans_years for entry in standings.ranking}) > 1

    verdicts = []
    for (rules, is_over_years), tables in tables_by_kind.items():
        conditions = [f"under the rules {rules}"] if has_several_rules else []
        if has_both_spans:
            conditions.append("over several match runs" if is_over_years else "in one match run")
        # An adaptive algorithm may well beat the leader of the one-shot ones, which come first.
        if is_over_years and not tables[0][0].adaptive and _has_adaptive(standings):
            conditions.append("among the one-shot algorithms")
        opening = "".join(f"{condition}, " for condition in conditions)
        verdicts.append(_who_leads(tables[0], opening[:1].upper() + opening[1:]))
    return " ".join(verdicts)


def _has_adaptive(standings: Standings) -> bool:
    return any(entry.adaptive for entry in standings.ranking)


def _who_leads(table: Sequence[Standing], opening: str) -> str:
    """Return the verdict on one table of the ranking, which has two entries or more.

    Its first sentence starts with ``opening``, which may be empty.
    """
    first, *others = table
    tied = [entry for entry in others if not entry.behind]  # not behind the first beyond chance
    if tied:
        names = ", ".join(f"{entry.label} ({entry.ratio:.3f})" for entry in (first, *tied))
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


def failures(run: Run) -> list[str]:
    """Return one sentence for each algorithm and each status with which it failed."""
    failed = (row for row in run.rows if row.status != "ok")
    sentences = []
    for (label, status), rows in grouped(failed, lambda row: (row.label, row.status)).items():
        first = rows[0]
        where = f"in {plural(len(rows), 'row')}, first on {first.graph}"
        sentences.append(f"{label}: {status} {where}: {first.message}")
    return sentences


def remarks(rows: Sequence[Row]) -> list[str]:
    """Return the notes that a reader of these rows needs, each once."""
    notes = dict.fromkeys(_setup_remarks(rows))  # used as a set that keeps its order
    for row in rows:
        for note in _remarks_on(row):
            notes[note] = None
    return list(notes)


def _setup_remarks(rows: Iterable[Row]) -> Iterator[str]:
    """Yield a remark for each algorithm whose time leaves out a long setup."""
    with_setup = filter(_has_notable_setup, rows)
    for label, its_rows in grouped(with_setup, lambda row: row.label).items():
        longest = duration(max(row.setup_seconds or 0 for row in its_rows))
        yield f"{label}: its time leaves out {longest} of setup, or of what only a first call costs"


def _has_notable_setup(row: Row) -> bool:
    """Return whether a user's algorithm spent at least as long on its setup as on a call.

    If the first call took longer than the others, the excess counts as setup too. For a slow
    algorithm a small excess is only chance, and for a built-in one it is only an import.
    """
    threshold = max(_NOTABLE_SETUP_SECONDS, row.seconds or 0)
    return row.package != "smbench" and (row.setup_seconds or 0) >= threshold


def _remarks_on(row: Row) -> Iterator[str]:
    """Yield the remarks on one row. Those that hold for its rivals too name no algorithm."""
    for note in row.notes:
        yield f"{row.label}: {note}"
    if row.status == "ok" and row.message:
        yield f"{row.label}: {row.message}"
    if row.target and row.target_reached and (row.ratio_low or 0) < row.target:
        yield f"{row.label}: the ratio reaches {row.target:g}, but its interval starts below that"
    if row.ceiling_note:
        # It says why there is no ceiling. Only an adaptive algorithm's note gets its name.
        yield f"{row.label}: {row.ceiling_note}" if row.adaptive else row.ceiling_note
    if row.least_budget:
        least = count(row.least_budget)
        yield f"no one-shot plan reaches {row.target:g} with a limit below {least}"
    if row.lacks_repeats:
        yield f"{row.label}: with one repeat, the interval leaves out its own randomness"
    if row.status == "ok" and row.ratio is None:
        yield "the optimum is 0, so no ratio is defined"


def method(run: Run, standings: Standings) -> str:
    """Return the footnote that says what the ratio is, and how this run measured it."""
    sampling = ", ".join(_sampling_phrases(run, standings)).capitalize()
    footnote = f"{_ratio_definition(run)} {sampling}."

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
