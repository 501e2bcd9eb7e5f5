"""Cycles and chains: listing them, and packing them exactly."""

COMPILED_AS = "the solver for cycles and chains"
