"""Runs the staged sources with pytest, as it would run them in a checkout."""

from __future__ import annotations

import json
import os
import re
from importlib.util import find_spec

from ... import state
from .. import impact, source_tree
from ..suite import Suite, require_runner

_SETTINGS_FILES = ["pytest.toml", ".pytest.toml", "pytest.ini", ".pytest.ini", "pyproject.toml", "tox.ini", "setup.cfg"]
# What makes one of the last three pytest's.
_SECTION = re.compile(rb"^\s*(\[\s*)?(tool\s*[.:]\s*)?pytest\b\s*[].]", re.MULTILINE)
_RELATIVE_IMPORT = re.compile(rb"^(\xef\xbb\xbf)?\s*from\s+\.", re.MULTILINE)


def warm_up(for_worker: bool) -> None:
    if find_spec("pytest"):
        from . import pytest_plugin, pytest_recorder, pytest_speedups, pytest_warnings  # noqa: F401

        if for_worker:
            pytest_speedups.prepare_for_forks()


def run(suite: Suite, arguments: list[str]) -> int:
    require_runner("pytest")
    suite.ensure_sources_on_disk()
    import pytest

    from . import pytest_plugin, pytest_speedups
    from .pytest_recorder import Recorder
    from .pytest_warnings import WarningLines

    sources = [path for target in suite.targets for path in target.sources]
    tests = list(dict.fromkeys(filter(_is_test_file, sources))) or sources
    doctests = [path for target in suite.targets for path in target.doctests if path not in tests]
    paths = list(dict.fromkeys(tests + doctests))
    if suite.session:
        paths.sort(key=lambda path: _collection_order(path, int(pytest.__version__.partition(".")[0])))
    if suite.staged:
        _add_package_markers(suite, tests)
    _keep_temporary_files_outside()
    if suite.session:
        from .pytest_session import announce_worker

        announce_worker(suite.session)
    # Passed as an option, because xdist's workers get the command line and nothing else.
    settings = {
        "directory": suite.directory,
        "paths": paths,
        "doctests": doctests,
        "manual": [path for target in suite.targets if target.is_manual for path in target.sources],
        "may_distribute": not suite.session and any(re.match(r"-n|--numprocesses|--tx", each) for each in arguments),
    }
    options = _settings_options(suite, paths)
    # A test that was written for Please has neither, and may count on its temporary files being in its directory.
    if os.devnull not in options or state.settings.get("import_roots"):
        _move_tempfile_outside()
    own = ["-p", pytest_plugin.__name__, f"--plz-suite={json.dumps(settings)}", *options]
    if any(path.endswith(".py") for path in doctests):
        own.append("--doctest-modules")
    if suite.debugging:
        own.append("--pdb")
    if suite.checkout:
        own.append("--capture=no")  # A debugger needs the terminal.
    pytest_speedups.install()
    plugins = [Recorder(suite), WarningLines()] if impact.recorder else [Recorder(suite)]
    # The sources come first, where no option can mistake one for its value.
    return int(pytest.main([*own, *paths, *arguments], plugins=plugins))


def _is_test_file(path: str) -> bool:
    if os.path.isdir(path):
        return True
    return path.endswith(".py") and os.path.basename(path) not in ("conftest.py", "__init__.py")


def _collection_order(path: str, major_version: int) -> list[tuple[bool, str]]:
    """pytest takes a folder's entries by name. Before version 8, it took the files first."""
    *folders, name = path.split("/")
    return [*((major_version < 8, folder) for folder in folders), (False, name)]


def _holds_settings(path: str) -> bool:
    return os.path.isfile(path) and ("pytest." in os.path.basename(path) or _SECTION.search(_read(path)) is not None)


def _settings_options(suite: Suite, paths: list[str]) -> list[str]:
    """pytest would go on searching above the test's directory, and find files that the test does not declare."""
    folders = [os.path.commonpath([os.path.dirname(path) for path in paths]) if paths else ""]
    while folders[-1]:
        folders.append(os.path.dirname(folders[-1]))
    candidates = [os.path.join(suite.directory, folder, name) for folder in folders for name in _SETTINGS_FILES]
    found = next(filter(_holds_settings, candidates), None)
    if found:
        return ["-c", found]
    return ["-c", os.devnull, f"--rootdir={suite.directory}", f"--confcutdir={suite.directory}"]


def _keep_temporary_files_outside() -> None:
    """Under plain pytest, `tmp_path` is short enough for a socket, and has no project's settings in a folder above."""
    directory = f"/tmp/plzpex-pytest-{os.geteuid()}"
    try:
        os.makedirs(directory, 0o700, exist_ok=True)
    except OSError:
        return
    if os.lstat(directory).st_uid == os.geteuid() and os.access(directory, os.W_OK):
        os.environ.setdefault("PYTEST_DEBUG_TEMPROOT", directory)


def _move_tempfile_outside() -> None:
    """The test's directory is on the import path, which under plain pytest the folder for temporary files is not."""
    parent = os.environ.get("PYTEST_DEBUG_TEMPROOT")
    if not parent or os.environ.get("TMPDIR") != os.environ.get("TEST_DIR", ""):
        return
    import atexit
    import shutil
    import tempfile

    directory, owner = tempfile.mkdtemp(prefix="tmp-", dir=parent), os.getpid()
    tempfile.tempdir = directory

    @atexit.register
    def remove() -> None:
        if os.getpid() == owner:
            shutil.rmtree(directory, ignore_errors=True)


def _add_package_markers(suite: Suite, tests: list[str]) -> None:
    """Please's users leave out `__init__.py`, which pytest needs for relative imports and for files of one name."""
    bare = [path for path in tests if not os.path.exists(os.path.join(os.path.dirname(path), "__init__.py"))]
    conftests = [os.path.join(directory, "conftest.py") for directory in suite.source_directories()]
    names_clash = len({os.path.basename(path) for path in bare}) < len(bare)
    for path in tests if names_clash or any(map(_has_relative_import, [*tests, *conftests])) else ():
        if path not in bare and not _reaches_above_its_package(path):
            continue
        parts = path.split("/")
        outside = len(parts) - len(source_tree.import_path(path).split("/"))
        for depth in range(outside + 1, len(parts)):
            open("/".join([*parts[:depth], "__init__.py"]), "a").close()


def _read(path: str) -> bytes:
    if not os.path.isfile(path):
        return b""
    with open(path, "rb") as file:
        return file.read()


def _has_relative_import(path: str) -> bool:
    return _RELATIVE_IMPORT.search(_read(path)) is not None


def _reaches_above_its_package(path: str) -> bool:
    levels = max(map(len, re.findall(rb"^\s*from\s+(\.+)", _read(path), re.MULTILINE)), default=0)
    parts = path.split("/")
    return any(not os.path.exists("/".join([*parts[:-up], "__init__.py"])) for up in range(1, levels + 1))
