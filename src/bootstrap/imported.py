"""Serves `import __pex__`, in a process that something else has started."""

from __future__ import annotations

import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from . import IncompatibleInterpreter, PexError, aliases, environment, search_path, state, variables
from .constraints import check_interpreter
from .open_pex import open_bundle


class PrefixFinder:
    """Makes `__pex__.app.handler` and `app.handler` one module."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        prefix, _, real_name = name.partition(".")
        real = aliases.find(real_name) if prefix == "__pex__" and real_name else None
        loader: Any = aliases.AliasLoader(real_name)
        return real and ModuleSpec(name, loader, origin=real.origin)


def _enter(path: str) -> None:
    bundle = open_bundle(path)
    variables.load(bundle.path)
    state.set_pex(bundle.path, bundle.settings)
    check_interpreter(bundle.settings)
    bundles = [bundle, *map(open_bundle, [*bundle.settings.get("pex_paths", ()), *variables.paths("PEX_PATH")])]
    try:
        environment.enter(bundles, True, search_path.ExternalPaths())
    finally:
        for each in bundles:
            if each.file:
                each.file.close()


def activate(path: str, package: ModuleType) -> None:
    """What the pex holds takes the pex's own place on `sys.path`. The interpreter stays the host's."""
    host_path = sys.path[:]
    site = vars(sys.modules["site"]) if "site" in sys.modules else {}
    host_site: dict[str, object] = {name: site[name] for name in ("PREFIXES", "ENABLE_USER_SITE") if name in site}
    host = sys.prefix, sys.exec_prefix, sys.executable
    try:
        _enter(path)
    except IncompatibleInterpreter as reason:
        raise ImportError(f"cannot use `{path}`: this Python {reason}") from None
    except PexError as error:
        raise ImportError(f"cannot use `{path}`: {error}") from None
    finally:
        sys.prefix, sys.exec_prefix, sys.executable = host
        site.update(host_site)
    added = [entry for entry in sys.path if entry not in host_path]
    at = host_path.index(path) if path in host_path else 0
    sys.path[:] = [*host_path[:at], *added, *host_path[at:]]
    package.__path__ = []
    sys.meta_path.insert(0, PrefixFinder())
