"""Changes one place in a project, chosen from a seed, and prints the file's path and its new text as JSON.

Usage: mutate.py KIND SEED PACKAGE. It prints null if the project has no place of that kind.
"""

from __future__ import annotations

import ast
import json
import random
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Tuple, Union

# A node, and the text that takes its place, in which `$0` is the text that it had.
Change = Tuple[Union[ast.expr, ast.stmt], str]

_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)


def _functions(module: ast.Module) -> list[ast.FunctionDef | ast.AsyncFunctionDef]:
    return [node for node in ast.walk(module) if isinstance(node, _FUNCTIONS)]


def _other_values(roots: Iterable[ast.AST | None]) -> Iterator[Change]:
    pending = [root for root in roots if root]
    for node in pending:
        if isinstance(node, ast.Constant):
            if isinstance(node.value, (bool, type(None))):
                yield node, "(not $0)"
            elif isinstance(node.value, (int, float, str)):
                yield node, '($0 + "x")' if isinstance(node.value, str) else "($0 + 1)"
        elif not isinstance(node, ast.JoinedStr):
            pending += ast.iter_child_nodes(node)


def _assigned(statements: Iterable[ast.stmt]) -> Iterator[Change]:
    return _other_values(each.value for each in statements if isinstance(each, (ast.Assign, ast.AnnAssign)))


def bodies(module: ast.Module) -> Iterator[Change]:
    for node in (node for function in _functions(module) for node in ast.walk(function)):
        if isinstance(node, ast.If):
            yield node.test, "(not ($0))"
        elif isinstance(node, ast.Return) and node.value:
            yield node.value, "None"
        elif isinstance(node, ast.Assign):
            yield from _assigned([node])


def harmless_edits(module: ast.Module) -> Iterator[Change]:
    """One for each function, whatever its size."""
    for function in _functions(module):
        first, *_ = function.body[1:] if ast.get_docstring(function) and len(function.body) > 1 else function.body
        is_docstring = first is function.body[0] and ast.get_docstring(function)
        if not getattr(first, "decorator_list", None) and first.lineno > function.lineno:
            new_line = "\n" + " " * first.col_offset
            yield first, f"$0{new_line}_ = 0" if is_docstring else f"_ = 0{new_line}$0"


KINDS: dict[str, Callable[[ast.Module], Iterable[Change]]] = {
    "harmless": harmless_edits,
    "body": bodies,
    "constant": lambda module: _assigned(module.body),
    "default": lambda module: _other_values(
        value for each in _functions(module) for value in [*each.args.defaults, *each.args.kw_defaults]
    ),
    "decorator": lambda module: (
        (node, "(lambda f: f)") for each in _functions(module) for node in each.decorator_list
    ),
    "class attribute": lambda module: _assigned(
        statement for node in ast.walk(module) if isinstance(node, ast.ClassDef) for statement in node.body
    ),
    "import": lambda module: (
        (node, "pass") for node in ast.walk(module) if isinstance(node, (ast.Import, ast.ImportFrom))
    ),
}


def _apply(source: bytes, node: ast.expr | ast.stmt, template: str) -> str:
    lines = source.splitlines(keepends=True)
    start = sum(map(len, lines[: node.lineno - 1])) + node.col_offset
    end = sum(map(len, lines[: (node.end_lineno or 0) - 1])) + (node.end_col_offset or 0)
    return (source[:start] + template.encode().replace(b"$0", source[start:end]) + source[end:]).decode()


def mutate_code(kind: str, chooser: random.Random, package: Path) -> tuple[Path, str] | None:
    paths = sorted(package.rglob("*.py"))
    changes = [(path, change) for path in paths for change in KINDS[kind](ast.parse(path.read_bytes()))]
    if not changes:
        return None
    path, change = chooser.choice(changes)
    return path, _apply(path.read_bytes(), *change)


def mutate_data(chooser: random.Random, package: Path) -> tuple[Path, str] | None:
    files = [path for folder in (package, Path("tests")) for path in sorted(folder.rglob("*")) if path.is_file()]
    texts = {path: path.read_bytes().decode(errors="replace") for path in files if path.suffix[:3] not in (".py", "")}
    words = {path: list(re.finditer(r"\w+", text)) for path, text in texts.items() if "\ufffd" not in text}
    candidates = [path for path in words if words[path]]
    if not candidates:
        return None
    path = chooser.choice(candidates)
    end = chooser.choice(words[path]).end()
    return path, f"{texts[path][:end]}x{texts[path][end:]}"


def main(kind: str, seed: str, package: str) -> None:
    chooser = random.Random(int(seed))
    found = mutate_data(chooser, Path(package)) if kind == "data" else mutate_code(kind, chooser, Path(package))
    print(json.dumps(found and {"path": str(found[0]), "text": found[1]}))


if __name__ == "__main__":
    main(*sys.argv[1:])
