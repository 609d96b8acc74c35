"""Installed by `plz venv`. Finds the generated modules of a package whose `__init__.py` is in the repository."""

import os
import sys
from importlib.machinery import ModuleSpec, PathFinder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence


class LinkedFinder:
    def __init__(self, root: str, linked: str) -> None:
        self.root, self.linked = os.path.join(root, ""), linked

    def find_spec(self, name: str, path: "Sequence[str] | None", target: object = None) -> "ModuleSpec | None":
        folders = [each[len(self.root) :] for each in path or () if each.startswith(self.root)]
        return PathFinder.find_spec(name, [os.path.join(self.linked, each) for each in folders])


def install(root: str, linked: str) -> None:
    sys.meta_path.append(LinkedFinder(root, linked))
