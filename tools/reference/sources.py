"""Finds the source of a public name. What is read from source prints the same on every Python."""

import ast
import inspect
import sys
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from itertools import pairwise
from typing import Any, NamedTuple

Function = ast.FunctionDef | ast.AsyncFunctionDef


class Attribute(NamedTuple):
    name: str
    type: ast.expr | None
    value: ast.expr | None
    meaning: str


def is_ours(thing: Any) -> bool:
    return str(getattr(thing, "__module__", "")).partition(".")[0] == "gnssdrv"


def _statements(body: list[ast.stmt]) -> Iterator[ast.stmt]:
    """As a type checker sees them."""
    for node in body:
        if not isinstance(node, ast.If):
            yield node
        elif ast.unparse(node.test) == "TYPE_CHECKING":
            yield from node.body


@cache
def _module(name: str) -> list[ast.stmt]:
    return list(_statements(ast.parse(inspect.getsource(sys.modules[name])).body))


def definitions(thing: Any) -> list[Any]:
    """The statement that defines a class or a function, after any overloads."""
    named = (ast.ClassDef, ast.FunctionDef, ast.AsyncFunctionDef)
    nodes = _module(thing.__module__)
    return [node for node in nodes if isinstance(node, named) and node.name == thing.__name__]


def body_of(kind: type) -> list[ast.stmt]:
    return [node for found in definitions(kind) for node in _statements(found.body)]


def lookup(module: str, name: str) -> Any:
    """What a name means in a module, even one that is imported only for type checkers."""
    if name in vars(sys.modules[module]):
        return vars(sys.modules[module])[name]
    for node in _module(module):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("gnssdrv"):
            for alias in node.names:
                if (alias.asname or alias.name) == name:
                    return getattr(import_module(str(node.module)), alias.name, None)
    return None


def alias_of(module: str, name: str) -> tuple[str, ast.expr] | None:
    """The module and the expression that assign a name, wherever it is imported from."""
    for node in _module(module):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("gnssdrv"):
            for alias in node.names:
                if (alias.asname or alias.name) == name:
                    return alias_of(import_module(str(node.module)).__name__, alias.name)
    found = (each.value for each in attributes(_module(module)) if each.name == name)
    value = next(found, None)
    return (module, value) if value else None


def attributes(body: list[ast.stmt], owner: str = "") -> Iterator[Attribute]:
    """The assignments to plain names, or to attributes of `owner`, each with the text below it."""
    for node, after in pairwise([*body, ast.Pass()]):
        if not isinstance(node, ast.Assign | ast.AnnAssign):
            continue
        target = node.targets[0] if isinstance(node, ast.Assign) else node.target
        of, _, name = ast.unparse(target).rpartition(".")
        if isinstance(target, ast.Name | ast.Attribute) and of == owner:
            text = after.value if isinstance(after, ast.Expr) else None
            meaning = str(text.value) if isinstance(text, ast.Constant) else ""
            kind = getattr(node, "annotation", None)
            yield Attribute(name, kind, node.value, " ".join(meaning.split()))
