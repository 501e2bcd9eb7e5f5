"""Calling plugins and running tasks, on this machine or on a cluster.

A *task* is a small unit of work, such as scoring some plans. A *worker* is a process that runs one
task at a time. The modules fall into these groups:

- What a task does: `tasks.py`, `calling.py`, `plugin_calls.py`, `judging.py`, `columns.py` and
  `watching.py`.
- What a worker holds: `store.py`, `handles.py`, `parts.py`, `configured.py` and
  `pickled_function.py`.
- Handing tasks out: `scheduler.py`, `executors.py` and `workers.py`.
- Starting and ending a worker: `launching.py`, `fork_server.py`, `children.py`, `ending.py` and
  `windows_job.py`.
- Inside a worker: `serving.py` and `messages.py`.
- Inside the worker of a user's algorithm: `algorithm_process.py`, `forks.py`, `preloading.py` and
  `snapshots.py`.
- On Dask: `cluster.py`, `payload.py` and `dask_state.py`.
"""
