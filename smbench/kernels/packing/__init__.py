"""Cycles and chains: listing them, and packing them exactly."""
