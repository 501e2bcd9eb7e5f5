"""From values in trials to ratios and their intervals."""
