"""Imports first-party code from a directory that is laid out like the repository, so that each file has one path."""

from __future__ import annotations

import os
import sys
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader

from .. import cache, search_path, state
from . import code_cache, impact

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Container, Iterator, Sequence
    from typing import Any

    from .. import VenvState


class EmptyInitLoader(SourceFileLoader):
    def get_code(self, fullname: str) -> Any:
        return (lambda: None).__code__

    def get_source(self, fullname: str) -> str:
        return ""


class PackageFinder:
    """Wraps the finder of one directory, and makes packages of the folders that a pex would give an `__init__.py`.

    Writing those files would change the names that pytest gives to modules, and what tests find in their data.
    """

    def __init__(self, finder: Any, names: set[str]) -> None:
        self._finder, self._names = finder, names
        self.path = finder.path

    def find_spec(self, name: str, target: object = None) -> ModuleSpec | None:
        spec: ModuleSpec | None = self._finder.find_spec(name, target)
        if spec and spec.loader is None and spec.submodule_search_locations and name in self._names:
            spec.origin, spec.has_location = f"{spec.submodule_search_locations[0]}/__init__.py", True
            spec.loader = EmptyInitLoader(name, spec.origin)
        return spec

    def iter_modules(self, prefix: str = "") -> Iterator[tuple[str, bool]]:
        """Serves `pkgutil`."""
        from pkgutil import iter_importer_modules  # type: ignore[attr-defined, unused-ignore]

        found = {name.rpartition(".")[2]: True for name in self._names}
        found.update(iter_importer_modules(self._finder))
        return ((prefix + name, is_package) for name, is_package in sorted(found.items()))

    def invalidate_caches(self) -> None:
        self._finder.invalidate_caches()


def import_path(path: str) -> str:
    """The part of a repository path that makes a module's name: all that follows the nearest import root."""
    roots = [root + "/" for root in state.settings.get("import_roots", ()) if path.startswith(root + "/")]
    return path[max(map(len, roots), default=0) :]


def _add_implicit_packages(root: str) -> None:
    by_parent: dict[str, set[str]] = {}
    for folder in state.settings["test"].get("packages", ()):
        by_parent.setdefault(os.path.dirname(f"{root}/{folder}"), set()).add(import_path(folder).replace("/", "."))
    usual_hook = sys.path_hooks[-1]

    def hook(path: str) -> Any:
        if path not in by_parent:
            raise ImportError("it has no implicit packages")
        return PackageFinder(usual_hook(path), by_parent[path])

    if by_parent:
        sys.path_hooks.insert(0, hook)


def enter(root: str) -> None:
    """Puts `root` in the place of the pex's own code."""
    former = state.code_root
    sys.path[:] = [path for path in sys.path if not f"{path}/".startswith(former + "/")]
    sys.meta_path[:] = [each for each in sys.meta_path if type(each).__name__ != "AliasFinder"]
    state.set_code(root, None)
    _add_implicit_packages(root)
    search_path.arrange([(root, state.settings)], search_path.ExternalPaths(), state.settings.get("namespaces", ()))
    code_cache.serve(root, state.environment and f"{state.environment}/../../{cache.TEST_FILES}")


def enter_from_child(venv: VenvState) -> None:
    """The test's environment is only links into the shared one, whose paths the test itself uses."""
    shared = venv["shared_environment"]
    site_packages = f"{shared}/{venv['site_packages']}"
    sys.path[:] = [site_packages if path == state.site_packages else path for path in sys.path]
    state.set_distributions(site_packages, shared, state.console_scripts, state.plain_scripts)
    impact.follow_parent(venv["test_root"])
    enter(venv["test_root"])


def extract(archive_path: str, root: str) -> None:
    """Writes the first-party files of a zip that are not there yet. A stripped module is its bytecode alone."""
    import zipfile

    from ..install.code import PEX_OWN

    implicit = {f"{folder}/__init__.py" for folder in state.settings["test"].get("packages", ())}
    with zipfile.ZipFile(archive_path) as archive:
        names = set(archive.namelist())
        for member in archive.infolist():
            name = member.filename
            is_pex_own = name.startswith((".bootstrap/", ".deps/")) or name in PEX_OWN
            is_derived = name in implicit or (name.endswith(".pyc") and name[:-1] in names)
            if not is_pex_own and not is_derived and not os.path.lexists(f"{root}/{name}"):
                path = archive.extract(member, root)
                if member.external_attr >> 16 & 0o100:
                    os.chmod(path, 0o755)


def enter_checkout(root: str) -> None:
    """For a whole pex that is run in its repository. The pex supplies only what the checkout lacks: generated code."""
    packed = state.code_root
    behind = [path for path in sys.path if f"{path}/".startswith(packed + "/")]
    enter(root)
    at = search_path.standard_library_span()[0]
    sys.path[at:at] = behind

    class GeneratedCodeFinder:
        @staticmethod
        def find_spec(name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
            inside = [packed + each[len(root) :] for each in path or () if each.startswith(root + "/")]
            return PathFinder.find_spec(name, inside) if inside else None

    sys.meta_path.append(GeneratedCodeFinder)


def importable_names(folder: str) -> set[str]:
    names = os.listdir(folder or ".") if os.path.isdir(folder or ".") else ()
    return {name.partition(".")[0] for name in names if "." not in name or name.endswith((".py", ".pyc", ".so"))}


def hiding_names(loaded: Container[str]) -> set[str]:
    """The top-level modules of the first-party code that have the name of a loaded one."""
    roots = [path for path in sys.path if f"{path}/".startswith(state.code_root + "/")]
    specs = (PathFinder.find_spec(name, [root]) for root in roots for name in importable_names(root) if name in loaded)
    return {spec.name for spec in specs if spec and spec.loader}


def forget_hidden_modules(keep: set[str]) -> None:
    """Reading a plan loads modules, such as `json`, before the first-party code that hides them is on the path."""
    hidden = hiding_names(sys.modules) - keep
    for name in [name for name in sys.modules if name.partition(".")[0] in hidden] if hidden else ():
        del sys.modules[name]
