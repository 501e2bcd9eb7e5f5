"""Listing and checking plugins.

`with_option_docs` documents the arguments that are flags too, from `base/command_options.py`.
"""

from smbench.api.argument_types import Plugins
from smbench.api.arguments import registry_of
from smbench.base import command_options
from smbench.base.docstrings import with_option_docs
from smbench.registry.catalogue import Plugin, catalogue
from smbench.study.authoring import conformance
from smbench.study.setting_values import check_setting


def plugins(files: Plugins = ()) -> list[Plugin]:
    """List the plugins of every kind, the built-in ones too.

    Args:
        files: The paths of plugin files whose plugins to list beside the installed ones.

    Returns:
        A description of each plugin.

    Raises:
        InputError: If a file is missing. One that fails to load is skipped, with a warning.

    Example:
        >>> import smbench
        >>> [plugin.kind for plugin in smbench.plugins() if plugin.name == "greedy"]
        ['sparsifier']
    """
    return catalogue(registry_of(files))


@with_option_docs(command_options.CHECK_PLUGIN)
def check_plugin(
    spec: str, *, plugins: Plugins = (), timeout: float = 30
) -> conformance.Conformance:
    """Try a plugin on awkward input, such as a graph with no edges, in a process of its own.

    Args:
        spec: The plugin's name or a program's path, with any parameters.

    Returns:
        What each check found, with a small case for each failure. Its ``ok`` says whether all
        passed.

    Raises:
        InputError: If there is no such plugin, or it does not take those parameters.

    Example:
        >>> import smbench
        >>> smbench.check_plugin("random").ok
        True
    """
    registry = registry_of(plugins)
    return conformance.check_plugin(spec, registry, check_setting("timeout", timeout))
