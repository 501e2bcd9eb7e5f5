"""A market of workers and jobs, in which some profiles and offers are fake."""

from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

import smbench
from smbench_plugins.sources.common import Indices, PoolSize, pairs_where


def freelance(
    rng: np.random.Generator,
    *,
    workers: PoolSize = 150,
    jobs: PoolSize = 150,
    skills: Annotated[int, Ge(1), Le(62)] = 20,
) -> smbench.Graph:
    """Workers joined to the jobs whose skills they have, weighted by pay. Only vertices fail: p_e is 1.

    Skills are as popular as Zipf's law says. A worker has up to six and a job needs up to three. Pay is
    the job's log-normal budget times the worker's rate, give or take a tenth.
    """
    popularity = 1 / np.arange(1, skills + 1)

    def skill_sets(count: int, draws: int) -> Indices:
        drawn = rng.choice(skills, (count, draws), p=popularity / popularity.sum())
        drawn = np.where(
            np.arange(draws) <= rng.integers(draws, size=(count, 1)), drawn, drawn[:, :1]
        )
        return np.asarray(np.bitwise_or.reduce(1 << drawn, axis=1))

    has, needs = skill_sets(workers, 6), skill_sets(jobs, 3)
    worker, job = pairs_where(workers, jobs, lambda block: needs & ~has[block, None] == 0)
    budget, rate = rng.lognormal(6, 0.8, jobs), rng.uniform(0.6, 1, workers)
    pay = (budget[job] * rate[worker] * rng.uniform(0.9, 1.1, len(job))).round(2)
    labels = [f"worker {i + 1}" for i in range(workers)] + [f"job {i + 1}" for i in range(jobs)]
    sides = {"side": ["worker"] * workers + ["job"] * jobs}
    return smbench.Graph(
        workers + jobs, worker, workers + job, pay, p_edge=1.0, labels=labels, vertex_data=sides
    )
