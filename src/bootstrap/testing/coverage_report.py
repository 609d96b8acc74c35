"""Measures a test and its child processes with coverage.py, and writes Cobertura XML with repository paths."""

from __future__ import annotations

import json
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from .. import state
from . import tracer
from .coverage_settings import nearest_project, read_settings, report_options, tracing_options
from .junit import element, encode
from .plan import OWN_FOLDER
from .suite import Suite

# That of this process, while its tests run.
current: Measurement | None = None


class Measurement:
    def __init__(self, suite: Suite, packages: str) -> None:
        """`packages` is the folder from which a child can import coverage.py."""
        self._suite, self._packages = suite, packages
        # The test's directory is also its folder for temporary files, and the test must find nothing new there.
        parent = os.path.join(suite.directory, OWN_FOLDER) if suite.staged else None
        if parent:
            os.makedirs(parent, exist_ok=True)
        self.directory = tempfile.mkdtemp(prefix="coverage-", dir=parent)
        loader: Any = tracer.__loader__
        _write(os.path.join(self.directory, "tracer.py"), loader.get_source(tracer.__name__).encode())
        self.tracer = tracer.Tracer(self.directory, suite.directory, state)
        self._options: dict[str, Any] = {}

    def configure(self, project: dict[str, Any]) -> None:
        """Starts measuring. A runner calls it again if its own options change the settings."""
        self.project = project
        self._settings = read_settings(self._suite, project, self.directory)
        options = tracing_options(self._settings)
        if options != self._options:
            self._options = options
            for_children = {"staged": self._suite.directory, "packages": self._packages, "options": options}
            _write(os.path.join(self.directory, tracer.SETTINGS), json.dumps(for_children).encode())
            self.tracer.trace(options)

    def report(self) -> bytes:
        sources = os.path.join(self.directory, "sources")
        project = json.dumps({**self.project, **report_options(self._settings)}, sort_keys=True)
        return cobertura(self._settings, sources, _gather(self.directory, sources), project)


@contextmanager
def measured(suite: Suite) -> Iterator[None]:
    global current
    spec = find_spec("coverage")
    if spec is None or spec.origin is None:
        print("warning: coverage is not measured, as this test was not built in the config `cover`", file=sys.stderr)
        yield
        return
    # To a coverage.py that the test starts itself, this variable would name its own data file.
    report = os.path.abspath(os.environ.pop("COVERAGE_FILE", "") or "test.coverage")
    current = measurement = Measurement(suite, os.path.dirname(os.path.dirname(spec.origin)))
    process = os.getpid()
    measurement.configure(nearest_project(suite))
    os.environ["PLZ_COVERAGE_DIR"] = measurement.directory
    try:
        yield
    finally:
        measurement.tracer.stop()
        if os.getpid() == process:
            # The test may have ended in a folder that it has removed.
            os.chdir(suite.directory)
            _write(report, measurement.report())
            shutil.rmtree(measurement.directory, ignore_errors=True)


def _write(path: str, data: bytes) -> None:
    os.makedirs(os.path.dirname(path), exist_ok=True)
    with open(path, "wb") as file:
        file.write(data)


def _gather(directory: str, sources: str) -> dict[str, set[tuple[int, int]]]:
    """The arcs that any process ran. Puts each file below `sources`, since many were only ever in an archive."""
    executed: dict[str, set[tuple[int, int]]] = {}
    for name in os.listdir(directory):
        if name.endswith(tracer.RECORD_SUFFIX):
            with open(os.path.join(directory, name), encoding="ascii") as file:
                for each in json.load(file):
                    if each["path"] not in executed:
                        _write(os.path.join(sources, each["path"]), each["source"].encode("latin-1"))
                    executed.setdefault(each["path"], set()).update((start, end) for start, end in each["arcs"])
    return executed


def _line_elements(analysis: Any, with_branches: bool) -> Iterator[str]:
    """`exits` and `missed` are our own attributes. Merging needs to know which branches each test missed."""
    branches, missed = (analysis.branch_stats(), analysis.missing_branch_arcs()) if with_branches else ({}, {})
    for line in sorted({*analysis.statements, *branches}):
        hits = f' hits="{int(line not in analysis.missing)}"' if line in analysis.statements else ""
        ends = " ".join(map(str, missed.get(line, ())))
        exits = f' exits="{branches[line][0]}" missed="{ends}"' if line in branches else ""
        yield f'<{"line" if hits else "branch"} number="{line}"{hits}{exits}/>'


def cobertura(settings: Any, root: str, executed: dict[str, set[tuple[int, int]]], project: str = "") -> bytes:
    located = {path: os.path.realpath(os.path.join(root, path)) for path in sorted(executed)}
    with_branches = settings.get_option("run:branch")
    data = settings.get_data()
    if with_branches:
        data.add_arcs({located[path]: arcs for path, arcs in executed.items()})
    else:
        data.add_lines({located[path]: {n for arc in arcs for n in arc if n > 0} for path, arcs in executed.items()})
    classes = []
    for path, filename in located.items():
        try:
            lines = "".join(_line_elements(settings._analyze(filename), with_branches))
        except (import_module("coverage").CoverageException, SyntaxError):
            continue  # Not Python, as with a template that was compiled under its own name.
        classes.append(element("class", {"name": path, "filename": path}, element("lines", {}, lines)))
    packages = f"<packages><package><classes>\n{''.join(classes)}</classes></package></packages>"
    return encode(element("coverage", {"project": project}, packages))
