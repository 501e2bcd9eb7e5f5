"""Compiled code: matchings of two-way graphs, and packings of cycles and chains."""
