"""The public functions, with a module for each family of commands.

Each command is a thin call of one of them. They check their arguments, make sure that they will
write over no file of the user's, and leave the work to the folders below. Their docstrings are the
Python reference. `with_option_docs` adds to those the arguments that are also flags, with their
texts from `base/command_options.py`.
"""
