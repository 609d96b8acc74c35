"""Lets a package that is partly staged on disk and partly in the pex import as one."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType


class Overlay:
    """A finder for the packages that hold the test's sources. Staged files win, so that pytest can rewrite them."""

    def __init__(self, directory: str, roots: list[str], packages: list[str]) -> None:
        self._locations: dict[str, list[str]] = {}
        for package in filter(None, packages):
            locations = [os.path.join(root, package) for root in [directory, *roots]]
            self._locations.update(dict.fromkeys(locations, locations))
        self._directory = directory
        self._names = {os.path.basename(package) for package in packages}

    def install(self) -> None:
        sys.meta_path.insert(sys.meta_path.index(PathFinder), self)

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name.rpartition(".")[2] not in self._names:
            return None
        # The pex's copy of `__init__.py` is the one with the package's resources beside it.
        unstaged = [entry for entry in path or sys.path if not self._is_staged(entry)]
        spec = PathFinder.find_spec(name, unstaged) or PathFinder.find_spec(name, path)
        if spec is None or not spec.submodule_search_locations:
            return None
        locations = self._locations.get(next(iter(spec.submodule_search_locations)))
        if locations is None:
            return None
        spec.submodule_search_locations = list(locations)
        return spec

    def _is_staged(self, entry: str) -> bool:
        return entry == self._directory or self._locations.get(entry, [None])[0] == entry
