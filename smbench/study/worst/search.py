"""The search for the block graph with the lowest score: many hill climbs from random graphs.

A lower score is worse for the algorithm: see `scoring.py`. A *climb* holds one graph, and moves to
a random change of it whenever that scores lower. The search goes like this:

1. It scores random graphs, and starts climbs from the lowest.
2. It runs the climbs in *stages*. After each, only the better half goes on.
3. It scores the last climbs' graphs precisely, and simplifies the winner.

Scores are noisy, and the lowest of many is also the luckiest. So a graph must score low twice to be
taken, and only the later scores count. A *candidate* is a random graph or a change that is tried.
A *tiny* graph has a few single vertices: see `moves.py`. `finding.py` runs the search.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

from smbench.model.blocks import Blocks
from smbench.study.worst.moves import TINY_VERTICES, Moves, is_tiny
from smbench.study.worst.scoring import GraphScorer
from smbench.study.worst.simplifying import ROUGH_TOLERANCE, simplest_with_same_score

_RANDOM_SHARE = 0.25  # of the candidates; the others are changes
_TINY_SHARE = 0.25  # of the random ones
# One climb in this many is kept for a tiny graph, as those start far behind and may catch up.
_CLIMBS_PER_TINY = 8

_EFFORT_BY_CLIMBS = {32: 1, 16: 1, 8: 2, 4: 3, 2: 4}
"""The stages, as the number of climbs in each, with the effort of a graph's second score.

The effort grows because the differences between graphs shrink.
"""
_FEWEST_CHANGES = 12  # for each climb of a stage; a stage that would have fewer is left out

# Candidates are scored many at a time, which is here called a batch, and all decisions fall between
# two batches. Their sizes do not depend on the number of cores, so neither does the result.
_RANDOM_BATCH = 128
_SMALLEST_BATCH = 16  # of changes
_CHANGES_PER_CLIMB = 4  # in one batch

# The effort of the scores that choose the winner and confirm its simpler forms. It grows with the
# number of candidates, within this range.
_CANDIDATES_PER_EFFORT = 150
_LEAST_PRECISE_EFFORT = 3
_MOST_PRECISE_EFFORT = 30

# A climb's graph may fail when it is scored again. That counts as this score, which is above any
# real one but finite, so that the climb can still go on.
_SCORE_OF_A_FAILURE = 2.0


@dataclass
class _Climb:
    """One hill climb."""

    blocks: Blocks
    """The graph that it has reached."""
    scores: list[float]
    """That graph's scores so far."""

    @property
    def score(self) -> float:
        return sum(self.scores) / len(self.scores)


@dataclass(frozen=True)
class ClimbingSearch:
    """One search. Call `worst` once to run it."""

    scorer: GraphScorer
    moves: Moves
    candidates: int
    """How many graphs to try in all."""
    keep: Callable[[Blocks], None]
    """A function that is called with the worst graph so far."""

    def worst(self) -> Blocks | None:
        """Return the graph with the lowest score found, or ``None`` if none could be scored."""
        stages = self._stages()
        # Twice as many climbs start as the first stage has room for. Their second scores decide
        # which go on.
        climbs = self._start_climbs(2 * stages[0])
        for number, count in enumerate(stages):
            climbs = _leaders(climbs, count)
            self._run_stage(climbs, count, stages_left=len(stages) - number)

        winner = self._winner(climbs)
        if not winner:
            return None
        return self._simplified(winner)

    def _stages(self) -> list[int]:
        """Return the number of climbs in each stage for which there are enough candidates."""
        changes_per_stage = (1 - _RANDOM_SHARE) * self.candidates / len(_EFFORT_BY_CLIMBS)
        stages = [
            climbs for climbs in _EFFORT_BY_CLIMBS if climbs * _FEWEST_CHANGES <= changes_per_stage
        ]
        return stages or [min(_EFFORT_BY_CLIMBS)]

    @property
    def _precise_effort(self) -> int:
        effort = self.candidates // _CANDIDATES_PER_EFFORT
        return min(max(_LEAST_PRECISE_EFFORT, effort), _MOST_PRECISE_EFFORT)

    def _start_climbs(self, count: int) -> list[_Climb]:
        """Score the random graphs, and return climbs from the ``count`` lowest, scored anew."""
        scorer = self.scorer
        random_candidates = math.ceil(_RANDOM_SHARE * self.candidates)
        score_by_graph: dict[Blocks, float] = {}
        while scorer.tried < random_candidates and not scorer.has_timed_out:
            batch_size = min(_RANDOM_BATCH, random_candidates - scorer.tried)
            batch = [self._random_graph() for _ in range(batch_size)]
            scores = scorer.scores(batch, are_candidates=True)
            score_by_graph.update(zip(batch, scores, strict=True))

            lowest = min(score_by_graph, key=lambda blocks: score_by_graph[blocks])
            if score_by_graph[lowest] < math.inf:
                self.keep(lowest)

        all_starts = [_Climb(blocks, [score]) for blocks, score in score_by_graph.items()]
        graphs = [climb.blocks for climb in _leaders(all_starts, count)]
        second_scores = scorer.scores(graphs)
        return [
            _Climb(blocks, [min(score, _SCORE_OF_A_FAILURE)])
            for blocks, score in zip(graphs, second_scores, strict=True)
        ]

    def _random_graph(self) -> Blocks:
        has_room_only_for_tiny = self.moves.vertices <= TINY_VERTICES // 2
        tiny = has_room_only_for_tiny or self.moves.rng.random() < _TINY_SHARE
        return self.moves.random(tiny=tiny)

    def _run_stage(self, climbs: list[_Climb], count: int, stages_left: int) -> None:
        """Run the stage that is meant for ``count`` climbs, on its share of the candidates left."""
        scorer = self.scorer
        candidates_left = self.candidates - scorer.tried
        stop = scorer.tried + candidates_left // stages_left
        batch_size = max(_SMALLEST_BATCH, _CHANGES_PER_CLIMB * count)
        while climbs and scorer.tried < stop and not scorer.has_timed_out:
            proposals = self._propose(climbs, min(batch_size, stop - scorer.tried))
            self._decide(proposals, _EFFORT_BY_CLIMBS[count])
            self.keep(min(climbs, key=lambda climb: climb.score).blocks)

    def _propose(self, climbs: list[_Climb], batch_size: int) -> list[tuple[_Climb, Blocks]]:
        """Score a batch of changes, and return each climb's best change if that beats its graph."""
        # The climbs take turns, so those of one climb are `len(climbs)` apart in the batch.
        turns = itertools.islice(itertools.cycle(climbs), batch_size)
        changes = [self.moves.changed(climb.blocks) for climb in turns]
        scores = self.scorer.scores(changes, are_candidates=True)
        scored_changes = list(zip(scores, changes, strict=True))

        proposals = []
        for number, climb in enumerate(climbs):
            its_changes = scored_changes[number :: len(climbs)]
            if its_changes:
                score, change = min(its_changes, key=_rank)
                if score < climb.score:
                    proposals.append((climb, change))
        return proposals

    def _decide(self, proposals: list[tuple[_Climb, Blocks]], effort: int) -> None:
        """Score each climb's graph and its proposed change again, and move if that is lower."""
        graphs = []
        for climb, change in proposals:
            graphs += [climb.blocks, change]
        scores = self.scorer.scores(graphs, effort)

        for number, (climb, change) in enumerate(proposals):
            graph_score, change_score = scores[2 * number : 2 * number + 2]
            climb.scores.append(min(graph_score, _SCORE_OF_A_FAILURE))
            if change_score < climb.score:
                climb.blocks = change
                climb.scores = [change_score]

    def _winner(self, climbs: list[_Climb]) -> Blocks | None:
        """Return the lowest of the climbs' graphs and their enlarged forms, by precise scores."""
        finalists = []
        for climb in climbs:
            finalists += [climb.blocks, self.moves.enlarged(climb.blocks)]
        scores = self.scorer.scores(finalists, self._precise_effort)
        if not finalists:
            return None
        score, winner = min(zip(scores, finalists, strict=True), key=_rank)
        return winner if score < math.inf else None

    def _simplified(self, winner: Blocks) -> Blocks:
        """Return the winner simplified, and then enlarged if that clearly lowers its score."""
        simplest = simplest_with_same_score(self.scorer, winner, self._precise_effort)
        # The kinds that were dropped have left room for more vertices.
        larger = self.moves.enlarged(simplest)
        score, larger_score = self.scorer.scores([simplest, larger], self._precise_effort)
        return larger if larger_score < score - ROUGH_TOLERANCE else simplest


def _rank(scored: tuple[float, Blocks]) -> tuple[float, int]:
    """Return a key that sorts by score, and then by size.

    Scores can be equal, as where a faulty algorithm has the ratio 0 on many graphs.
    """
    score, blocks = scored
    return score, blocks.n


def _leaders(climbs: list[_Climb], count: int) -> list[_Climb]:
    """Return the ``count`` climbs that go on: the lowest, with some places kept for tiny graphs."""
    scored = [climb for climb in climbs if climb.score < math.inf]
    ranked = sorted(scored, key=lambda climb: _rank((climb.score, climb.blocks)))
    tiny = [climb for climb in ranked if is_tiny(climb.blocks)]
    favoured = tiny[: count // _CLIMBS_PER_TINY]

    # The favoured come first, so they are sure of a place. Of the climbs that have reached the same
    # graph, only one goes on.
    climb_by_graph = {climb.blocks: climb for climb in [*favoured, *ranked]}
    return list(climb_by_graph.values())[:count]
