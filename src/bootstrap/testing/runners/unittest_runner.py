"""Runs the sources with the standard library alone."""

from __future__ import annotations

import os
import sys
import unittest
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from types import ModuleType

from ..suite import Suite, import_path
from .unittest_result import Recorder


def run(suite: Suite, arguments: list[str]) -> int:
    return run_within(nullcontext, suite, arguments)


def run_within(
    surrounding: Callable[[unittest.TestSuite], AbstractContextManager[object]], suite: Suite, arguments: list[str]
) -> int:
    # Other options are the test's own: it finds them in `sys.argv`.
    selectors = [_as_id(argument) for argument in arguments if not argument.startswith("-")]
    recorder = Recorder(suite, verbose="-v" in arguments or "--verbose" in arguments)
    recorder.failfast = "-f" in arguments or "--failfast" in arguments
    recorder.tb_locals = "--locals" in arguments

    tests = _load(suite, recorder)
    if selectors:
        tests = _select(tests, selectors)
    with surrounding(tests), warnings.catch_warnings():
        if not sys.warnoptions:
            warnings.simplefilter("default")  # As `python -m unittest` does.
        recorder.startTestRun()
        tests.run(recorder)
        recorder.stopTestRun()

    recorder.journal.finish()
    if not suite.results or recorder.debugging or os.isatty(2):
        recorder.print_report()
    # `plz test` gives the same selectors to every target, and complains itself if they match in none.
    if selectors and not recorder.journal.cases and not suite.filtered:
        sys.exit(f"error: no test matches {' or '.join(f'`{selector}`' for selector in selectors)}")
    return 1 if recorder.faults() else 0


def _module_name(path: str) -> str:
    name = import_path(path)[: -len(".py")].replace("/", ".")
    return name[: -len(".__init__")] if name.endswith(".__init__") else name


def _as_id(selector: str) -> str:
    """Lets a case be named as pytest names it: `shop/prices_test.py::Prices::test_total`."""
    path, *inside = selector.split("::")
    return ".".join([_module_name(path), *inside]) if path.endswith(".py") else selector


def _load(suite: Suite, recorder: Recorder) -> unittest.TestSuite:
    tests = unittest.TestSuite()
    for path in suite.sources:
        if not path.endswith(".py"):
            continue
        name = _module_name(path)
        try:
            tests.addTest(unittest.defaultTestLoader.loadTestsFromModule(_import(name, path)))
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            recorder.add_import_failure(name, error)
    return tests


def _import(name: str, path: str) -> ModuleType:
    try:
        __import__(name)  # Unlike `import_module`, this keeps the import system's frames out of tracebacks.
        return sys.modules[name]
    except ModuleNotFoundError as error:
        if not (name + ".").startswith(f"{error.name}.") or not os.path.exists(path):
            raise
    # The path has no importable name: there is a dot in it, or a directory is named after a loaded module.
    from importlib.machinery import SourceFileLoader

    loader = SourceFileLoader(name, os.path.abspath(path))
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = loader.path
    loader.exec_module(module)
    return module


def _flatten(tests: unittest.TestSuite) -> Iterator[unittest.TestCase]:
    for test in tests:
        if isinstance(test, unittest.TestSuite):
            yield from _flatten(test)
        else:
            yield test


def _select(tests: unittest.TestSuite, selectors: list[str]) -> unittest.TestSuite:
    """A selector is a whole test id, a pattern with `*`, or else any part of an id."""
    from fnmatch import fnmatchcase

    cases = list(_flatten(tests))
    ids = {case.id() for case in cases}

    def matches(test_id: str, selector: str) -> bool:
        if selector in ids:
            return test_id == selector
        return fnmatchcase(test_id, selector) if "*" in selector else selector in test_id

    return unittest.TestSuite(case for case in cases if any(matches(case.id(), each) for each in selectors))
