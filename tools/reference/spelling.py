"""Types and defaults as a reader would write them, with aliases and constants spelled out."""

import ast
import copy
from types import ModuleType
from typing import Any

from tools.reference.sources import alias_of, is_ours, lookup


class Plain(ast.NodeTransformer):
    """Rewrites a type or a default without the names that only its own module knows."""

    def __init__(self, module: str) -> None:
        self.module = module
        self.meaning = ""
        self.classes: list[type] = []

    def visit_Subscript(self, node: ast.Subscript) -> Any:
        outer = ast.unparse(node.value)
        if outer == "Annotated" and isinstance(node.slice, ast.Tuple):
            first, *notes = node.slice.elts
            kind = self.visit(first)
            if isinstance(notes[-1], ast.Constant):
                self.meaning = str(notes[-1].value)
            return kind
        if outer == "Literal":
            return node
        if outer == "Union" and isinstance(node.slice, ast.Tuple):
            return ast.Name(" | ".join(ast.unparse(self.visit(each)) for each in node.slice.elts))
        return self.visit(node.slice) if outer == "ClassVar" else self.generic_visit(node)

    def visit_Attribute(self, node: ast.Attribute) -> Any:
        owner = lookup(self.module, ast.unparse(node.value))
        value = getattr(owner, node.attr, None)
        self._note(value)
        if not isinstance(owner, ModuleType):
            return node
        if owner.__name__ == "datetime":
            return ast.Name(node.attr)
        constant = owner.__name__.startswith("gnssdrv") and isinstance(value, int | float | str)
        return ast.Constant(value) if constant else node

    def visit_Name(self, node: ast.Name) -> Any:
        value = lookup(self.module, node.id)
        self._note(value)
        found = None if isinstance(value, type) else alias_of(self.module, node.id)
        if found is None or isinstance(found[1], ast.Call):
            return node
        outer, self.module = self.module, found[0]
        spelled = self.visit(
            unquoted(found[1]) if node.id[-1].islower() else copy.deepcopy(found[1])
        )
        self.module = outer
        return spelled

    def _note(self, value: object) -> None:
        if isinstance(value, type) and is_ours(value):
            self.classes.append(value)


class _Unquote(ast.NodeTransformer):
    def visit_Constant(self, node: ast.Constant) -> Any:
        return ast.parse(node.value, mode="eval").body if isinstance(node.value, str) else node

    def visit_Subscript(self, node: ast.Subscript) -> Any:
        outer = ast.unparse(node.value)
        if outer == "Annotated" and isinstance(node.slice, ast.Tuple):
            node.slice.elts[0] = self.visit(node.slice.elts[0])
        return node if outer in ("Literal", "Annotated") else self.generic_visit(node)


def unquoted(annotation: ast.expr) -> Any:
    return _Unquote().visit(copy.deepcopy(annotation))


def default_text(node: ast.expr, module: str) -> str:
    if isinstance(node, ast.Call) and ast.unparse(node.func).lower().endswith("field"):
        given = {each.arg: each.value for each in node.keywords}
        if "default_factory" in given:
            return f"{ast.unparse(given['default_factory'])}()"
        return default_text(given["default"], module) if "default" in given else ""
    return double_quoted(ast.unparse(Plain(module).visit(copy.deepcopy(node))))


def double_quoted(code: str) -> str:
    return code if '"' in code else code.replace("'", '"')
