"""Puts `sys.path` in order: first-party code, the standard library, distributions; the host's packages on request."""

import posix
import sys

from . import state, variables

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from . import Settings

    # The entries from PYTHONPATH, and those that `site` added.
    Host = tuple[list[str], list[str]]
else:
    Host = tuple


class ExternalPaths:
    """Paths from outside the pex. PYTHONPATH is kept apart, since a child process reads that for itself."""

    first: "Sequence[str]" = ()
    last: "Sequence[str]" = ()
    python_path_first: "Sequence[str]" = ()
    python_path_last: "Sequence[str]" = ()


def standard_library_span() -> "tuple[int, int]":
    archive = f"/python{sys.version_info[0]}{sys.version_info[1]}"
    starts = [at for at, path in enumerate(sys.path) if path.endswith((archive + ".zip", archive + "t.zip"))]
    if not starts:
        return 0, len(sys.path)
    ends = [at + 1 for at, path in enumerate(sys.path) if at > starts[-1] and path.endswith("/lib-dynload")]
    return starts[-1], ends[0] if ends else starts[-1] + 3


def remove_host_paths() -> Host:
    """Leaves only the standard library on `sys.path`, and returns the rest."""
    start, end = standard_library_span()
    host = sys.path[:start], sys.path[end:]
    sys.path[:] = sys.path[start:end]
    if host[0] and not sys.flags.no_site:
        # Others put entries in front too: a `.pth` file, or the pex whose `sys.executable` this is.
        listed = [variables.absolute(path or ".") for path in (variables.getenv("PYTHONPATH") or "").split(":")]
        return [path for path in host[0] if path in listed], [path for path in host[0] if path not in listed] + host[1]
    return host


def external_paths(host: Host, settings: "Settings") -> ExternalPaths:
    inherit = variables.choice(
        "PEX_INHERIT_PATH", settings.get("inherit_path", "false"), ("false", "prefer", "fallback")
    )
    outside = ExternalPaths()
    python_path, sites = host
    if inherit != "false" and sys.flags.no_site:
        import site

        standard = sys.path[:]
        site.main()
        sites = [path for path in sys.path if path not in standard]
        sys.path[:] = standard
    if inherit == "false" and not settings.get("venv_hermetic_scripts", True):
        outside.python_path_first = python_path
    elif inherit == "prefer":
        outside.python_path_first, outside.first = python_path, sites
    elif inherit == "fallback":
        outside.python_path_last, outside.last = python_path, sites
    elif not sys.flags.no_site:
        forget_site(tuple(path + "/" for path in python_path + sites))
    outside.last = [*outside.last, *variables.paths("PEX_EXTRA_SYS_PATH")]
    return outside


def forget_site(directories: "tuple[str, ...]") -> None:
    """Undoes what the host's `.pth` files did, so that `python app.pex` sees what the preamble's `-S` does."""
    for name, module in list(sys.modules.items()):
        places = [getattr(module, "__file__", None) or "", *getattr(module, "__dict__", {}).get("__path__", ())]
        if name.partition(".")[0] not in ("_plzpex", "__main__") and any(p.startswith(directories) for p in places):
            del sys.modules[name]
    sys.meta_path[:] = [each for each in sys.meta_path if each.__module__.startswith("_frozen_importlib")]


def arrange(code: "list[tuple[str, Settings]]", outside: ExternalPaths, namespaces: "Sequence[str]" = ()) -> None:
    """Surrounds the standard library. `code` pairs each pex's first-party root with its settings."""
    first_party = []
    wants_aliases = bool(namespaces)
    for root, settings in code:
        first_party += [root, *(f"{root}/{each}" for each in settings.get("import_roots", ()) if each)]
        module_dir = settings.get("module_dir", "").replace(".", "/")
        if module_dir and has_directory(root, module_dir):
            first_party.append(f"{root}/{module_dir}")
            wants_aliases = True
        elif settings.get("distributions") and (module_dir or settings.get("distribution_packages")):
            wants_aliases = True
    at = standard_library_span()[0]
    sys.path[at:at] = [*outside.first, *first_party]
    if state.site_packages and state.site_packages not in sys.path:
        sys.path.append(state.site_packages)
    sys.path += outside.last
    if wants_aliases:
        from .aliases import AliasFinder

        sys.meta_path.insert(0, AliasFinder([settings for _, settings in code], namespaces))


def has_directory(root: str, directory: str) -> bool:
    if state.archive and root == state.code_root:
        return any(state.archive.names(directory + "/"))
    return posix.access(f"{root}/{directory}", posix.F_OK)
