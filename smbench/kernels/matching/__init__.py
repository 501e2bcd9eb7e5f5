"""Exact matching: the compiled kernels, and other libraries as a cross-check."""

COMPILED_AS = "the solver for matchings"
