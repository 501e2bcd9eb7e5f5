"""The graph and the limits, and the ways to make them."""

COMPILED_AS = "the check of limits"
