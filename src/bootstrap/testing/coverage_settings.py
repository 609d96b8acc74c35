"""Finds and reads the settings that a project has for coverage.py."""

from __future__ import annotations

import codecs
import os
import re
import sys
from importlib import import_module
from typing import Any

from .. import state
from .suite import Suite

# In the order that coverage.py tries them.
_SETTINGS_FILES = [".coveragerc", ".coveragerc.toml", "setup.cfg", "tox.ini", "pyproject.toml"]
# What makes one of the last three coverage.py's.
_SECTION = re.compile(r"^\s*(\[coverage:|(\[\s*)?(tool\s*\.\s*)?coverage\s*\.|\[\s*tool\s*\.\s*coverage\b)", re.M)


def _text_of(suite: Suite, path: str) -> str | None:
    data = state.archive.read(path) if state.archive else None
    for root in (state.code_root, suite.directory):
        if data is None and os.path.isfile(os.path.join(root, path)):
            with open(os.path.join(root, path), "rb") as file:
                data = file.read()
    if data is None:
        return None
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return data.decode("utf-16" if is_utf16 else "utf-8-sig", "replace")


def nearest_project(suite: Suite) -> dict[str, Any]:
    """Says where a test's settings are, from its own folder up. It is empty for a test that is in no project.

    `file` holds the settings, and `folder` is where their paths start. pytest-cov's options add `overrides`.
    """
    directories = sorted(suite.source_directories(), key=len, reverse=True)
    project: dict[str, Any] = {}
    for folder in directories:
        for name in _SETTINGS_FILES:
            path = os.path.join(folder, name)
            text = _text_of(suite, path)
            if text is not None and (name.startswith(".coveragerc") or _SECTION.search(text)):
                return {"folder": folder, "file": path}
            if text is not None:
                project.setdefault("folder", folder)
    return project


def read_settings(suite: Suite, project: dict[str, Any], scratch: str) -> Any:
    """Gives a `coverage.Coverage` that has the project's settings, and that writes no file. It is never started."""
    path, copy = project.get("file"), None
    where = "the `resources` of a library in the test's `deps`"
    if path:
        text = _text_of(suite, path)
        if text is None:
            sys.exit(f"error: the coverage settings `{path}` are not among the test's files\nhint: add them to {where}")
        # coverage.py cannot read from a pex, and takes only plain UTF-8.
        copy = os.path.join(scratch, "settings", os.path.basename(path))
        os.makedirs(os.path.dirname(copy), exist_ok=True)
        with open(copy, "wb") as file:
            file.write(text.encode())
    coverage = import_module("coverage")
    try:
        instance = coverage.Coverage(data_file=None, config_file=copy or False)
        for option, value in {**project.get("overrides", {}), "run:debug": []}.items():
            instance.set_option(option, value)
        instance.get_exclude_list()  # This loads the plugins, which may change the settings.
        for option in ("run:relative_files", "run:parallel"):
            instance.set_option(option, False)
    except ImportError as error:
        sys.exit(f"error: `{path}` names a plugin for coverage.py that is missing: {error}\nhint: add it to `deps`")
    except coverage.CoverageException as error:
        cause = str(error).replace(str(copy), str(path))
        sys.exit(f"error: coverage.py cannot use the settings in `{path}`: {cause}\nhint: correct that file")
    return instance


def tracing_options(settings: Any) -> dict[str, Any]:
    """The tracer follows child processes by itself."""
    concurrency = [each for each in settings.get_option("run:concurrency") or [] if each != "multiprocessing"]
    return {"branch": settings.get_option("run:branch"), "concurrency": concurrency or None}


def report_options(settings: Any) -> dict[str, Any]:
    """What `plz cover` applies to the whole run."""
    options = ["run:branch", "report:fail_under", "report:precision", "report:skip_covered"]
    return {option.partition(":")[2]: settings.get_option(option) for option in options}
