"""Tells a file whose tests are for another platform from one that has none by mistake."""

from __future__ import annotations

import ast
import os
import sys
from collections.abc import Callable
from fnmatch import fnmatch

_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)


def _has_conditional_case(node: ast.AST, is_case: Callable[[str], bool], is_conditional: bool = False) -> bool:
    if isinstance(node, _DEFINITIONS) and is_conditional and is_case(node.name):
        return True
    if isinstance(node, (ast.FunctionDef, ast.AsyncFunctionDef)):
        return False
    is_conditional = is_conditional or isinstance(node, (ast.If, ast.Try))
    return any(_has_conditional_case(child, is_case, is_conditional) for child in ast.iter_child_nodes(node))


def explain_no_cases(directory: str, sources: list[str], patterns: list[str]) -> bool:
    """Says so if a source defines tests under a condition. `patterns` are the prefixes or globs of tests' names."""

    def is_case(name: str) -> bool:
        return any(name.startswith(each) or fnmatch(name, each) for each in patterns)

    for source in sources:
        if source.endswith(".py") and os.path.isfile(f"{directory}/{source}"):
            with open(f"{directory}/{source}", "rb") as file:
                if _has_conditional_case(ast.parse(file.read()), is_case):
                    print(f"{source} defines its tests under a condition that does not hold here", file=sys.stderr)
                    return True
    return False
