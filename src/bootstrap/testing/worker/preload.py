"""Imports one module in a zygote, and records all that a test must know in order to rely on that import."""

from __future__ import annotations

import importlib._bootstrap as import_system  # type: ignore[import-not-found, unused-ignore]
import os
import stat
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from ... import state

# jemalloc's thread, which pyarrow starts, is stopped and started around a fork by the library itself.
_HARMLESS_THREADS = ("jemalloc_bg_thd",)
# It looks there for the user's own fonts, and a test's home has none.
_HARMLESS_READS = {("matplotlib.font_manager", "HOME")}


class Unsafe(Exception):
    """The import did something that forked tests cannot share. This process is of no more use."""


class Step:
    """One preloaded import."""

    def __init__(self, name: str) -> None:
        self.name = name
        # All that it loaded, in order.
        self.modules: dict[str, Any] = {}
        # The top-level names that it searched for, found or not. First-party code must not have one of them.
        self.searched: set[str] = set()
        self.not_found: set[str] = set()
        # Each module's attribute in a package that was there before this step.
        self.parent_links: list[tuple[dict[str, Any], str, Any]] = []
        self.variables_read: dict[str, str | None] = {}
        self.variables_set: dict[str, str | None] = {}
        # Paths that it looked for in the working directory.
        self.probed: set[str] = set()
        # Native code reads variables without our knowing which.
        self.is_native = False
        self.warnings: list[warnings.WarningMessage] = []
        self.filters: list[Any] = []
        # The globals that hold `sys.executable`, which differs for each test.
        self.executable_holders: list[tuple[dict[str, Any], str]] = []

    def hide(self) -> None:
        for name in self.modules:
            sys.modules.pop(name, None)
        for scope, name, _ in self.parent_links:
            scope.pop(name, None)

    def show(self) -> None:
        sys.modules.update(self.modules)
        for scope, name, module in self.parent_links:
            scope.setdefault(name, module)


class Preloaded:
    """All that one zygote has imported."""

    def __init__(self, steps: list[Step]) -> None:
        self.steps = [step for step in steps if step.modules]
        self.step_of = {name: at for at, step in enumerate(self.steps) for name in step.modules}
        self.search_path, self.visible = set(sys.path), set(sys.modules)


@contextmanager
def _replaced(owner: Any, name: str, wrap: Callable[[Any], Any]) -> Iterator[None]:
    original = getattr(owner, name)
    replacement = wrap(original)
    setattr(owner, name, replacement)
    try:
        yield
    finally:
        if getattr(owner, name) is replacement:
            setattr(owner, name, original)


def as_import_system(function: Any) -> Any:
    """Tracebacks and warnings skip the frames of the import system, which they know by this name."""
    function.__code__ = function.__code__.replace(co_filename="<frozen importlib._bootstrap>")
    return function


def _importing_module() -> str | None:
    """The third-party module that is being imported, if any. What the standard library keeps is reset later."""
    frame: Any = sys._getframe(2)
    while frame and frame.f_code.co_name != "<module>":
        if frame.f_globals.get("__name__") in ("sysconfig", "site"):
            return None
        frame = frame.f_back
    is_third_party = frame and frame.f_code.co_filename.startswith(str(state.site_packages))
    return str(frame.f_globals.get("__name__")) if is_third_party else None


def _watch_reads(stack: ExitStack, step: Step, faults: list[str]) -> None:
    is_watching = True

    def variable(read: Any) -> Any:
        def read_variable(environ: Any, key: Any) -> Any:
            name = os.fsdecode(key) if isinstance(key, (str, bytes)) else ""
            reader = is_watching and name not in step.variables_read and _importing_module()
            if reader and (reader, name) not in _HARMLESS_READS:
                step.variables_read[name] = before.get(name)
            return read(environ, key)

        return read_variable

    def folder(getcwd: Any) -> Any:
        def read_folder() -> Any:
            if is_watching and _importing_module():
                faults.append("it reads the working directory")
            return getcwd()

        return read_folder

    def search(find_spec: Any) -> Any:
        def find(name: str, path: Any, target: Any = None) -> Any:
            if is_watching and path is None:
                step.searched.add(name)
            return find_spec(name, path, target)

        return as_import_system(find)

    def probe(test: Any) -> Any:
        def look(*arguments: Any, **options: Any) -> Any:
            path = arguments[0] if arguments else None
            text = os.fspath(path) if isinstance(path, os.PathLike) else path
            if is_watching and isinstance(text, str) and not text.startswith(("/", "<")):
                step.probed.add(text)
            return test(*arguments, **options)

        return look

    def stop() -> None:
        nonlocal is_watching
        is_watching = False

    before = dict(os.environ)
    stack.callback(stop)
    stack.enter_context(_replaced(type(os.environ), "__getitem__", variable))
    stack.enter_context(_replaced(os, "getcwd", folder))
    stack.enter_context(_replaced(import_system, "_find_spec", search))
    for name in ("exists", "isfile", "isdir"):
        stack.enter_context(_replaced(os.path, name, probe))


def _open_files() -> set[str]:
    found = set()
    for name in os.listdir("/proc/self/fd"):
        try:
            if not stat.S_ISCHR(os.fstat(int(name)).st_mode):
                found.add(name)
        except OSError:
            pass  # That was the listing's own.
    return found


def _other_threads() -> list[str]:
    names = []
    for task in set(os.listdir("/proc/self/task")) - {str(os.getpid())}:
        try:
            with open(f"/proc/self/task/{task}/comm") as file:
                names.append(file.read().strip())
        except OSError:
            pass  # It has ended.
    return [name for name in names if name not in _HARMLESS_THREADS]


def _threads_survive_a_fork() -> bool:
    """A library that is ready for forks, such as OpenBLAS, ends its threads before each one."""
    if _other_threads():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            os.waitpid(os.fork() or os._exit(0), 0)
    return bool(_other_threads())


def preload(name: str, volatile: set[str], output: int) -> Step:
    """`volatile` are the variables that differ between tests. `output` is a file that both streams lead to."""
    step = Step(name)
    faults: list[str] = []
    modules, variables, files = set(sys.modules), dict(os.environ), _open_files()
    printed, listing = os.fstat(output).st_size, os.listdir(".")
    if "tempfile" in sys.modules:
        vars(sys.modules["tempfile"])["tempdir"] = None
    with ExitStack() as stack:
        caught = stack.enter_context(warnings.catch_warnings(record=True))
        warnings.simplefilter("always")
        filters = list(warnings.filters)
        _watch_reads(stack, step, faults)
        try:
            __import__(name)
        except BaseException as error:
            raise Unsafe(f"alone, importing it raises {type(error).__name__}") from None
        step.filters = [each for each in warnings.filters if each not in filters]
    step.warnings = caught
    step.modules = {key: module for key, module in sys.modules.items() if key not in modules}
    changed = {*variables, *os.environ}
    step.variables_set = {key: os.environ.get(key) for key in changed if variables.get(key) != os.environ.get(key)}

    step.not_found = step.searched.difference(sys.modules)
    for key, module in step.modules.items():
        parent, _, attribute = key.rpartition(".")
        outer = getattr(sys.modules[parent], "__dict__", {}) if parent in modules else {}
        if module is not None and outer.get(attribute) is module:
            step.parent_links.append((outer, attribute, module))
        scope = vars(module) if type(module) is type(sys) else {}
        path = str(scope.get("__file__"))
        step.is_native |= path.endswith(".so") and path.startswith(str(state.site_packages))
        step.executable_holders += [(scope, key) for key, value in scope.items() if value is sys.executable]

    sys.stdout.flush()
    sys.stderr.flush()
    faults += [f"it reads ${key}" for key in sorted(volatile.intersection(step.variables_read))]
    faults += ["it prints"] if os.fstat(output).st_size != printed else []
    faults += ["it keeps a file or a socket open"] if _open_files() - files else []
    faults += ["it writes in the working directory"] if os.listdir(".") != listing else []
    faults += ["it starts a thread"] if _threads_survive_a_fork() else []
    if faults:
        raise Unsafe(faults[0])
    return step
