"""The words of a command line."""

import os
import shlex
from collections.abc import Iterator, Sequence

_LONGEST_COMMAND = 10_000  # characters; a longer argument is data, and names no file


def _words_in(texts: Sequence[str]) -> Iterator[str]:
    """Each argument, its words if it is a line for a shell, and the value in a word such as ``--model=file``."""
    for text in texts:
        for word in (text, *_shell_words(text)):
            yield word
            yield word.partition("=")[2]


def _commands_in(texts: Sequence[str]) -> list[str]:
    """The program; and in a line for a shell, the first word of each command."""
    commands = [texts[0]]
    for words in map(_shell_words, texts):
        starts = [
            0,
            *(place + 1 for place, word in enumerate(words[:-1]) if word in ("|", ";", "&&", "||")),
        ]
        commands += [words[start] for start in starts if len(words) > 1]
    if "-c" in texts[:-1]:  # a line of one word
        commands.append(texts[texts.index("-c") + 1])
    return commands


def _shell_words(text: str) -> list[str]:
    if len(text) > _LONGEST_COMMAND:
        return []
    lexer = shlex.shlex(text, posix=os.name == "posix", punctuation_chars=True)
    lexer.whitespace_split = True
    try:
        return [word.strip('"') for word in lexer]  # on Windows, a word keeps its quotation marks
    except ValueError:  # a lone quotation mark
        return []
