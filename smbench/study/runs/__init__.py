"""Results once they are measured: rows, run folders, verdicts and regressions.

- The results in memory: `rows.py`.
- Saving and loading them: `folder.py` and `reader.py`. The formats are in `manifest.py`,
  `saved_cells.py`, `saved_plans.py`, `saved_batches.py` and `archive.py`, and the checks in
  `record_types.py` and `field_types.py`.
- Judging one run: `verdicts.py`, `summary.py`, `family_contests.py`, `standings.py`, `tuning.py`,
  `target_trials.py`, and `published.py` for a paper's values.
- Comparing two runs: `regressions.py`, with `row_pairs.py` and `same_graphs.py`.
- Merging several runs: `merging.py`, with `shared_problems.py` and `entrants.py`.
"""
