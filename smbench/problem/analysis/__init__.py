"""What can be proved about one graph: the source paper's analysis, and the ceiling.

`analysis.py` carries out the analysis of Farhadi, Gilbert and Hajiaghayi (AAAI 2022) on a real
graph, and `theory.py` has the paper's constants. `ceiling.py` and `stars.py` are our own upper
bound on the ratio of every plan.
"""
