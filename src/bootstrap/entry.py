"""Prepares the program's arguments, variables and `__main__` module, and runs its main file."""

import _thread
import builtins
import marshal
import posix
import sys
from _frozen_importlib_external import MAGIC_NUMBER, SourceFileLoader, SourcelessFileLoader, spec_from_file_location

from . import ArchiveLoader, state, variables
from .variables import values

TYPE_CHECKING = False
if TYPE_CHECKING:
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
        settings = state.settings
        main = module_name(settings) if "main" in settings else settings.get("entry_point")
        known = {
            "PEX": state.pex,
            "PEX_PATH": state.code_root,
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


class LazyBuiltin:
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


def inject_arguments(settings: "Settings") -> None:
    injected = [expand_variables(each) for each in settings.get("inject_args", ())]
    # A program that restarts itself, with its own `sys.executable` and `sys.argv`, has them already.
    is_restart = f"/envs/{settings['pex_hash'][:12]}-" in sys.executable or sys.prefix == settings.get("installed")
    if not (is_restart and variables.getenv("PEX") == state.pex and sys.argv[1 : len(injected) + 1] == injected):
        sys.argv[1:1] = injected


def expand_variables(argument: str) -> str:
    before, found, rest = argument.partition("{pex.env.")
    name, closed, after = rest.partition("}")
    return before + (variables.getenv(name) or "") + expand_variables(after) if found and closed else argument


def set_up_process(settings: "Settings") -> None:
    if settings.get("strip_pex_env", True):
        for name in variables.NOT_INHERITED:
            if name in values:
                variables.unsetenv(name)
    for name, value in settings.get("inject_env", {}).items():
        if variables.getenv(name) is None:
            variables.setenv(name, value)
    variables.setenv("PEX", state.pex)
    for name in ("exit", "quit", "help", "copyright", "credits", "license"):
        vars(builtins).setdefault(name, LazyBuiltin(name))
    if state.archive:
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
    name, path = module_name(settings), f"{state.code_root}/{settings['main']}"
    scope = new_main()
    if state.archive:
        spec: Any = ArchiveLoader(state.archive, state.code_root, settings["main"]).spec(name)
    elif not main_has_a_name(settings):
        return run_file(path, scope)
    elif settings.get("stripped") and not posix.access(path, posix.F_OK):
        spec = spec_from_file_location(name, path + "c", loader=SourcelessFileLoader(name, path + "c"))
    else:
        spec = spec_from_file_location(name, path, loader=SourceFileLoader(name, path))
    if spec.parent:
        __import__(spec.parent)
    run_spec(spec, scope)


def run_file(path: str, scope: "dict[str, Any]") -> None:
    with open(path, "rb") as file:
        data = file.read()
    scope.update(__file__=path, __cached__=None, __loader__=SourceFileLoader("__main__", path))
    is_bytecode = data[:4] == MAGIC_NUMBER
    exec(marshal.loads(data[16:]) if is_bytecode else compile(data, path, "exec", dont_inherit=True), scope)
