"""What programs can rely on: public names, arguments, flags and JSON keys.

At a release, freeze it: python tests/interface.py > tests/data/released/COMMIT.json
"""

import dataclasses
import inspect
import json
import subprocess
import sys
import tempfile
import types
from pathlib import Path

import typer

import smbench
from smbench.cli import app

QUICK = "--trials 20 --repeats 2 --degree 2"
PRINTING_JSON = {
    "run": f"run -g karate -s greedy -s random {QUICK} -o saved",
    "report": "report saved --no-files",
    "compare": "compare saved saved",
    "inspect": "inspect karate",
    "sparsify": "sparsify karate -s greedy --degree 2 -o plan.csv",
    "evaluate": "evaluate karate plan.csv --trials 20",
    "match": "match karate plan.csv",
    "analyze": "analyze karate --trials 20",
    "explain": "explain karate -s greedy -s random --degree 2 --trials 20",
    "worst": "worst -s greedy --candidates 8 --vertices 8 --trials 20 --repeats 2",
    "plugins": "plugins",
    "plugins check": "plugins check greedy",
}


def arguments(function):
    """By name: its place if it can be passed by position, and its default."""
    found = {}
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        if (
            argument.kind not in (argument.VAR_KEYWORD, argument.VAR_POSITIONAL)
            and argument.name[0] != "_"
        ):
            default = argument.default
            found[argument.name] = {
                "place": None if argument.kind is argument.KEYWORD_ONLY else place,
                "default": "required"
                if default is argument.empty
                else "?"
                if callable(default)
                else repr(default),
            }
    return found


def members(kind):
    names = {name for base in kind.__mro__ for name in inspect.get_annotations(base)}
    names |= {name for base in kind.__mro__ if base.__module__ != "builtins" for name in vars(base)}
    found = {name: getattr(kind, name, None) for name in sorted(names) if name[0] != "_"}
    return {
        name: arguments(member) if inspect.isfunction(member) else {}
        for name, member in found.items()
    }


def python_names():
    found = {}
    for name in smbench.__all__:
        value = getattr(smbench, name)
        if inspect.isclass(value):
            made_by_us = isinstance(value.__init__, types.FunctionType)
            found[name] = {
                "arguments": arguments(value) if made_by_us else {},
                "members": members(value),
            }
        else:
            found[name] = {"arguments": arguments(value) if inspect.isfunction(value) else {}}
    return found


def returned_objects():
    """The classes that functions return, which have no public name."""
    results = smbench.load_run("saved")
    comparison, conformance = smbench.compare(results, results), smbench.check_plugin("random")
    objects = {
        "analyze": smbench.analyze("karate", trials=5),
        "check_plugin": conformance,
        "check_plugin finding": conformance.findings[0],
        "compare": comparison,
        "compare change": comparison.changes[0],
        "difference": results.differences()[0],
        "explain": smbench.explain("karate", ["greedy", "random"], degree=2, trials=5),
        "inspect": smbench.inspect("karate"),
        "match": smbench.match("karate", "plan.csv"),
        "plugin": smbench.plugins()[0],
        "sparsify": smbench.sparsify("karate", "greedy", degree=1),
        "worst": smbench.worst("greedy", candidates=8, vertices=8, trials=5, repeats=2),
    }
    history = inspect.signature(smbench.history).return_annotation
    fields = {field.name: {} for field in dataclasses.fields(history)}
    return {name: members(type(value)) for name, value in objects.items()} | {"history": fields}


def flags(command):
    found = {name: flags(child) for name, child in getattr(command, "commands", {}).items()}
    positional = [option for option in command.params if option.param_type_name == "argument"]
    found |= {
        f"argument {place}": {"required": option.required}
        for place, option in enumerate(positional)
    }
    for option in (option for option in command.params if option not in positional):
        facts = {
            "is_flag": option.is_flag,
            "required": option.required,
            "default": str(option.default),
        }
        found |= dict.fromkeys(
            [*option.opts, *option.secondary_opts],
            facts | ({"repeats": True} if option.multiple else {}),
        )
    return found


def keys(value):
    if isinstance(value, list):
        named = all(
            isinstance(item, dict) and item.get("name") for item in value
        )  # a row's name is null
        return {item["name"]: keys(item) for item in value} if named else keys(value[0])
    return {key: keys(item) for key, item in value.items()} if isinstance(value, dict) else {}


def printed_by_a_process(words):
    command = [sys.executable, "-m", "smbench", *words.split()]
    return subprocess.run(command, capture_output=True, check=True).stdout


def json_keys(printed_by):
    found = {}
    for name, words in PRINTING_JSON.items():
        record = json.loads(printed_by(f"{words} --json"))
        for state in ("git", "smbench_git") if "provenance" in record else ():
            record["provenance"][state] = None  # they are null outside a repository
        found[name] = keys(record)
    return found


def interface(printed_by=printed_by_a_process):
    """Writes into the working folder. ``printed_by`` runs a command, and returns its output."""
    found = {
        "names": python_names(),
        "flags": flags(typer.main.get_command(app)),
        "json": json_keys(printed_by),
    }
    plugins = {
        f"{plugin.kind} {plugin.name}": plugin.parameters
        for plugin in smbench.plugins()
        if plugin.builtin
    }
    defaults = {
        name: {key: {"default": known["default"]} for key, known in p.items()}
        for name, p in plugins.items()
    }
    return found | {"returned": returned_objects(), "plugins": defaults}


if __name__ == "__main__":
    import contextlib

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(Path(folder)):
        print(json.dumps(interface(), sort_keys=True))
