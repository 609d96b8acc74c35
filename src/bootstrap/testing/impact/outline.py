"""Splits a module into its shape and the bodies of its functions, and gives each a digest that ignores layout."""

from __future__ import annotations

import ast
import json
import os
import warnings
from hashlib import sha256
from types import CodeType
from typing import Any

_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)


def _digest(text: str) -> str:
    return sha256(text.encode("utf-8", "surrogatepass")).hexdigest()[:16]


class _Outliner:
    def __init__(self, module: CodeType) -> None:
        self.functions: dict[str, tuple[int, int, str]] = {}
        self._code: dict[tuple[int, str], CodeType] = {}
        pending = [module]
        for code in pending:
            self._code[code.co_firstlineno, code.co_name] = code
            pending += [each for each in code.co_consts if isinstance(each, CodeType)]

    def describe(self, node: Any, scope: str) -> str:
        """All that the node means, but for the bodies of the functions in it. Those are added to `functions`."""
        if isinstance(node, list):
            return f"[{','.join([self.describe(each, scope) for each in node])}]"
        if not isinstance(node, ast.AST):
            return repr(node)
        fields = {name: getattr(node, name, None) for name in node._fields}
        if isinstance(node, _FUNCTIONS):
            fields["body"] = self._take_body(node, scope)
        elif isinstance(node, ast.ClassDef):
            scope = f"{scope}{node.name}."
        return f"{type(node).__name__}({','.join([self.describe(each, scope) for each in fields.values()])})"

    def _take_body(self, node: ast.FunctionDef | ast.AsyncFunctionDef, scope: str) -> object:
        """Gives what shows of a body before it runs: its docstring, whether it yields, and what it closes over."""
        name, count = scope + node.name, 1
        while name in self.functions:
            count += 1
            name = f"{scope}{node.name}#{count}"
        first = min(each.lineno for each in [node, *node.decorator_list])
        self.functions[name] = first, node.end_lineno or first, _digest(self.describe(node.body, name + "."))
        # The compiler makes no code for a function that can never be defined.
        code = self._code.get((first, node.name))
        return ast.get_docstring(node, clean=False), code and (code.co_flags, code.co_freevars)


def outline(source: bytes) -> dict[str, Any] | None:
    try:
        tree = ast.parse(source)
        outliner = _Outliner(compile(tree, "", "exec", dont_inherit=True, optimize=0))
        return {"shape": _digest(outliner.describe(tree, "")), "functions": outliner.functions}
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None


def write_outlines(folder: str, out: str) -> None:
    """Each goes by the digest of what was read, since a source may be edited at any time."""
    warnings.simplefilter("ignore")
    outlines = {}
    for name in os.listdir(folder):
        with open(os.path.join(folder, name), "rb") as file:
            source = file.read()
        outlines[sha256(source).hexdigest()] = outline(source)
    with open(out, "w", encoding="ascii") as written:
        written.write(json.dumps(outlines))
