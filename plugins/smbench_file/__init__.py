"""Makes plugin files importable by name, so that their functions can be pickled.

Pickle sends a function to another process as the name of its module, which that process then imports. A plugin file's
module is named ``smbench_file.`` followed by the file's path. Importing this package teaches Python such names, as is
needed in a process that a plugin starts through ``multiprocessing`` or joblib.
"""

import sys
from collections.abc import Sequence
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from types import ModuleType

from smbench.registry import plugin_files
from smbench.registry.listening import record_for_parent


class _PluginFiles(Loader):
    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name.startswith(f"{plugin_files.PACKAGE}.") and plugin_files.path_of(name).is_file():
            return ModuleSpec(name, self)
        return None

    def exec_module(self, module: ModuleType) -> None:
        path = plugin_files.path_of(module.__name__)
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))  # for the modules beside it
        record_for_parent(path.parent)
        plugin_files.execute(module, path, path.read_bytes())


sys.meta_path.append(_PluginFiles())
