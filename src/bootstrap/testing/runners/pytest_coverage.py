"""Gives pytest-cov's options their meaning for the whole suite, though each process runs only a part of it."""

from __future__ import annotations

import os
from typing import Any


def take_over_pytest_cov(config: Any, root: str) -> None:
    """Must run before pytest-cov's own `pytest_load_initial_conftests`, where it starts to measure."""
    options = config.known_args_namespace
    if not hasattr(options, "cov_source"):
        return
    given = {str(each).partition("=")[0] for each in config.invocation_params.args}
    is_measured = "PLZ_COVERAGE_DIR" in os.environ
    if is_measured:
        _hand_over(options, os.path.relpath(root, options.plz_suite["directory"]))
    if is_measured or "--cov" not in given:
        options.cov_source = []
    elif "--cov-fail-under" not in given:
        options.cov_fail_under = 0


def _hand_over(options: Any, root: str) -> None:
    """`root` is pytest's root folder, where plain pytest would have been started."""
    from ..coverage_report import current

    if current is None:
        return  # This is one of xdist's workers, which is measured as a child.
    reports = options.cov_report if isinstance(options.cov_report, dict) else {}
    overrides = {
        # A bare `--cov` leaves the choice to the settings.
        "run:source": None if True in options.cov_source else list(filter(None, options.cov_source)) or None,
        "run:branch": options.cov_branch or None,
        "report:fail_under": options.cov_fail_under,
        "report:precision": getattr(options, "cov_precision", None),
        "report:skip_covered": "skip-covered" in reports.values() or None,
    }
    changes: dict[str, Any] = {}
    if any(value is not None for value in overrides.values()):
        changes["overrides"] = {option: value for option, value in overrides.items() if value is not None}
    if options.cov_config != ".coveragerc":
        changes["file"] = os.path.normpath(os.path.join(root, options.cov_config))
    if changes:
        current.configure({**current.project, **changes, "folder": "" if root == "." else root})
