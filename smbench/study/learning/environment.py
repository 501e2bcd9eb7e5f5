"""The benchmark's game as an environment of Gymnasium, for learning a policy.

An *episode* is one trial of one case, both drawn at `Environment.reset`. `game.py` says what the
learner sees and may do, and `cases.py` defines *case* and *hidden seed*. The environment adds what
the learner does not see: which edges exist, and what its tests are worth.

The rewards add up to the trial's value in a study. To help learning, they do not all wait for the
end. A test that passes is rewarded by the change in the *secured weight*: what the rules would
match for certain if no further edge existed. That says nothing about any untested edge. The last
step adds whatever is still missing.
"""

import functools
from typing import Any, NamedTuple

import gymnasium
import numpy as np

from smbench.base.errors import InputError, unknown
from smbench.base.seeds import digest_of, stream_from
from smbench.kernels.packing.clock import limiting
from smbench.model.arrays import Bools, Ints
from smbench.model.graph import Graph
from smbench.model.limits import Limits
from smbench.problem.oracle import Referee
from smbench.problem.plan_checks import checked_plan
from smbench.problem.problem import Problem
from smbench.problem.trials import DrawnTrials
from smbench.registry.programs.finding import Program
from smbench.study.learning.cases import Candidate, Case, Cases, hidden_seed_of
from smbench.study.learning.game import FAILED, Game, Observation, Size
from smbench.study.study import Study
from smbench.workers.calling import AlgorithmCaller
from smbench.workers.plugin_calls import global_generators_restored

_NAME = "smbench/StochasticMatching-v0"
_ONLY_TRIAL = range(1)  # each episode has a stream of its own


class _Episode(NamedTuple):
    """All that is drawn at the start of an episode."""

    case: Case
    hidden_seed: int
    """It decides what the truth draws, and serves as the random stream of the trial."""
    problem: Problem
    world: Bools
    """A mask of the edges that exist."""
    present: Bools | None
    """A mask of the vertices that exist, if an algorithm could check those."""


class _Actions(gymnasium.spaces.Discrete):
    """A space whose `sample` also takes a mask of booleans. Gymnasium's own wants integers."""

    def sample(self, mask: Any = None, *arguments: Any, **keywords: Any) -> Any:
        """Return a random action, from among those in the mask if there is one."""
        as_integers = None if mask is None else np.asarray(mask, np.int8)
        return super().sample(as_integers, *arguments, **keywords)


class Environment(gymnasium.Env[Observation, Any]):
    """A ``gymnasium.Env``, as `environment` returns it. Each episode is one trial.

    An action is the id of the edge to test next, and the last action stops. An action that the mask
    forbids ends the episode too, and so does a test after which no other is allowed. The rewards of
    an episode add up to the weight that is matched in the end.

    Example:
        >>> import smbench
        >>> env = smbench.environment("karate", queries=5)
        >>> env.action_space.n.item()  # one for each edge, and one to stop
        79
    """

    def __init__(self, study: Study, render_mode: None = None) -> None:
        self._cases = Cases(study)
        self._time_limit = study.time_limit
        self._episode: _Episode | None = None
        self._game: Game | None = None
        self._reward_so_far = 0.0
        self._is_over = False
        self._teacher: tuple[Any, Candidate] | None = None
        """The algorithm that `demonstrate` was last given, which then needs no second setup."""

        problems = [self._cases.problem(case, hidden_seed=0) for case in self._cases.all]
        # Gymnasium has no space for an empty array.
        most_vertices = max(1, *(problem.graph.n for problem in problems))
        most_edges = max(1, *(problem.graph.m for problem in problems))
        self._size = Size(most_vertices, most_edges)

        games = list(map(self._new_game, self._cases.all, problems))
        self.action_space = _Actions(most_edges + 1)
        self.observation_space = _space_of(games)
        # With this, Gymnasium can make the same environment again.
        make_again = functools.partial(Environment, study)
        self.spec = gymnasium.envs.registration.EnvSpec(_NAME, entry_point=make_again)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the teacher and the episode's problem, as a truth may hold local functions."""
        episode = self._episode
        case_and_seed = None if episode is None else (episode.case, episode.hidden_seed)
        return vars(self) | {"_episode": case_and_seed, "_teacher": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if state["_episode"] is not None:
            self._episode = self._draw_episode(*state["_episode"])

    @property
    def graph(self) -> Graph:
        """The graph of the present episode, with the chances that an algorithm is told."""
        _, game = self._present()
        return game.graph

    @property
    def limits(self) -> Limits:
        """The limits of the present episode."""
        _, game = self._present()
        return game.limits

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start an episode: draw one of the graphs and limits, and a trial on that.

        Args:
            seed: Decides this episode and the later ones. No seed gives the trials of a study.
            options: With ``{"graph": name}``, the episode is on the graph of that name.

        Returns:
            The first observation, and a dictionary with the ``action_mask`` and the name of the
            ``graph``.

        Raises:
            InputError: If no graph has that name, or there is another option.

        Example:
            >>> import smbench
            >>> env = smbench.environment("karate", queries=5)
            >>> observation, info = env.reset(seed=1)
            >>> observation["size"].tolist(), info["graph"]
            ([34, 78], 'karate')
        """
        super().reset(seed=seed)
        options = options or {}
        for key in options.keys() - {"graph"}:
            raise InputError(unknown("option", str(key), ["graph"]))
        cases = self._cases_on(options.get("graph"))
        case = cases[self.np_random.integers(len(cases))]
        hidden_seed = hidden_seed_of(stream_from(self.np_random), "environment")

        self._episode = self._draw_episode(case, hidden_seed)
        self._game = self._new_game(case, self._episode.problem)
        self._reward_so_far = 0.0
        self._is_over = False
        return self._game.observation(), self._info()

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Test one edge, or stop. After the end of an episode, a step changes nothing.

        Args:
            action: The id of an edge, or the last action.

        Returns:
            The observation, the reward, whether the episode has ended, ``False`` as it is never cut
            short, and a dictionary as from `reset`.

        Raises:
            InputError: If the action is no whole number from 0, or `reset` has not been called.

        Example:
            >>> import smbench
            >>> pair = smbench.Graph(2, [0], [1], weight=3, p_edge=1, p_vertex=1)
            >>> env = smbench.environment(pair, degree=1)
            >>> _ = env.reset()
            >>> observation, reward, has_ended, _, info = env.step(0)
            >>> observation["outcome"].tolist(), reward, has_ended
            ([1], 3.0, True)
        """
        episode, game = self._present()
        edge = game.edge_of(action)
        reward = 0.0
        if not self._is_over:
            if edge is not None:
                game.record(edge, episode.world[edge])
            self._is_over = edge is None or game.is_over
            if self._is_over or episode.world[edge]:
                reward = self._new_reward()
        return game.observation(), reward, self._is_over, False, self._info()

    def action_masks(self) -> Bools:
        """Return which actions are allowed now. It is the ``action_mask`` of the last step.

        Returns:
            A boolean for each action. An edge is allowed if it is untested, and if the limits and
            the rules let it be tested next. The last action, which stops, always is.

        Raises:
            InputError: If `reset` has not been called.

        Example:
            >>> import smbench
            >>> env = smbench.environment(smbench.Graph(4, [0, 1, 2], [1, 2, 3]), degree=1)
            >>> _ = env.reset()
            >>> _ = env.step(0)
            >>> env.action_masks().tolist()
            [False, False, True, True]
        """
        _, game = self._present()
        mask = game.mask()
        if self._is_over:
            mask[:-1] = False
        return mask

    def demonstrate(self, algorithm: Any) -> list[int]:
        """Return the actions that an algorithm takes in the present episode, from its start.

        The algorithm learns only the outcomes of its own tests, as in a study. The episode does not
        move on: pass the actions to `step`, to get the observations that go with them.

        Args:
            algorithm: The teacher, in any form that `run` takes, such as ``"adaptive"``.

        Returns:
            Its tests in their order, and then the last action if the episode would still go on.

        Raises:
            InputError: If `reset` has not been called, or the algorithm does not apply, or it
                checks vertices, for which there is no action.
            PluginError: If the algorithm fails, or breaks a limit.

        Example:
            >>> import smbench
            >>> env = smbench.environment("karate", queries=20)
            >>> _ = env.reset(seed=1)
            >>> rewards = [env.step(action)[1] for action in env.demonstrate("adaptive")]
            >>> sum(rewards) > 0
            True
        """
        episode, _ = self._present()
        game = self._new_game(episode.case, episode.problem)
        for edge in self._tests_of(algorithm, episode).tolist():
            # Under the rules commit, a plan has edges that are skipped.
            if game.edge_of(edge) is not None:
                game.record(edge, episode.world[edge])

        actions: list[int] = game.tests.tolist()
        has_ended_by_itself = bool(actions) and game.is_over
        return actions if has_ended_by_itself else [*actions, self._size.edges]

    def _tests_of(self, algorithm: Any, episode: _Episode) -> Ints:
        """Call an algorithm in this process, and return the edges that it tests in an episode."""
        if self._teacher is None or self._teacher[0] != algorithm:
            self._teacher = algorithm, self._cases.candidate(algorithm, episode.hidden_seed)
        _, teacher = self._teacher
        if isinstance(teacher.configured.algorithm, Program):
            self._teacher = None  # it has no setup, and may be rebuilt

        problem = episode.problem
        call = teacher.call(episode.case, problem, digest_of("teacher", episode.hidden_seed))
        with global_generators_restored():
            caller = AlgorithmCaller(teacher.store, call, problem)
            if not teacher.configured.algorithm.adaptive:
                plan = caller.plan(0).tests
                return checked_plan(problem, problem.limits(call.limits), plan)
            referee = Referee(problem, caller.limits, episode.world, episode.present)
            caller.play_trial(0, referee)

        if len(referee.checked):
            raise InputError(f"{call.algorithm} checks vertices, and there is no action for that")
        return referee.tests

    def _new_reward(self) -> float:
        """Return the secured weight, or at the end the trial's value, less the earlier rewards."""
        episode, game = self._present()
        problem = episode.problem
        with limiting(self._time_limit):
            if self._is_over:
                (value,) = problem.scorer(game.tests)(episode.hidden_seed, _ONLY_TRIAL)
            else:
                secured = problem.settle(problem.tests(game.tests), game.has_passed, rng=None)
                value = problem.graph.weight[secured].sum()
        reward = float(value) - self._reward_so_far
        self._reward_so_far = float(value)
        return reward

    def _cases_on(self, graph_name: str | None) -> list[Case]:
        all_cases = self._cases.all
        if graph_name is None:
            return all_cases
        cases = [case for case in all_cases if case.graph_name == graph_name]
        if not cases:
            names = {case.graph_name for case in all_cases}
            raise InputError(unknown("graph", str(graph_name), names))
        return cases

    def _draw_episode(self, case: Case, hidden_seed: int) -> _Episode:
        problem = self._cases.problem(case, hidden_seed)
        world, present = DrawnTrials(problem, case.limits, hidden_seed, _ONLY_TRIAL).of(0)
        return _Episode(case, hidden_seed, problem, world, present)

    def _new_game(self, case: Case, problem: Problem) -> Game:
        return Game(problem.graph, problem.limits(case.limits), self._size)

    def _present(self) -> tuple[_Episode, Game]:
        if self._episode is None or self._game is None:
            raise InputError("there is no episode yet; call reset first")
        return self._episode, self._game

    def _info(self) -> dict[str, Any]:
        episode, _ = self._present()
        return {"action_mask": self.action_masks(), "graph": episode.case.graph_name}


def size_of(env: Any) -> Size:
    """Return the size to which an environment pads its arrays. It may be inside wrappers."""
    unwrapped = getattr(env, "unwrapped", None)
    if not isinstance(unwrapped, Environment):
        raise InputError(f"like must be a result of smbench.environment, not {env!r:.60}")
    return unwrapped._size


def _space_of(games: list[Game]) -> gymnasium.Space[Any]:
    """Return the space that holds every observation of some games, which have one size."""
    all_highest = [game.highest_values() for game in games]
    spaces: dict[str, gymnasium.Space[Any]] = {}
    for name, array in games[0].observation().items():
        low = FAILED if name == "outcome" else 0
        # Gymnasium warns of a box whose bounds are equal.
        high = max(1, *(highest[name] for highest in all_highest))
        spaces[name] = gymnasium.spaces.Box(low, high, array.shape, array.dtype.type)
    return gymnasium.spaces.Dict(spaces)
