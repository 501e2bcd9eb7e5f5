"""Calling plugins and running tasks, on this machine or on a cluster.

A *task* is a small unit of work, such as scoring some plans. A *worker* is a process that runs one
task at a time. The modules fall into these groups:

- What a task does: `tasks`, `calling`, `plugin_calls`, `judging` and `watching`.
- What a worker holds: `store`, `handles`, `parts`, `configured` and `pickled_function`.
- Handing tasks out: `scheduler`, `executors` and `workers`.
- Starting and ending a worker: `launching`, `fork_server`, `children`, `ending` and `windows_job`.
- Inside a worker: `serving` and `messages`.
- Inside the worker of a user's algorithm: `algorithm_process`, `forks`, `preloading`, `snapshots`.
- On Dask: `cluster`, `payload` and `dask_state`.
"""
