"""The written hooks agree with the table of kinds."""

from smbench.registry import hooks


def test_each_kind_of_plugin_has_a_written_hook():
    written = {name: hook for name, hook in vars(hooks).items() if name.startswith("smbench_")}
    assert list(written) == list(hooks.HOOKS)
    for name, hook in written.items():
        assert hook.__annotations__ == {"return": list[hooks.HOOKS[name]]}
        assert hasattr(hook, "smbench_spec")
