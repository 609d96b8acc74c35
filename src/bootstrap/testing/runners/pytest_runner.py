"""Runs the staged sources with pytest, as it would run them in a checkout."""

from __future__ import annotations

import json
import os
import re

from ..suite import Suite, import_path, require_runner

_SETTINGS_FILES = ["pytest.toml", "pytest.ini", ".pytest.ini", "pyproject.toml", "tox.ini", "setup.cfg"]
_RELATIVE_IMPORT = re.compile(rb"^(\xef\xbb\xbf)?\s*from\s+\.", re.MULTILINE)


def run(suite: Suite, arguments: list[str]) -> int:
    require_runner("pytest")
    suite.ensure_sources_on_disk()
    _stage_support_files(suite)
    import pytest

    tests = [path for path in suite.sources if _is_test_file(path)]
    # Passed as an option, because xdist's workers get the command line and nothing else.
    settings = {
        "tests": tests,
        "directory": suite.directory,
        "packages": suite.source_directories(),
        "roots": suite.roots,
        "results": suite.results,
        "filtered": suite.filtered,
    }
    own = ["-p", f"{__package__}.pytest_plugin", f"--plz-suite={json.dumps(settings)}", f"--rootdir={suite.directory}"]
    if suite.debugging:
        own.append("--pdb")
    if suite.checkout:
        own.append("--capture=no")  # A debugger needs the terminal.
    # The sources come first, where no option can mistake one for its value.
    return int(pytest.main([*own, *(tests or suite.sources), *arguments]))


def _is_test_file(path: str) -> bool:
    if os.path.isdir(path):
        return True
    return path.endswith(".py") and os.path.basename(path) not in ("conftest.py", "__init__.py")


def _stage_support_files(suite: Suite) -> None:
    """Pytest looks for these on disk, but those that come from deps are only in the pex."""
    directories = suite.source_directories()
    suite.stage(
        [os.path.join(directory, name) for directory in directories for name in ["conftest.py", *_SETTINGS_FILES]]
    )
    if not suite.staged:
        return
    conftests = [os.path.join(directory, "conftest.py") for directory in directories]
    tests = [path for path in suite.sources if _is_test_file(path)]
    names_clash = len({os.path.basename(path) for path in tests}) < len(tests)
    # Otherwise pytest imports each file by its bare name, with its directory on the path, which tests may rely on.
    if names_clash or any(_has_relative_import(path) for path in [*tests, *conftests]):
        markers = sorted({marker for path in tests for marker in _package_markers(path)})
        suite.stage(markers)
        for marker in markers:
            open(marker, "a").close()


def _package_markers(path: str) -> list[str]:
    """The `__init__.py` files from which pytest works out the name that the pex has for this module."""
    parts = path.split("/")
    outside = len(parts) - len(import_path(path).split("/"))
    return ["/".join([*parts[:depth], "__init__.py"]) for depth in range(outside + 1, len(parts))]


def _has_relative_import(path: str) -> bool:
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        return _RELATIVE_IMPORT.search(file.read()) is not None
