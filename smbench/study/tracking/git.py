"""Calling git."""

import subprocess
from pathlib import Path

from smbench.base.errors import InputError


def git(folder: Path, *arguments: str) -> str:
    try:
        done = subprocess.run(["git", "-C", folder, *arguments], capture_output=True, text=True, errors="replace")
    except OSError:
        raise InputError("history needs git, which is not installed") from None
    if done.returncode:
        raise InputError(f"{folder}: git says: {done.stderr.strip().partition(chr(10))[0].removeprefix('fatal: ')}")
    return done.stdout.strip()
