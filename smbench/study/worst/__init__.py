"""The search for the graph on which an algorithm keeps least."""
