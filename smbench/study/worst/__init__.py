"""The search for the graph on which an algorithm has its lowest ratio, for `smbench.worst`.

`finding` runs the whole. `search` climbs from graph to graph by the changes in `moves`, and
`simplifying` drops what the result does not need. Both ask `scoring` for scores, which measures
each graph with a `probe`. `join_counts` shows where the algorithms test on the graph found.
"""
