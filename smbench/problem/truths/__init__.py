"""The truth: how vertices and edges really fail."""
