import dataclasses
import inspect

import pytest

import smbench
from smbench.experiment.study import Study


@pytest.mark.parametrize("function", [smbench.run, smbench.evaluate])
def test_every_setting_is_a_named_and_typed_argument(function):
    arguments = inspect.signature(function).parameters
    assert {field.name for field in dataclasses.fields(Study) if field.repr} <= set(arguments)
    assert not [name for name, one in arguments.items() if one.kind is one.VAR_KEYWORD or str(one).endswith(": Any")]


def test_a_misspelt_setting_is_named():
    with pytest.raises(smbench.InputError, match="did you mean 'trials'"):
        smbench.run(trails=5)
