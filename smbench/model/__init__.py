"""The graph and the limits, and the ways to make them."""

# What the kernels of this package are called when a user is told that they are being compiled.
COMPILED_AS = "the check of limits"
