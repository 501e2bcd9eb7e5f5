import inspect
import typing

import pytest
import typer

import smbench
from smbench.base.settings import SETTINGS
from smbench.cli import app


@pytest.mark.parametrize("function", [smbench.run, smbench.evaluate])
def test_every_setting_is_a_named_and_typed_argument(function):
    arguments = inspect.signature(function).parameters
    assert set(SETTINGS) <= set(arguments)
    assert not [name for name, one in arguments.items() if one.kind is one.VAR_KEYWORD]
    assert not [
        name for name, one in arguments.items() if one.annotation in (one.empty, typing.Any, "Any")
    ]


def test_help_names_the_types_of_the_settings_and_they_still_resolve():
    for function in smbench.run, smbench.evaluate, smbench.worst, smbench.explain:
        assert "pv: 'Numbers' = None" in str(inspect.signature(function))
    assert typing.get_type_hints(smbench.run)["trials"] == int | None


def test_run_takes_nothing_that_is_not_declared_and_has_a_flag_for_each():
    assert set(inspect.signature(smbench.run).parameters) == {*SETTINGS, "study", "progress"}
    flags = {option.name for option in typer.main.get_command(app).commands["run"].params}
    assert flags == {*SETTINGS, "study"}


def test_a_misspelt_setting_is_named():
    with pytest.raises(smbench.InputError, match="did you mean 'trials'"):
        smbench.run(trails=5)
