"""Following a project's benchmarks over its commits with asv. `history.py` is the way in."""
