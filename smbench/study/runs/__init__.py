"""Results once they are measured: rows, run folders, verdicts and regressions."""
