"""Fills the cache. Nothing here is loaded on a warm start."""

from __future__ import annotations

import sys
from importlib.machinery import PathFinder

from ..search_path import standard_library_span


def forget_hidden_modules(loaded_before: set[str]) -> None:
    """Unloads the installer's imports that first-party code shadows, so that the first run is like later ones."""
    ahead = sys.path[: standard_library_span()[0]]
    for top in {name for name in sys.modules if "." not in name} - loaded_before:
        spec = PathFinder.find_spec(top, ahead)
        if spec and spec.loader:
            for name in [name for name in sys.modules if name.partition(".")[0] == top]:
                del sys.modules[name]
