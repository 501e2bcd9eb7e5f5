"""The source paper's analysis of one graph.

`analysis.py` carries out the analysis of Farhadi, Gilbert and Hajiaghayi (AAAI 2022) on a real
graph, and `theory.py` has the paper's constants.
"""
