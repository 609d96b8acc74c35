"""The entry point of a test's own pex, and of the runner pex that all tests share."""

from __future__ import annotations

import os
import sys

from .. import state
from . import plan, test_venv
from .run import load_runner, run_tests


def main() -> int:
    """Returns the exit status."""
    if state.settings["test"] == {"runs_plans": True}:  # It has been given no plan.
        from .impact.outline import write_outlines

        write_outlines(os.environ["SRC"], os.environ["OUT"])
        return 0
    if state.settings["test"] == {}:  # Its plan has only wheels.
        from .remote_setup import export_tree

        return export_tree(os.environ["OUT"])
    test_venv.share_font_cache()
    if not plan.first_requests:
        return run_tests(sys.argv[1:])
    load_runner(for_worker=True)
    loaded = set(sys.modules)
    from .worker.dispatcher import serve

    # A test must find in `sys.modules` only what it would without a worker.
    for name in set(sys.modules) - loaded:
        if not name.startswith("_plzpex."):
            del sys.modules[name]
    serve(plan.first_requests, loaded)
