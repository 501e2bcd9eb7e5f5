"""Results once they are measured: rows, run folders, verdicts and regressions.

- The results in memory: `rows`.
- Saving and loading them: `folder` and `reader`, with the formats in `manifest`, `saved_cells`,
  `saved_plans`, `saved_batches` and `archive`, and the checks in `record_types` and `field_types`.
- Judging one run: `verdicts`, `summary`, `family_contests`, `standings`, `tuning`, `target_trials`,
  and `published` for a paper's values.
- Comparing two runs: `regressions`, with `row_pairs` and `same_graphs`.
- Merging several runs: `merging`, with `shared_problems` and `entrants`.
"""
