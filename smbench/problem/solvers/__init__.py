"""The solver: the best matching, or packing, of some edges."""
