"""Listing and checking plugins."""

from smbench.api.arguments import Plugins, registry_of
from smbench.registry.catalogue import Plugin, catalogue
from smbench.registry.specs import single
from smbench.study.authoring import conformance
from smbench.study.study import check_setting


def plugins(files: Plugins = ()) -> list[Plugin]:
    """The plugins of every kind that are installed or in the given files."""
    return catalogue(registry_of(files))


def check_plugin(
    spec: str, *, plugins: Plugins = (), timeout: float = 30
) -> conformance.Conformance:
    """Try a plugin on awkward input, in isolation. ``.ok`` says whether it passed."""
    return conformance.check_plugin(
        single(spec), registry_of(plugins), check_setting("timeout", timeout)
    )
