"""The entry point of a test pex: runs its sources under the chosen runner."""

from __future__ import annotations

import gc
import os
import sys

from .. import state
from .suite import Suite


def main() -> int:
    """Returns the exit status."""
    runner: str = state.settings["test"]["runner"]
    suite = Suite()
    if suite.staged:
        _dump_stacks_on_death()
    if os.environ.get("COVERAGE"):
        from .coverage_report import measured

        with measured(suite):
            return _run(runner, suite, sys.argv[1:])
    return _run(runner, suite, sys.argv[1:])


def _run(runner: str, suite: Suite, arguments: list[str]) -> int:
    if runner == "unittest":
        gc.disable()
        from .runners.unittest_runner import run

        # What has been loaded so far lives to the end, so no collection need look at it, the ones at exit included.
        gc.freeze()
        gc.enable()
    elif runner == "pytest":
        from .runners.pytest_runner import run
    elif runner == "behave":
        from .runners.behave_runner import run
    elif runner == "django":
        from .runners.django_runner import run
    else:
        return _run_custom(runner, suite.sources, arguments)
    return run(suite, arguments)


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
    from importlib import import_module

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
    status = function(list(sources), arguments)
    if status is None:
        return 0
    if not isinstance(status, int):
        sys.exit(status)
    # Runners often return a count of failures, and an exit status of 256 would read as 0.
    return status if 0 <= status < 256 else 1
