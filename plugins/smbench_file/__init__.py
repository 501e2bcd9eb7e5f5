"""Makes plugin files importable by name, so that their functions can be pickled.

Pickle sends a function to another process as the name of its module, which that process then
imports. A plugin file's module is named ``smbench_file.`` followed by the file's path. Python
imports this package first, as the parent of such a name, and the last line here then adds a finder
for such modules to Python's import system. This is needed in a process that a plugin starts itself,
through ``multiprocessing`` or joblib.
"""

import sys
from collections.abc import Sequence
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from types import ModuleType

from smbench.registry import plugin_files
from smbench.registry.listening import record_for_parent


class _PluginFileImporter(Loader):
    """Both the finder and the loader of the modules of plugin files."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """Return a spec if a module's name is that of a plugin file which exists, or else None."""
        if name.startswith(f"{plugin_files.PACKAGE}.") and plugin_files.path_of(name).is_file():
            return ModuleSpec(name, self)
        return None

    def exec_module(self, module: ModuleType) -> None:
        """Run a plugin file as its module, and record for the study what it goes on to read."""
        path = plugin_files.path_of(module.__name__)
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))  # for the modules beside it
        record_for_parent(path.parent)
        plugin_files.execute(module, path, path.read_bytes())


sys.meta_path.append(_PluginFileImporter())
