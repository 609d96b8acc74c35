"""Enters the pex's environment: a virtual environment in the cache, with the first-party code in it.

Its directory `plzpex` holds `code` (a directory, or a copy of the front of the archive), `boot` (what a child process
needs to load the bootstrap) and `state` (all that a warm start has to know).
"""

import _imp
import posix
import sys

from . import OWN, Archive, Bundle, cache, mount, search_path, state, variables

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from importlib.machinery import ModuleSpec
    from types import ModuleType

    from . import VenvState


def enter(bundles: "list[Bundle]", real_files: bool, outside: search_path.ExternalPaths) -> None:
    key = [each.identity for each in bundles], real_files, outside.first, outside.last, sys.base_prefix, sys.version
    name = f"{bundles[0].identity[:12]}-{_imp.source_hash(0, ascii(key).encode()).hex()}"
    loaded = set(sys.modules)
    problems: dict[str, str] = {}
    found = find_or_build(name, bundles, real_files, outside, problems)
    if found is None:
        from .zip_fallback import run_from_archives

        run_from_archives(bundles, outside, problems)
    else:
        enter_as_parent(*found, bundles[0], outside)
    if "_plzpex.install" in sys.modules:
        from .install import forget_hidden_modules

        forget_hidden_modules(loaded)


def find_or_build(
    name: str, bundles: "list[Bundle]", real_files: bool, outside: search_path.ExternalPaths, problems: "dict[str, str]"
) -> "tuple[str, VenvState] | None":
    is_temporary = variables.values.get("PEX_NOCACHE", "").lower() in ("true", "1")
    # A place mounted noexec is the last resort: it serves pure Python only.
    for to_execute in (True, False):
        places = cache.places()
        if is_temporary:
            from .install.temporary_cache import temporary_caches

            places = temporary_caches()
        for place in places:
            root = f"{place}/{cache.DIRECTORY_NAME}"
            entry = f"{root}/envs/{name}"
            venv = open_entry(entry) if cache.is_private(root) else None
            if venv is None:
                problem = cache.why_unusable(place, to_execute)
                if problem is None:
                    from .install.build import try_to_build

                    problem = try_to_build(entry, bundles, real_files, outside, to_execute)
                venv = None if problem else open_entry(entry)
                if venv is None:
                    problems.setdefault(place, problem or "emptied while in use")
                    variables.log(f"cannot use {place}: {problems[place]}")
                    continue
            for named in cache.named_places() if problems and variables.wants_warnings() else ():
                if named in problems:
                    sys.stderr.write(f"pex: warning: cannot use `{named}` ({problems[named]}); using `{place}`\n")
            return entry, venv
    return None


def open_entry(entry: str) -> "VenvState | None":
    held = cache.mark_in_use(entry)
    venv = cache.read_valid_state(entry)
    if venv is None and held is not None:
        posix.close(held)
    return venv


def enter_as_parent(entry: str, venv: "VenvState", bundle: Bundle, outside: search_path.ExternalPaths) -> None:
    variables.log(f"using {entry}")
    code = f"{entry}/{OWN}/code"
    if bundle.archive and not isinstance(bundle.archive.data, bytes):
        # Stop reading the pex's own file, which may be overwritten in place while we run.
        if venv["trailer"]:
            with open(code, "rb", 0) as file:
                bundle.archive.load(file)
        else:
            sys.modules["_plzpex"].__path__ = [f"{entry}/{OWN}/boot/_plzpex"]
    sys.prefix = sys.exec_prefix = entry
    if venv["has_python"]:
        sys.executable = entry + "/bin/python"
    if "site" in sys.modules:
        vars(sys.modules["site"]).update(PREFIXES=[entry], ENABLE_USER_SITE=False)
    if venv["trailer"]:
        activate(entry, venv, bundle.path, bundle.archive, outside)
    else:
        is_unzipped = not bundle.file and "installed" not in bundle.settings
        activate(entry, venv, bundle.path if is_unzipped else code, None, outside)
    if sys.flags.no_site:
        sys.meta_path.insert(0, AfterImport("subprocess", let_children_use_site))
        if "subprocess" in sys.modules:
            let_children_use_site(sys.modules["subprocess"])
    if venv["pth_files"]:
        import site

        known = set(sys.path)
        for name in venv["pth_files"]:
            site.addpackage(str(state.site_packages), name, known)
    if venv["has_sitecustomize"]:
        import site

        site.execsitecustomize()
    default = bundle.settings.get("venv_bin_path", "false")
    position = variables.choice("PEX_VENV_BIN_PATH", default, ("false", "prepend", "append"))
    if position != "false":
        both = [sys.prefix + "/bin", variables.getenv("PATH") or "/usr/bin:/bin"]
        variables.setenv("PATH", ":".join(both if position == "prepend" else reversed(both)))


def enter_as_child(entry: str, venv: "VenvState", archive: "Archive | None") -> None:
    if "installed" not in venv["settings"]:
        cache.mark_in_use(entry)
    state.set_pex(variables.getenv("PEX") or venv["pex"], venv["settings"])
    if archive and sys.argv[0] == "-c":
        # `multiprocessing` hands its children the parent's `sys.path`, where the code goes by the name of the pex.
        mount(archive, state.pex)
    outside = search_path.ExternalPaths()
    outside.first, outside.last = venv["outside"]
    activate(entry, venv, f"{entry}/{OWN}/code", archive, outside)
    if "test_root" in venv:
        from .testing.source_tree import enter_from_child

        enter_from_child(venv)
    if state.is_instrumented():
        from .instrumentation import attach_instrumentation

        attach_instrumentation()


def activate(
    entry: str, venv: "VenvState", code: str, archive: "Archive | None", outside: search_path.ExternalPaths
) -> None:
    state.set_code(code, archive)
    site_packages, cached = f"{entry}/{venv['site_packages']}", None if "installed" in venv["settings"] else entry
    state.set_distributions(site_packages, cached, venv["console_scripts"], venv["plain_scripts"])
    merged = [(f"{entry}/{directory}", settings) for directory, settings in venv["merged"]]
    search_path.arrange([(code, state.settings), *merged], outside, venv["namespaces"])
    if sys.dont_write_bytecode and state.environment:
        from .bytecode import keep_bytecode_below

        keep_bytecode_below(entry)


class AfterImport:
    """Changes a module as it is imported, so that a program that never uses it pays nothing."""

    def __init__(self, name: str, change: "Callable[[ModuleType], None]") -> None:
        self._name, self._change = name, change

    def find_spec(self, name: str, path: "Sequence[str] | None" = None, target: object = None) -> "ModuleSpec | None":
        if name != self._name:
            return None
        from _frozen_importlib_external import PathFinder

        spec = PathFinder.find_spec(name, path)
        if spec and spec.loader:
            execute = spec.loader.exec_module

            def exec_module(module: "ModuleType") -> None:
                execute(module)
                self._change(module)

            vars(spec.loader)["exec_module"] = exec_module
        return spec


def let_children_use_site(subprocess: "ModuleType") -> None:
    """`multiprocessing` passes our `-S` on to its children, which then would not find their virtual environment."""
    flags: Callable[[], list[str]] | None = getattr(subprocess, "_args_from_interpreter_flags", None)
    if flags:
        vars(subprocess)["_args_from_interpreter_flags"] = lambda: [flag for flag in flags() if flag != "-S"]
