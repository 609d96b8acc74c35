"""The kinds of program besides a pex's own main file: modules, functions and scripts."""

import posix
import sys

from . import PexError, state
from .entry import new_main, run_file, run_spec
from .variables import absolute, values

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from importlib.machinery import ModuleSpec
    from typing import Any


def set_orig_argv(args: "list[str]") -> None:
    """Reloaders start `sys.executable` with `sys.orig_argv`, when the variable that chose the program is gone."""
    if hasattr(sys, "orig_argv"):
        sys.orig_argv[1:] = args


def runnable_spec(name: str) -> "ModuleSpec":
    """What `python -m name` would run."""
    from .aliases import find

    try:
        spec = find(name) if all(name.split(".")) else None
    except ModuleNotFoundError as error:
        if not f"{name}.".startswith(f"{error.name}."):
            raise
        spec = None
    if spec is None:
        raise PexError(f"no module named `{name}`; check the name, and that what provides it is in the pex")
    if spec.submodule_search_locations is not None:
        spec = find(name + ".__main__")
        if spec is None:
            raise PexError(f"the package `{name}` has no `__main__` to run; name a module, or `{name}:function`")
    if not hasattr(spec.loader, "get_code") or spec.origin == "built-in":
        raise PexError(f"`{name}` has no Python code to run; name a function, as in `{name}:main`")
    return spec


def run_entry_point(reference: str) -> object:
    """Runs `mod` or calls `mod:fn`."""
    name, _, attributes = (part.strip() for part in reference.partition("[")[0].partition(":"))
    scope = new_main()
    if not attributes or not all(name.split(".")):
        run_spec(runnable_spec(name), scope)
        return None
    try:
        __import__(name)
    except ModuleNotFoundError as error:
        if not f"{name}.".startswith(f"{error.name}."):
            raise
        raise PexError(f"no module named `{name}`; check the name, and that what provides it is in the pex") from None
    target: Any = sys.modules[name]
    for attribute in attributes.split("."):
        if not hasattr(target, attribute):
            raise PexError(f"the module `{name}` has no `{attributes}`; check the entry point `{reference}`")
        target = getattr(target, attribute)
    return target()


def run_script(name: str) -> object:
    path = f"{sys.prefix}/bin/{name}"
    if "PEX_SCRIPT" in values and state.site_packages and state.site_packages.startswith(sys.prefix + "/"):
        sys.argv[0] = path
        set_orig_argv(sys.argv)
    reference = state.console_scripts.get(name)
    if reference:
        return run_entry_point(reference)
    if name not in state.plain_scripts:
        known = ", ".join(f"`{each}`" for each in sorted({*state.console_scripts, *state.plain_scripts}))
        raise PexError(
            f"no distribution here has a script `{name}`; " + (f"use one of {known}" if known else "add one")
        )
    with open(path, "rb") as file:
        start = file.read(4096)
    if start.startswith(b"#!") and sys.executable.encode("utf-8", "surrogateescape") in start:
        run_file(path, new_main())
        return None
    import signal

    # Python ignores these, and another program would inherit that.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
    try:
        posix.execv(path, [path, *sys.argv[1:]])
    except OSError as error:
        raise PexError(f"cannot run the script `{name}`: {error.strerror}; check its first line, in `{path}`") from None


def run_profiled(program: "Callable[[], object]") -> object:
    import cProfile

    output = values.get("PEX_PROFILE_FILENAME") and absolute(values["PEX_PROFILE_FILENAME"])
    profile, process = cProfile.Profile(), posix.getpid()
    try:
        return profile.runcall(program)
    finally:
        if posix.getpid() == process and output:
            try:
                profile.dump_stats(output)
            except OSError as error:
                raise PexError(f"cannot write `{output}`: {error.strerror}; check `PEX_PROFILE_FILENAME`") from None
        elif posix.getpid() == process:
            profile.print_stats(values.get("PEX_PROFILE_SORT", "cumulative"))
