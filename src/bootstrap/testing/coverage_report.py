"""Measures a test and its child processes with coverage.py, and writes Cobertura XML with repository paths."""

from __future__ import annotations

import json
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

from .. import state
from . import tracer
from .junit import element, encode
from .suite import Suite

_SETTINGS_FILES = [".coveragerc", ".coveragerc.toml", "setup.cfg", "tox.ini", "pyproject.toml"]


def _config_file(suite: Suite) -> str | bool:
    """The nearest of coverage.py's settings files that the test has, from its own folder up."""
    directories = sorted(suite.source_directories(), key=len, reverse=True)
    paths = [os.path.join(directory, name) for directory in directories for name in _SETTINGS_FILES]
    if any(
        state.archive.read(path) if state.archive else os.path.isfile(f"{state.code_root}/{path}") for path in paths
    ):
        suite.ensure_sources_on_disk()
    for path in filter(os.path.isfile, paths):
        with open(path, "rb") as file:
            text = file.read()
        if ".coveragerc" in path or b"[coverage:" in text or b"[tool.coverage" in text:
            return os.path.abspath(path)
    return False


@contextmanager
def measured(suite: Suite) -> Iterator[None]:
    spec = find_spec("coverage")
    if spec is None or spec.origin is None:
        print("warning: coverage is not measured, as this test was not built in the config `cover`", file=sys.stderr)
        yield
        return
    report = os.path.abspath(os.environ.get("COVERAGE_FILE") or "test.coverage")
    directory = tempfile.mkdtemp(prefix=".coverage-")
    config_file = _config_file(suite)
    settings = {
        "staged": suite.directory,
        "config_file": config_file,
        "packages": os.path.dirname(os.path.dirname(spec.origin)),
    }
    loader: Any = tracer.__loader__
    _write(os.path.join(directory, "tracer.py"), loader.get_source(tracer.__name__).encode())
    _write(os.path.join(directory, tracer.SETTINGS), json.dumps(settings).encode())
    os.environ["PLZ_COVERAGE_DIR"] = directory
    own, process = tracer.Tracer(directory, settings, state), os.getpid()
    own.start()
    try:
        yield
    finally:
        own.stop()
        if os.getpid() == process:
            sources = os.path.join(directory, "sources")
            _write(report, _cobertura(sources, _gather(directory, sources), config_file))
            shutil.rmtree(directory, ignore_errors=True)


def describe_unloaded() -> None:
    """`plz cover` runs this in place of the tests, to learn the statements of the files that no test loaded.

    It reads a JSON list of paths below the root that is its argument, and prints their report.
    """
    executed: dict[str, set[int]] = {path: set() for path in json.load(sys.stdin.buffer)}
    sys.stdout.buffer.write(_cobertura(sys.argv[1], executed, _config_file(Suite())))


def _write(path: str, data: bytes) -> None:
    os.makedirs(os.path.dirname(path), exist_ok=True)
    with open(path, "wb") as file:
        file.write(data)


def _gather(directory: str, sources: str) -> dict[str, set[int]]:
    """The lines that any process ran. Puts each file below `sources`, since many were only ever in an archive."""
    executed: dict[str, set[int]] = {}
    for name in os.listdir(directory):
        if name.endswith(tracer.RECORD_SUFFIX):
            with open(os.path.join(directory, name), encoding="ascii") as file:
                for each in json.load(file):
                    if each["path"] not in executed:
                        _write(os.path.join(sources, each["path"]), each["source"].encode("latin-1"))
                    executed.setdefault(each["path"], set()).update(each["lines"])
    return executed


def _cobertura(root: str, executed: dict[str, set[int]], config_file: str | bool) -> bytes:
    from importlib import import_module

    located = {path: os.path.realpath(os.path.join(root, path)) for path in sorted(executed)}
    analyser = tracer.new_coverage(config_file)
    analyser.get_data().add_lines({located[path]: lines for path, lines in executed.items()})
    classes = []
    for path, filename in located.items():
        try:
            _, statements, _, missing, _ = analyser.analysis2(filename)
        except (import_module("coverage").CoverageException, SyntaxError):
            continue  # Not Python, as with a template that was compiled under its own name.
        missed = set(missing)
        lines = "".join(f'<line number="{line}" hits="{int(line not in missed)}"/>' for line in statements)
        classes.append(element("class", {"name": path, "filename": path}, element("lines", {}, lines)))
    document = f"<coverage><packages><package><classes>\n{''.join(classes)}</classes></package></packages></coverage>\n"
    return encode(document)
