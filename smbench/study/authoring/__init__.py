"""Help for those who write plugins: `scaffold.py` starts one, and `conformance.py` checks it."""
