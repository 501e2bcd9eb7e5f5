"""Looking over a matching before it is proposed: the rows behind it, and the doubts they leave.

A *doubt* is something in the user's files that could bear on a proposed transplant, and that
smbench did not understand or cannot rely on. `match` warns of each, or under ``--strict`` refuses.

The `Reviewer` of `reviewer.py` is the way in. It gathers the doubts of `doubts.py`, which are about
cells that were understood, and those of `unused_cells.py`, which are about all the others.
"""
