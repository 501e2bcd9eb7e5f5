"""What a real programme does with its own pool: planning tests, and matching by their results.

- `inspection.py` gives the facts of a pool, for the command `inspect`.
- `rounds.py`, `next_round.py`, `forecast.py` and `plans.py` choose and save the tests, for the
  command `sparsify`.
- `results/` reads what came back from the laboratory.
- `final_matching.py` finds the matching, for the command `match`. `audit.py` and `review/` look it
  over, and `missed_matches.py` says why it is not larger. `saved_matching.py` and `review_sheet.py`
  save it.
"""
