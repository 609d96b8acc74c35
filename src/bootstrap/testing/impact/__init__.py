"""What `plz test --impacted` needs from Python: a trace of the code that a test uses, and outlines of its sources.

docs/rule-protocols.md describes both formats.
"""

from __future__ import annotations

import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .recorder import Recorder

# From the test's directory. While it exists, every child of `sys.executable` adds to it, whatever its variables.
TRACE = ".plz/trace"

# That of this process, if it is traced.
recorder: Recorder | None = None


def trace_if_asked(root: str) -> None:
    """Call it in the test's first process, before any first-party code can be imported."""
    if os.environ.pop("PLZ_TEST_TRACE", None):
        with open(f"{root}/{TRACE}", "wb") as file:
            # A child may give up its privileges.
            os.fchmod(file.fileno(), 0o666)
            file.write(b"format 1\0")
        _start(root)


def follow_parent(root: str) -> None:
    if os.path.exists(f"{root}/{TRACE}"):
        _start(root)


def _start(root: str) -> None:
    global recorder
    from .recorder import Recorder

    recorder = Recorder(f"{root}/{TRACE}", root)
    recorder.start()
