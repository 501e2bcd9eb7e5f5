"""What a real programme does with its own pool: planning tests, and matching by their results.

- `inspection` gives the facts of a pool, for `inspect`.
- `rounds`, `next_round`, `forecast` and `plans` choose and save the tests, for `sparsify`.
- `results/` reads what came back from the laboratory.
- `final_matching` finds the matching, for `match`. `audit` and `review/` look it over, and
  `saved_matching` and `review_sheet` save it.
"""
