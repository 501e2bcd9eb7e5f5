"""What the Python reference must cover, and what a docstring in it lacks.

To list the gaps: python tests/reference.py
"""

import ast
import functools
import inspect
import itertools
import re
import sys
import textwrap
import typing

import smbench
from smbench.study.learning.environment import Environment

OUR_PACKAGE = "smbench."
# A user only passes these on, or has no need of them. To describe them would be to promise them.
OPAQUE = {
    "Algorithm",
    "EdgeClasses",
    "Mark",
    "Parameter",
    "Sample",
    "SourceTable",
    "Terms",
    "Variants",
}
IMPORTED_LATE = {"Environment": Environment}  # as it needs an extra


def public_objects():
    """By name: the public functions and classes, and the classes of what they hand out."""
    found = {name: getattr(smbench, name) for name in smbench.__all__}
    found = {name: value for name, value in found.items() if _is_ours(value)}
    waiting = list(found.values())
    while waiting:
        for kind in _classes_handed_out(waiting.pop()):
            if kind not in found.values() and kind.__name__ not in OPAQUE:
                found[f"{kind.__module__}.{kind.__name__}"] = kind
                waiting.append(kind)
    return found


def _is_ours(value):
    is_code = inspect.isclass(value) or inspect.isfunction(value)
    return is_code and value.__module__.startswith(OUR_PACKAGE)


def _classes_handed_out(value):
    """Our classes in a function's result, or in a class's public fields and methods."""
    if inspect.isfunction(value):
        module = inspect.unwrap(value).__module__
        return _classes_in(value.__annotations__.get("return"), module)
    found = []
    for base in _our_bases(value):
        for name, annotation in inspect.get_annotations(base).items():
            if not name.startswith("_"):
                found += _classes_in(annotation, base.__module__)
    for function in [*_methods(value).values(), *_properties(value).values()]:
        found += _classes_handed_out(function)
    return found


def _classes_in(annotation, module):
    if isinstance(annotation, typing.ForwardRef):
        annotation = annotation.__forward_arg__
    if isinstance(annotation, str):
        try:
            annotation = eval(annotation, vars(sys.modules[module]), IMPORTED_LATE)
        except NameError:  # another library's class, imported only for type checkers
            return []
    if _is_ours(annotation):
        return [annotation]
    if typing.get_origin(annotation) is typing.Literal:
        return []
    return [kind for part in typing.get_args(annotation) for kind in _classes_in(part, module)]


def _our_bases(kind):
    return [base for base in reversed(kind.__mro__) if _is_ours(base)]


def _public_members(kind):
    members = {name: member for base in _our_bases(kind) for name, member in vars(base).items()}
    return {name: member for name, member in members.items() if not name.startswith("_")}


def _methods(kind):
    members = {name: getattr(one, "__func__", one) for name, one in _public_members(kind).items()}
    fields = _fields(kind)  # a field's default may be a function
    return {
        name: member
        for name, member in members.items()
        if inspect.isfunction(member) and name not in fields
    }


def _properties(kind):
    found = {}
    for name, member in _public_members(kind).items():
        if isinstance(member, property):
            found[name] = member.fget
        elif isinstance(member, functools.cached_property):
            found[name] = member.func
    return found


@functools.cache
def _fields(kind):
    """By name, whether each public field has a docstring on the line below it."""
    found = {}
    for base in _our_bases(kind):
        body = ast.parse(textwrap.dedent(inspect.getsource(base))).body[0].body
        for statement, following in itertools.zip_longest(body, body[1:]):
            if isinstance(statement, ast.AnnAssign) and not statement.target.id.startswith("_"):
                name = statement.target.id
                found[name] = found.get(name, False) or isinstance(following, ast.Expr)
    return found


def section(docstring, title):
    """The text under a heading such as ``Args:``, or nothing."""
    found = re.search(rf"^{title}:\n((?:    .*\n|\n)+)", inspect.cleandoc(docstring) + "\n", re.M)
    return found[1].strip("\n") if found else ""


def documented_arguments(docstring):
    return re.findall(r"^    \*{0,2}(\w+):\s+\S", section(docstring, "Args"), re.M)


def gaps_of(value):
    """What the reference would lack for a function, or for a class and its members."""
    if inspect.isfunction(value):
        return _gaps_of_function(value)
    docstring, fields = vars(value).get("__doc__") or "", _fields(value)
    gaps = [f"the field {name} has no docstring" for name, has in fields.items() if not has]
    if value.__name__ in smbench.__all__ and not issubclass(value, Exception):
        gaps += _gaps_of_arguments(value, docstring, explained_elsewhere=fields)
    if ">>>" not in section(docstring, "Example"):
        gaps.append("no Example")
    for name, getter in _properties(value).items():
        if not getter.__doc__:
            gaps.append(f"the property {name} has no docstring")
    for name, method in _methods(value).items():
        gaps += [f"{name}(): {gap}" for gap in _gaps_of_function(method)]
    return gaps


def _gaps_of_function(function):
    docstring = inspect.getdoc(function) or ""
    gaps = _gaps_of_arguments(function, docstring)
    returns = str(function.__annotations__.get("return")).removeprefix("typing.")
    describes_result = section(docstring, "Returns") or section(docstring, "Yields")
    if returns not in ("None", "NoReturn") and not describes_result:
        gaps.append("no Returns")
    raises = re.search(r"^ +raise \w", inspect.getsource(function), re.M)
    if raises and not section(docstring, "Raises"):
        gaps.append("no Raises")
    if ">>>" not in section(docstring, "Example"):
        gaps.append("no Example")
    return gaps


def _gaps_of_arguments(value, docstring, explained_elsewhere=()):
    names = inspect.signature(value).parameters
    public = [name for name in names if name not in ("self", "cls") and name[0] != "_"]
    documented = documented_arguments(docstring)
    lacking = [name for name in public if name not in [*documented, *explained_elsewhere]]
    gaps = [f"the argument {name} is not documented" for name in lacking]
    return gaps + [f"Args has {name}, which is none" for name in documented if name not in public]


if __name__ == "__main__":
    for name, value in public_objects().items():
        for gap in gaps_of(value):
            print(f"{value.__module__}: {name.rpartition('.')[2]}: {gap}")
