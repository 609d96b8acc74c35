"""Lets a debugger or a coverage run follow this process."""

from __future__ import annotations

import os
from collections.abc import Callable

from . import state


def attach_instrumentation() -> None:
    """Runs in a pex, and in each child of its `sys.executable`."""
    tracer = os.path.join(os.environ.get("PLZ_COVERAGE_DIR") or os.devnull, "tracer.py")
    # Only a test's pex has the tracer, so the test copies it there for its children and removes it when it ends.
    try:
        scope = {"__name__": "_plzpex_tracer", "__file__": tracer}
        with open(tracer, "rb") as file:
            exec(compile(file.read(), tracer, "exec"), scope)
        follow: Callable[..., None] = scope["follow_child"]  # type: ignore[assignment]
        follow(state)
    except Exception:
        pass  # A child that cannot be measured, as when its Python is too old for coverage.py, must still run as usual.
    if "debugger" in state.settings:
        from .debugging import Checkout

        Checkout().rename_code()


def instrumented(program: Callable[[], object]) -> Callable[[], object]:
    attach_instrumentation()
    # Removed, so that a pex that this one starts does not wait for a debugger of its own.
    if "debugger" not in state.settings or os.environ.pop("PLZ_DEBUG", None) is None:
        return program
    from .debugging import under_debugpy, under_pdb

    run = under_debugpy if state.settings["debugger"] == "debugpy" else under_pdb
    return lambda: run(program)
