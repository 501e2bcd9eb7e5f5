"""The reference is whole: every public argument, result and field, and every flag."""

import dataclasses
import importlib
import inspect
import re

import pytest
from reference import gaps_of, public_objects, section
from support import ROOT

import smbench
from smbench.base import command_options
from smbench.registry import hooks

PUBLIC = public_objects()
OPTIONS_OF_FUNCTIONS = {
    "run": command_options.RUN,
    "report": command_options.REPORT,
    "compare": command_options.COMPARE,
    "history": command_options.HISTORY,
    "analyze": command_options.ANALYZE,
    "bundle": command_options.BUNDLE,
    "verify": command_options.VERIFY,
    "worst": command_options.WORST,
    "explain": command_options.EXPLAIN,
    "inspect": command_options.INSPECT,
    "export": command_options.EXPORT,
    "sparsify": command_options.SPARSIFY,
    "evaluate": command_options.EVALUATE,
    "match": command_options.MATCH,
    "check_plugin": command_options.CHECK_PLUGIN,
}


@pytest.mark.parametrize("name", PUBLIC)
def test_every_argument_result_and_field_is_documented(name):
    assert gaps_of(PUBLIC[name]) == []


def test_the_check_sees_what_a_function_lacks():
    def scale(graph, factor, *, rounded=False) -> float:
        """Scale it.

        Args:
            graph: The graph.
            factr: A slip.
        """
        raise ValueError

    assert gaps_of(scale) == [
        "the argument factor is not documented",
        "the argument rounded is not documented",
        "Args has factr, which is none",
        "no Returns",
        "no Raises",
        "no Example",
    ]


def test_the_check_sees_what_a_class_lacks():
    @dataclasses.dataclass
    class Box:
        """A box."""

        width: int
        """How wide it is."""
        height: int

        def grow(self, by) -> None:
            """Make it larger."""

    Box.__module__ = "smbench.box"
    with pytest.MonkeyPatch.context() as patch:
        source = 'class Box:\n    width: int\n    """How wide it is."""\n    height: int\n'
        patch.setattr(inspect, "getsource", lambda _: source)
        assert gaps_of(Box) == [
            "the field height has no docstring",
            "no Example",
            "grow(): the argument by is not documented",
            "grow(): no Example",
        ]


def test_the_pages_of_the_reference_list_each_public_name_once():
    pages = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs/api").glob("*.md"))
    listed = re.findall(r"^\.\. auto(?:function|class|exception|data):: ([\w.]+)", pages, re.M)
    assert set(smbench.__all__) - set(PUBLIC) == {"__version__", "hookimpl"}
    names = [*PUBLIC, *(f"{hooks.__name__}.{name}" for name in ["hookimpl", *hooks.HOOKS])]
    expected = [name if "." in name else f"smbench.{name}" for name in names]
    assert sorted(listed) == sorted(expected)


@pytest.mark.parametrize("name", OPTIONS_OF_FUNCTIONS)
def test_a_flag_and_its_argument_have_one_default(name):
    arguments = inspect.signature(getattr(smbench, name)).parameters
    options = OPTIONS_OF_FUNCTIONS[name]
    # The others choose what a command prints, or which study `report` loads.
    assert set(options) - set(arguments) <= {"json", "full", "rows", "files", "study"}
    for option in set(options) & set(arguments):
        of_flag, of_argument = options[option].default, arguments[option].default
        if of_flag not in (None, (), False) and option != "output" and of_argument is not None:
            assert str(of_argument) == str(of_flag), option


@pytest.mark.parametrize("name", OPTIONS_OF_FUNCTIONS)
def test_a_flag_and_its_argument_have_one_text(name):
    function = getattr(smbench, name)
    documented = section(function.__doc__, "Args")
    differing = {
        option
        for option, declared in OPTIONS_OF_FUNCTIONS[name].items()
        if option in inspect.signature(function).parameters
        and f"{option}: {declared.help}" not in documented
    }
    # These flags speak of exit statuses, or take their values in another form.
    means_another_thing = {
        "report": {"output", "where"},
        "compare": {"strict"},
        "verify": {"strict"},
        "explain": {"sparsifiers"},
        "evaluate": {"chances"},
    }
    assert differing == means_another_thing.get(name, set())


def test_the_page_of_flags_has_every_flag_of_every_command(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "docs")
    command_reference = importlib.import_module("command_reference")
    assert command_reference.PLACEHOLDER in (ROOT / "docs/flags.md").read_text(encoding="utf-8")

    _, *sections = ("\n" + command_reference.markdown()).split("\n## ")
    by_command = dict(text.split("\n", 1) for text in sections)
    assert {"run", "match", "plugins", "plugins new"} <= set(by_command)
    for words, command in command_reference.commands():
        flags = [flag for one in command.params for flag in one.opts if flag.startswith("-")]
        assert [flag for flag in flags if f"`{flag}" not in by_command[words]] == []
    assert "| `--trials N`<br>*trials* | How many random outcomes" in by_command["run"]
    assert "How many graphs to try. Default: 4000." in by_command["worst"]
