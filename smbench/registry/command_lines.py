"""Guessing which files and programs a command uses, from its arguments.

Python cannot tell which files another program opens. So `listening.py` counts each word of the
command that turns out to name a file or a program. An argument may be a whole line for a shell.
"""

import itertools
import os
import shlex
from collections.abc import Iterator, Sequence

_LONGEST_COMMAND = 10_000  # characters; a longer argument is data, and names no file
_COMMAND_SEPARATORS = ("|", ";", "&&", "||")


def possible_files_in(arguments: Sequence[str]) -> Iterator[str]:
    """Yield all that may name a file: each argument, its words, and what follows an ``=``."""
    for argument in arguments:
        for word in (argument, *_shell_words(argument)):
            yield word
            yield word.partition("=")[2]


def possible_programs_in(arguments: Sequence[str]) -> list[str]:
    """Return the first argument, and the first word of each command in a line for a shell."""
    programs = [arguments[0]]
    for argument in arguments:
        words = _shell_words(argument)
        if len(words) < 2:
            continue
        programs.append(words[0])
        for before, word in itertools.pairwise(words):
            if before in _COMMAND_SEPARATORS:
                programs.append(word)

    # In `sh -c solve`, the shell's line is one word, and looks like any other argument. So it is
    # known only by the flag before it.
    if "-c" in arguments[:-1]:
        programs.append(arguments[arguments.index("-c") + 1])
    return programs


def _shell_words(text: str) -> list[str]:
    """Return the words into which a shell would split a text, or none if that cannot be done."""
    if len(text) > _LONGEST_COMMAND:
        return []
    lexer = shlex.shlex(text, posix=os.name == "posix", punctuation_chars=True)
    lexer.whitespace_split = True
    try:
        return [word.strip('"') for word in lexer]  # on Windows, a word keeps its quotation marks
    except ValueError:  # a lone quotation mark
        return []
