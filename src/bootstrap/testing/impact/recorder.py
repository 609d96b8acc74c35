"""Notes which first-party files this process loads or reads, and which of their functions it starts.

Each fact is appended to the trace before the code that it concerns runs. So the trace is whole however the process
ends, and a fork needs no care. It all happens inside the test's own calls, so nothing here may raise an error, or use
a function that tests replace.
"""

from __future__ import annotations

import sys
from posix import O_APPEND, O_WRONLY, close, environ, fspath, unlink, write
from posix import open as open_file
from sys import _getframe
from types import CodeType

from . import programs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from types import FrameType
    from typing import Any

    Arguments = tuple[Any, ...]

_ENCODING = sys.getfilesystemencoding()
# Python reserves 0, 1, 2 and 5 for debuggers, coverage, profilers and optimizers.
_TOOL = 4

# These open a source only in order to run it.
_LOADERS = ("_plzpex.", "_pytest.assertion.rewrite", "runpy", "zipimport")
# These take a function's code only for its signature, its flags or its place.
_SIGNATURE_MODULES = (__name__, "_pytest._code.code", "_pytest._code.source", "doctest", "asyncio.coroutines")
_SIGNATURE_FUNCTIONS = ("_signature_from_function", "_signature_is_functionlike", "_has_code_flag", "getfile")


def _module_of(frame: FrameType | None) -> str:
    return str(frame.f_globals.get("__name__")) if frame else ""


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    found = [code]
    for each in found:
        found += [constant for constant in each.co_consts if type(constant) is CodeType]
        yield each


def _text_of(path: Any) -> str:
    """Empty for a descriptor."""
    text = "" if isinstance(path, int) else fspath(path)
    return text.decode(_ENCODING, "surrogateescape") if isinstance(text, bytes) else text


class Recorder:
    def __init__(self, trace: str, root: str) -> None:
        self._trace = trace
        # `$HOME` and `$TEST_DIR` may lead to the same directory through a link.
        self._roots = (root + "/", _text_of(environ.get(b"TEST_DIR", root)) + "/")
        self._noted: set[str] = set()
        self._monitoring: Any = None

    def start(self) -> None:
        handlers: dict[str, Callable[[Arguments, FrameType | None], None]] = {"open": self._on_open}
        handlers.update(dict.fromkeys(("os.link", "os.symlink", "os.rename"), self._on_new_name))
        handlers["cpython.PyInterpreterState_New"] = lambda *_: self.note("incomplete it started a subinterpreter")
        handlers.update(programs.watch(self._roots[0] + ".plz/venv/bin", self._on_untraced_program))
        monitoring = getattr(sys, "monitoring", None)
        if monitoring and monitoring.get_tool(_TOOL) is None:
            self._monitoring = monitoring
            monitoring.use_tool_id(_TOOL, "plzpex")
            monitoring.register_callback(_TOOL, monitoring.events.PY_START, self._on_start)
            handlers.update({"exec": self._on_exec, "object.__getattr__": self._on_attribute})
            hooks = ("sys.settrace", "sys.setprofile", "sys.addaudithook", "sys.monitoring.register_callback")
            handlers.update(dict.fromkeys(hooks, self._on_hook))
        else:
            self.note("by-file")

        def audit(event: str, arguments: Arguments) -> None:
            if event in handlers:
                try:
                    handlers[event](arguments, _getframe().f_back)
                except Exception:
                    self._give_up()

        sys.addaudithook(audit)

    def note(self, entry: str) -> None:
        if entry not in self._noted:
            self._noted.add(entry)
            self.append(entry)

    def append(self, entry: str) -> None:
        # A descriptor that stayed open could be closed by the test, and its number given to one of the test's files.
        try:
            descriptor = open_file(self._trace, O_WRONLY | O_APPEND)
            try:
                data = entry.encode(_ENCODING, "surrogateescape") + b"\0"
                if write(descriptor, data) < len(data):
                    self._give_up()
            finally:
                close(descriptor)
        except Exception:
            self._give_up()

    def begin_ending(self) -> None:
        """What a shared session does from here on counts for all its targets, even if one has done it before."""
        self.append("ending")
        self._noted.clear()
        if self._monitoring:
            self._monitoring.restart_events()

    def _give_up(self) -> None:
        """Removing the trace takes no descriptor, no space and little stack. plz then trusts none of it."""
        try:
            unlink(self._trace)
        except OSError:
            pass

    def _place_of(self, path: str) -> str | None:
        """A path in the test's directory starts with a slash. A relative one, which may start anywhere, stays so."""
        if path[:1] != "/":
            return path
        for root in self._roots:
            if (path + "/").startswith(root):
                return "/" + path[len(root) :]
        return None

    def _source_of(self, path: str) -> str | None:
        return self._place_of(path) if path[-3:] == ".py" else None

    def _on_open(self, arguments: Arguments, frame: FrameType | None) -> None:
        source = self._source_of(_text_of(arguments[0]))
        if source is None:
            return
        while frame and (_module_of(frame).startswith("pathlib") or frame.f_code.co_name == "get_data"):
            frame = frame.f_back
        # With no frame, Python itself is opening the script that it was given.
        is_load = frame is None or _module_of(frame).startswith(_LOADERS)
        self.note(f"{'load' if is_load else 'read'} {source}")

    def _on_new_name(self, arguments: Arguments, _: FrameType | None) -> None:
        """Whatever is done under the new name will not look like a use of the sources there."""
        place = self._place_of(_text_of(arguments[0]))
        if place is not None:
            self.note(f"read {place}")

    def _on_exec(self, arguments: Arguments, _: FrameType | None) -> None:
        """Only first-party code is monitored, so that all other code runs as fast as ever."""
        code = arguments[0]
        source = self._source_of(code.co_filename) if type(code) is CodeType else None
        if source and source[0] == "/":
            for each in _with_nested(code):
                if each is not code:
                    self._monitoring.set_local_events(_TOOL, each, self._monitoring.events.PY_START)
            self.note(f"exec {source}")

    def _on_start(self, code: CodeType, _: int) -> object:
        try:
            self._note_call(code)
        except RecursionError:
            return None  # The test will meet the same error, and the function has not begun.
        return self._monitoring.DISABLE

    def _note_call(self, code: CodeType) -> None:
        source = self._source_of(code.co_filename)
        if source:
            self.note(f"call {code.co_firstlineno} {source}")

    def _on_attribute(self, arguments: Arguments, frame: FrameType | None) -> None:
        """numba and cloudpickle use a function's bytecode without running it here."""
        owner, name = arguments
        if name not in ("__code__", "gi_code", "cr_code", "ag_code") or _module_of(frame) in _SIGNATURE_MODULES:
            return
        if frame and _module_of(frame) == "inspect" and frame.f_code.co_name in _SIGNATURE_FUNCTIONS:
            return
        code = getattr(owner, name)
        for each in _with_nested(code) if self._source_of(code.co_filename) else ():
            self._note_call(each)

    def _on_hook(self, _: Arguments, frame: FrameType | None) -> None:
        """Python reports no start of a function that a hook calls. doctest only puts back the hook that it found."""
        if _module_of(frame) != "doctest":
            self.note("by-file")

    def _on_untraced_program(self, program: object) -> None:
        self.note(f"incomplete it started `{_text_of(program).rpartition('/')[2]}`, which plz cannot trace")
