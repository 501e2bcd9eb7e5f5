"""From values in trials to ratios, intervals and verdicts."""
