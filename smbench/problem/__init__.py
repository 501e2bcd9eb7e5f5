"""The problem, and what a set of tests is worth in it."""

COMPILED_AS = "the scoring of plans"
