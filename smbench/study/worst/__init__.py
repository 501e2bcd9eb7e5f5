"""The search for the graph on which an algorithm has its lowest ratio, for `smbench.worst`.

`finding.py` runs the whole. `search.py` climbs from graph to graph by the changes in `moves.py`,
and `simplifying.py` drops what the result does not need. Both ask `scoring.py` for scores, which
measures each graph with `probe.py`. `join_counts.py` shows where the algorithms test on the graph
that was found.
"""
