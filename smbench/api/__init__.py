"""The public functions, with a module for each family of commands.

Each command is a thin call of one of them. They take in their arguments, guard the files that they
will write, and leave the work to the folders below. Their docstrings are the Python reference.
"""
