"""What `history` measures in each commit, besides the plugins of the repository's own package.

That is plugin files, and programs. The user names them in the work tree, but each commit must be
measured with its own. So their paths are kept relative, and are looked up in each checkout.
"""

import json
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from smbench.base.errors import InputError
from smbench.registry.algorithms import split_name
from smbench.registry.programs.finding import program_file_of, program_specs
from smbench.registry.specs import options_of, spec_text


@dataclass(frozen=True)
class Tracked:
    """The plugin files and the programs to measure."""

    plugin_files: list[Path]
    """Their paths from the top of the repository."""
    programs: list[str]
    """Their SPECs, none of which is a grid. The paths start from `folder`."""
    build: str | None
    """The line for a shell that builds the programs in `folder`."""
    folder: Path
    """Where the user works, as a path from the top of the repository."""

    @classmethod
    def of(
        cls,
        root: Path,
        repo: Path,
        plugins: Iterable[str | os.PathLike[str]],
        programs: Iterable[str],
        build: str | None,
    ) -> "Tracked":
        """Check the arguments of `history`. Paths start from ``repo``, a folder within ``root``."""
        plugin_files = [_relative_to(root, repo / file) for file in plugins]
        specs = []
        for text in programs:
            specs += _specs_of_program(text, root, repo)
        if build and not specs:
            raise InputError("--build is for programs; name one with -s, as in -s ./mine")
        return cls(plugin_files, specs, build, _relative_to(root, repo))

    @property
    def needs_package(self) -> bool:
        """Whether there is nothing to measure unless the commit can be installed."""
        return not self.plugin_files and not self.programs

    def fault_of_programs(self, tree: Path) -> str | None:
        """Return why a program cannot be run in the checkout ``tree``, if one cannot."""
        for spec in self.programs:
            name, _ = options_of(spec)
            try:
                program_file_of(name, tree / self.folder)
            except InputError:
                advice = "" if self.build else "; --build says how to build it"
                return f"it has no program {name}{advice}"
        return None

    def variables(self, tree: Path) -> dict[str, str]:
        """Return the environment by which the suite of `plugins new` finds these in a checkout."""
        files = [tree / file for file in self.plugin_files]
        return {
            "SMBENCH_HISTORY_FILES": os.pathsep.join(str(file) for file in files if file.is_file()),
            "SMBENCH_HISTORY_PROGRAMS": json.dumps(self.programs),
            "SMBENCH_HISTORY_FOLDER": str(tree / self.folder),
        }


def _specs_of_program(text: str, root: Path, repo: Path) -> list[str]:
    """Return the SPECs that a program's grid stands for, with the path as one from ``repo``."""
    grid, _display_name = split_name(text)
    name, _ = options_of(grid)
    path = repo / os.path.expanduser(name)  # noqa: PTH111
    _relative_to(root, path)  # or else every commit would be measured with the same program
    relative_name = "./" + Path(os.path.relpath(path, repo)).as_posix()
    return [spec_text(relative_name, spec.options) for spec in program_specs(grid)]


def _relative_to(root: Path, file: Path) -> Path:
    """Return a file's path from the top of the repository, so that any checkout can have it."""
    if not file.resolve().is_relative_to(root.resolve()):
        raise InputError(f"{file} is not in the repository {root}")
    return file.resolve().relative_to(root.resolve())
