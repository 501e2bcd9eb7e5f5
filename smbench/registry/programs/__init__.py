"""Algorithms that are *programs*: executable files, written in any language.

A program reads problems on its standard input, and writes the edges to test on its standard output.
Here it is wrapped as an ordinary `Algorithm`, whose function talks to the program's process. So the
rest of the harness isolates, times, checks and scores it like a plugin of the user's.

- `finding.py` turns a SPEC that names a program into that algorithm.
- `program_file.py` says which files are the program, so that a change is noticed.
- `conversation.py` has the algorithm's function, which asks the program and takes its answers.
- `protocol.py` writes and parses the lines that the two exchange.
- `process.py` starts the program, moves bytes to and from it, and ends it.
- `lifeline.py` sees that neither the program nor a child of it is left running.

docs/programs.md describes the protocol for users.
"""
