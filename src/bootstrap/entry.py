"""Chooses the program's entry point and runs it as `__main__`."""

import _thread
import builtins
import posix
import sys
from _frozen_importlib_external import SourceFileLoader, SourcelessFileLoader, spec_from_file_location

from . import ArchiveLoader, PexError, running, variables
from .variables import is_on, values

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from importlib.machinery import ModuleSpec
    from types import ModuleType
    from typing import Any

    from . import Settings
else:
    ModuleType = type(sys)

# The frames that called us still use this module's globals.
first_main = sys.modules["__main__"]


class ProgramModule(ModuleType):
    """`__main__`, with what programs read from Please's bootstrap as attributes that are not among its globals."""

    def __getattr__(self, name: str) -> object:
        settings = running.settings
        main = module_name(settings) if "main" in settings else settings.get("entry_point")
        known = {
            "PEX": running.pex,
            "PEX_PATH": running.code_root,
            "MODULE_DIR": settings.get("module_dir", ""),
            "ZIP_SAFE": settings.get("zip_safe", True),
            "ENTRY_POINT": main,
        }
        if name not in known:
            raise AttributeError(f"module '__main__' has no attribute '{name}'")
        return known[name]

    def __getattribute__(self, name: str) -> object:
        # From this attribute click concludes that the program is to be run with `python -m`, and says so in its usage
        # line. The program's own `__package__` global is unaffected.
        return None if name == "__package__" else ModuleType.__getattribute__(self, name)


class FromSite:
    """Stands in for `exit`, `help` and the other built-ins that `-S` leaves out, until one is used."""

    def __init__(self, name: str) -> None:
        self.name = name

    def _real(self) -> "Any":
        import site

        site.setquit()
        site.sethelper()
        site.setcopyright()
        return getattr(builtins, self.name)

    def __call__(self, *args: object, **keywords: object) -> object:
        return self._real()(*args, **keywords)

    def __repr__(self) -> str:
        return repr(self._real())


def choose(settings: "Settings") -> "Callable[[], object] | None":
    """The program, or None if the pex is to act as `python`."""
    if is_on("PEX_INTERPRETER"):
        return None
    module, script = values.get("PEX_MODULE"), values.get("PEX_SCRIPT")
    if module and script:
        raise PexError("`PEX_MODULE` and `PEX_SCRIPT` are both set; unset one")
    if not module and not script:
        module, script = settings.get("entry_point"), settings.get("script")
        if module or script or "main" in settings:
            inject_arguments(settings)
        if "main" in settings:
            return lambda: run_main(settings)
    if script:
        from .programs import run_script

        return lambda: run_script(script)
    if module:
        from .programs import run_entry_point

        return lambda: run_entry_point(module)
    return None


def inject_arguments(settings: "Settings") -> None:
    injected = [expand_variables(each) for each in settings.get("inject_args", ())]
    # A program that restarts itself, with its own `sys.executable` and `sys.argv`, has them already.
    is_restart = f"/envs/{settings['pex_hash'][:12]}-" in sys.executable or sys.prefix == settings.get("installed")
    if not (is_restart and variables.getenv("PEX") == running.pex and sys.argv[1 : len(injected) + 1] == injected):
        sys.argv[1:1] = injected


def expand_variables(argument: str) -> str:
    before, found, rest = argument.partition("{pex.env.")
    name, closed, after = rest.partition("}")
    return before + (variables.getenv(name) or "") + expand_variables(after) if found and closed else argument


def set_up_process(settings: "Settings") -> None:
    if settings.get("strip_pex_env", True):
        for name in variables.FOR_THIS_RUN:
            if name in values:
                variables.unsetenv(name)
    for name, value in settings.get("inject_env", {}).items():
        if variables.getenv(name) is None:
            variables.setenv(name, value)
    variables.setenv("PEX", running.pex)
    for name in ("exit", "quit", "help", "copyright", "credits", "license"):
        vars(builtins).setdefault(name, FromSite(name))
    if running.archive:
        # `threading` takes its default hook from here. Python's own cannot show source lines from an archive.
        threading = sys.modules.get("threading")
        setattr(threading or _thread, "excepthook" if threading else "_excepthook", show_thread_failure)


def show_thread_failure(failure: "Any") -> None:
    from .uncaught import show_in_thread

    show_in_thread(failure)


def module_name(settings: "Settings") -> str:
    main: str = settings["main"]
    roots = [root + "/" for root in settings.get("import_roots", ()) if main.startswith(root + "/")]
    return main[max(map(len, roots), default=0) :].rpartition(".py")[0].replace("/", ".")


def main_has_a_name(settings: "Settings") -> bool:
    """Whether another process could import main, as `multiprocessing` does. If not, it needs a real file."""
    if "main" not in settings:
        return True
    return bool(("/" + settings["main"]).endswith(f"/{module_name(settings).replace('.', '/')}.py"))


def new_main(kind: "type[ModuleType]" = ProgramModule) -> "dict[str, Any]":
    module = sys.modules["__main__"] = kind("__main__")
    vars(module)["__builtins__"] = builtins
    return vars(module)


def run_spec(spec: "ModuleSpec", scope: "dict[str, Any]") -> None:
    loader: Any = spec.loader
    scope.update(__file__=spec.origin, __cached__=None, __loader__=loader, __package__=spec.parent, __spec__=spec)
    exec(loader.get_code(spec.name), scope)


def run_main(settings: "Settings") -> None:
    name, path = module_name(settings), f"{running.code_root}/{settings['main']}"
    scope = new_main()
    if running.archive:
        spec: Any = ArchiveLoader(running.archive, running.code_root, settings["main"]).spec(name)
    elif not main_has_a_name(settings):
        from .programs import run_file

        return run_file(path, scope)
    elif settings.get("stripped") and not posix.access(path, posix.F_OK):
        spec = spec_from_file_location(name, path + "c", loader=SourcelessFileLoader(name, path + "c"))
    else:
        spec = spec_from_file_location(name, path, loader=SourceFileLoader(name, path))
    if spec.parent:
        __import__(spec.parent)
    run_spec(spec, scope)


def run(program: "Callable[[], object]") -> None:
    try:
        if "PEX_PROFILE_FILENAME" in values or is_on("PEX_PROFILE"):
            from .programs import run_profiled

            result = run_profiled(program)
        else:
            result = program()
    except SystemExit:
        raise
    except BaseException as error:
        from .uncaught import prepare_to_show

        # Raising it again leaves the exit status, death by SIGINT and `-i` to Python.
        prepare_to_show(error)
        raise
    if result is not None:
        raise SystemExit(result)
