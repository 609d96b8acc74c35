"""Makes `third_party.python.six` and `six` one module."""

import sys
from _frozen_importlib import ModuleSpec
from _frozen_importlib_external import PathFinder

from . import state

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from types import ModuleType
    from typing import Any

    from . import Settings


class AliasLoader:
    def __init__(self, real_name: str) -> None:
        self.real_name = real_name

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: "ModuleType") -> None:
        # An import gives whatever `sys.modules` holds at its end. Returning the real module from `create_module`
        # instead would have its `__spec__` overwritten with the alias's.
        __import__(self.real_name)
        sys.modules[module.__name__] = sys.modules[self.real_name]

    def get_code(self, name: str) -> object:
        """Serves `-m` and entry points."""
        spec: Any = find(self.real_name)
        return spec.loader.get_code(self.real_name)


def find(name: str) -> "ModuleSpec | None":
    """What `importlib.util.find_spec` does, without its imports."""
    parent = name.rpartition(".")[0]
    if parent:
        __import__(parent)
    if name in sys.modules:
        return getattr(sys.modules[name], "__spec__", None) or ModuleSpec(name, None)
    path = getattr(sys.modules[parent], "__path__", []) if parent else None
    return first_spec(name, path)


def first_spec(name: str, path: "Sequence[str] | None", skip: object = None) -> "ModuleSpec | None":
    specs = (each.find_spec(name, path) for each in sys.meta_path if each is not skip and hasattr(each, "find_spec"))
    return next((spec for spec in specs if spec), None)


class AliasFinder:
    """Everything below ModuleDir is an alias. Below another package that declares a distribution, first-party modules
    keep their names, and the distributions' modules fill in the rest."""

    def __init__(self, all_settings: "list[Settings]", namespaces: "Sequence[str]") -> None:
        self.module_dirs = {each["module_dir"] for each in all_settings if each.get("module_dir")}
        declaring = {name for each in all_settings for name in each.get("distribution_packages", ()) if name}
        self.packages = self.module_dirs | declaring
        self.ancestors = {name.rsplit(".", up)[0] for name in self.packages for up in range(name.count(".") + 1)}
        self.namespaces = namespaces
        self.watched = {name.partition(".")[0] for name in (*self.packages, *namespaces)}

    def find_spec(self, name: str, path: "Sequence[str] | None" = None, target: object = None) -> "ModuleSpec | None":
        if name.partition(".")[0] not in self.watched:
            return None
        parent, _, last = name.rpartition(".")
        real_parent = getattr(sys.modules.get(parent), "__name__", parent)
        if parent and real_parent != parent:
            return self._alias(name, f"{real_parent}.{last}")
        if parent in self.module_dirs or (parent in self.packages and self._is_only_distributed(name, path)):
            alias = self._alias(name, last)
            if alias:
                return alias
        if name in self.namespaces:
            return self._shared_with_distributions(name, path)
        if name in self.ancestors:
            return first_spec(name, path, self) or ModuleSpec(name, None, is_package=True)
        return None

    def _alias(self, name: str, real_name: str) -> "ModuleSpec | None":
        real = find(real_name)
        if real is None:
            return None
        loader: Any = AliasLoader(real_name)
        spec = ModuleSpec(name, loader, origin=real.origin)
        spec.submodule_search_locations = real.submodule_search_locations
        return spec

    def _is_only_distributed(self, name: str, path: "Sequence[str] | None") -> bool:
        if PathFinder.find_spec(name, path or []):
            return False
        return bool(state.site_packages and PathFinder.find_spec(name.rpartition(".")[2], [state.site_packages]))

    def _shared_with_distributions(self, name: str, path: "Sequence[str] | None") -> "ModuleSpec | None":
        """The empty `__init__.py` of a first-party `google` directory must not hide `google.protobuf`."""
        spec = PathFinder.find_spec(name, path)
        portion = f"{state.site_packages}/{name.replace('.', '/')}"
        if spec and spec.submodule_search_locations and portion not in spec.submodule_search_locations:
            spec.submodule_search_locations.append(portion)
        return spec
