"""With a pex on `sys.path`, `import __pex__` makes its contents importable, and `__pex__.name` is the module `name`."""

import os
import sys


def _activate(root: str) -> None:
    # This process may be a pex itself, whose bootstrap must stay as it is.
    def take_bootstrap() -> "dict[str, object]":
        return {name: sys.modules.pop(name) for name in list(sys.modules) if name.partition(".")[0] == "_plzpex"}

    running = take_bootstrap()
    sys.path.insert(0, os.path.join(root, ".bootstrap"))
    try:
        __import__("_plzpex").from_import(root, sys.modules[__name__])
    finally:
        if running:
            take_bootstrap()
            sys.modules.update(running)  # type: ignore[arg-type]


_activate(os.path.dirname(__file__))
