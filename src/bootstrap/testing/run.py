"""Runs the sources under the chosen runner. A new runner is a module in `runners`, and a name in `_BUILT_IN`."""

from __future__ import annotations

import gc
import os
import sys
from importlib import import_module

from .. import state
from . import hooks
from .suite import Suite

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_BUILT_IN = ("unittest", "pytest", "behave", "django")


def load_runner(for_worker: bool = False) -> Callable[[Suite, list[str]], int]:
    """A runner's `warm_up`, if it has one, does all that needs nothing of the test, so a worker does it only once."""
    name: str = state.settings["test"]["runner"]
    if name not in _BUILT_IN:
        return lambda suite, arguments: _run_custom(name, suite.sources, arguments)
    gc.disable()
    module = import_module(f".runners.{name}_runner", __package__)
    if hasattr(module, "warm_up"):
        module.warm_up(for_worker)
    # What has been loaded so far lives to the end, so no collection need look at it, the ones at exit included.
    gc.freeze()
    gc.enable()
    run: Callable[[Suite, list[str]], int] = module.run
    return run


def run_tests(arguments: list[str]) -> int:
    suite = Suite()
    if suite.staged:
        _dump_stacks_on_death()
    suite.watch_for_updates(arguments)
    try:
        # A test that another one has started is measured as that one's child.
        if os.environ.get("COVERAGE") and "PLZ_COVERAGE_DIR" not in os.environ:
            from .coverage_report import measured

            if suite.runner in ("pytest", "behave"):
                suite.ensure_sources_on_disk()
            with measured(suite):
                return load_runner()(suite, arguments)
        return load_runner()(suite, arguments)
    finally:
        # A run that ended before its imports did may have done so only because of what was preloaded.
        hooks.listener.imports_are_done()
        if suite.updates:
            suite.updates.hand_over()


def _dump_stacks_on_death() -> None:
    """A test that crashes, or is ended for taking too long, then shows where it was."""
    import faulthandler

    sigterm = 15  # Importing `signal` for the name would cost every test a millisecond.
    stderr = os.dup(2)  # Runners redirect descriptor 2 while a case runs.
    faulthandler.enable(stderr)
    faulthandler.register(sigterm, stderr, chain=True)
    # Pools end their workers with SIGTERM as a matter of course.
    os.register_at_fork(after_in_child=lambda: faulthandler.unregister(sigterm))


def _run_custom(runner: str, sources: list[str], arguments: list[str]) -> int:
    module, _, name = runner.rpartition(".")
    hint = "hint: a test runner is `unittest`, `pytest`, `behave`, `django` or a `package.module.function` in `deps`"
    try:
        function = getattr(import_module(module), name, None)
    except ModuleNotFoundError as error:
        if not (module + ".").startswith(f"{error.name}."):
            raise
        sys.exit(f"error: the test runner's module `{module}` is not in this pex\n{hint}")
    if not callable(function):
        sys.exit(f"error: the module `{module}` has no function `{name}` to run the tests with\n{hint}")
    hooks.listener.imports_are_done()
    status = function(list(sources), arguments)
    if status is None:
        return 0
    if not isinstance(status, int):
        sys.exit(status)
    # Runners often return a count of failures, and an exit status of 256 would read as 0.
    return status if 0 <= status < 256 else 1
