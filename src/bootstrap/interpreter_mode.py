"""Makes a pex take Python's own command line."""

from __future__ import annotations

import os
import sys

from . import Bundle, report, variables
from .entry import new_main, run_file, run_spec
from .programs import runnable_spec, set_orig_argv

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .variables import LaunchContext


def split_options(args: list[str]) -> tuple[list[str], list[str]]:
    """Python's options, and the rest with any `-c` or `-m` as a word of its own."""
    options: list[str] = []
    rest = list(args)
    while rest and rest[0].startswith("-") and rest[0] not in ("-", "--"):
        word = rest.pop(0)
        at = None if word.startswith("--") else next((at for at, each in enumerate(word) if each in "cmWX"), None)
        if at and word[at] in "cm":
            options += [word[:at]] if at > 1 else []
            return options, ["-" + word[at], *filter(None, [word[at + 1 :]]), *rest]
        options.append(word)
        if at == len(word) - 1 or word == "--check-hash-based-pycs":
            if not rest:
                raise usage_error(f"`{word}` needs a value")
            options.append(rest.pop(0))
    return options, rest


def usage_error(message: str) -> SystemExit:
    report(message)
    return SystemExit(2)


def program_from_arguments(bundle: Bundle, launch: LaunchContext) -> Callable[[], object]:
    options, args = split_options(sys.argv[1:])
    if options:
        from .install.compatibility import check_compatible
        from .relaunch import relaunch

        # `-V` never comes back, and must be answered by an interpreter that could run the pex.
        check_compatible(bundle.settings)
        relaunch(bundle, options, args, launch)
    set_orig_argv(args)
    if args[:1] in (["-c"], ["-m"]):
        if len(args) == 1:
            raise usage_error(f"`{args[0]}` needs a value")
        return lambda: (run_command if args[0] == "-c" else run_module)(args[1], args[2:])
    args = args[1:] if args[:1] == ["--"] else args
    return lambda: run_path(args) if args and args[0] != "-" else run_input(args)


def begin(argv: list[str], directory: str) -> dict[str, object]:
    sys.argv[:] = argv
    if not (sys.flags.isolated or getattr(sys.flags, "safe_path", False)):
        sys.path.insert(0, directory)
    return new_main(type(sys))


def run_command(text: str, args: list[str]) -> None:
    exec(compile(text, "<string>", "exec", dont_inherit=True), begin(["-c", *args], ""))


def run_module(name: str, args: list[str]) -> None:
    scope = begin(["-m", *args], os.getcwd())
    spec = runnable_spec(name)
    sys.argv[0] = spec.origin or name
    run_spec(spec, scope)


def run_path(args: list[str]) -> None:
    from importlib.machinery import PathFinder

    path = os.path.abspath(args[0])
    spec = PathFinder.find_spec("__main__", [path]) if os.path.isfile(path) or os.path.isdir(path) else None
    if spec:
        scope = begin(args, path)
        sys.path[:0] = [] if sys.path[0] == path else [path]
        return run_spec(spec, scope)
    if os.path.isdir(path):
        raise report(f"`{args[0]}` is a directory with no `__main__.py`")
    if not os.access(path, os.R_OK):
        raise usage_error(f"cannot open `{args[0]}`: " + ("not readable" if os.path.exists(path) else "no such file"))
    run_file(path, begin(args, os.path.dirname(os.path.realpath(path))))


def run_input(args: list[str]) -> None:
    scope = begin(args or [""], "")
    if not sys.flags.interactive and not os.isatty(0):
        scope["__file__"] = "<stdin>"
        return exec(compile(sys.stdin.buffer.read(), "<stdin>", "exec", dont_inherit=True), scope)
    if not sys.flags.quiet:
        sys.stderr.write(f'Python {sys.version} on {sys.platform}\nType "help" for more information.\n')
    open_prompt_at_exit()


def open_prompt_at_exit() -> None:
    """Python looks at PYTHONINSPECT again when its program returns, and then opens its own prompt on `__main__`."""
    import site

    if sys.flags.ignore_environment and not sys.flags.interactive:
        import code

        return code.interact(banner="", local=vars(sys.modules["__main__"]), exitmsg="")
    site.enablerlcompleter()
    enable_completion = sys.__interactivehook__

    def before_prompt() -> None:
        variables.unsetenv("PYTHONINSPECT")
        enable_completion()

    variables.setenv("PYTHONINSPECT", "1")
    sys.__interactivehook__ = before_prompt
