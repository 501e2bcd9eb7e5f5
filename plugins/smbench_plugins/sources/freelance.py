"""A market of workers and jobs, in which some profiles and offers are fake.

So only vertices fail: if a worker and a job are both real, their edge exists. A set of skills is
an integer with one bit for each skill, which is why their number is limited.
"""

from typing import Annotated

import numpy as np
from annotated_types import Ge, Le
from numpy.typing import NDArray

import smbench
from smbench_plugins.sources.common import Indices, PoolSize, pairs_where

# The help text states these too.
_MOST_SKILLS_OF_A_WORKER = 6
_MOST_SKILLS_OF_A_JOB = 3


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
    """  # noqa: E501
    offered = _skill_sets(rng, workers, skills, _MOST_SKILLS_OF_A_WORKER)
    needed = _skill_sets(rng, jobs, skills, _MOST_SKILLS_OF_A_JOB)

    def lacks_no_skill(some_workers: Indices) -> NDArray[np.bool_]:
        lacking = needed & ~offered[some_workers, None]  # by worker and job
        return np.asarray(lacking == 0)

    worker, job = pairs_where(workers, jobs, lacks_no_skill)

    budget = rng.lognormal(mean=6, sigma=0.8, size=jobs)
    rate = rng.uniform(0.6, 1, workers)
    pay = (budget[job] * rate[worker] * rng.uniform(0.9, 1.1, len(job))).round(2)

    labels = [f"worker {number}" for number in range(1, workers + 1)]
    labels += [f"job {number}" for number in range(1, jobs + 1)]
    columns = {"side": ["worker"] * workers + ["job"] * jobs}
    return smbench.Graph(
        workers + jobs, worker, workers + job, pay, p_edge=1.0, labels=labels, vertex_data=columns
    )


def _skill_sets(rng: np.random.Generator, count: int, skills: int, most: int) -> Indices:
    """Return ``count`` sets of skills, each from between 1 and ``most`` draws, as bits."""
    popularity = 1 / np.arange(1, skills + 1)
    drawn = rng.choice(skills, (count, most), p=popularity / popularity.sum())

    # Each set keeps a random number of its draws. The others are replaced by its first draw, so
    # that they add no skill.
    last_draw = rng.integers(most, size=(count, 1))
    drawn = np.where(np.arange(most) <= last_draw, drawn, drawn[:, :1])
    return np.asarray(np.bitwise_or.reduce(1 << drawn, axis=1))
