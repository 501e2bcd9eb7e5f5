"""The graph and the limits, and the ways to make them."""
