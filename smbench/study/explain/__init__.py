"""Why one plan is worth more than another."""
