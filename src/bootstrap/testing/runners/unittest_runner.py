"""Runs the sources with the standard library alone."""

from __future__ import annotations

import os
import sys
import unittest
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from types import ModuleType

from .. import hooks, junit
from ..source_tree import import_path
from ..suite import Suite, Target
from .unittest_result import Recorder


def run(suite: Suite, arguments: list[str]) -> int:
    return run_within(lambda tests, recorder: nullcontext(tests), suite, arguments)


def run_within(
    surrounding: Callable[[unittest.TestSuite, Recorder], AbstractContextManager[unittest.TestSuite]],
    suite: Suite,
    arguments: list[str],
) -> int:
    """`surrounding` sets up what the cases need, and gives them back in the order to run them."""
    # Other options are the test's own: it finds them in `sys.argv`.
    selectors = [_as_id(argument) for argument in arguments if not argument.startswith("-")]
    recorder = Recorder(suite, verbose="-v" in arguments or "--verbose" in arguments)
    recorder.failfast = "-f" in arguments or "--failfast" in arguments
    recorder.tb_locals = "--locals" in arguments

    tests = _load(suite, recorder)
    hooks.listener.imports_are_done()
    if selectors:
        tests = _select(tests, selectors)
    with surrounding(tests, recorder) as tests, warnings.catch_warnings():
        if not sys.warnoptions:
            warnings.simplefilter("default")  # As `python -m unittest` does.
        recorder.startTestRun()
        tests.run(recorder)
        suite.end_cases()
        recorder.stopTestRun()

    suite.work_on(None)
    for target in suite.running:
        # With `--failfast`, one target's failure stops a session. plz runs the others again.
        if not recorder.shouldStop or suite.journal(target).faults():
            suite.journal(target).save()
    if not suite.results or recorder.debugging or os.isatty(2):
        recorder.print_report()
    # `plz test` gives the same selectors to every target, and complains itself if they match in none.
    if selectors and not recorder.cases and not suite.filtered:
        sys.exit(f"error: no test matches {' or '.join(f'`{selector}`' for selector in selectors)}")
    return int(any(suite.journal(target).faults() for target in suite.running))


def _module_name(path: str) -> str:
    name = import_path(path)[: -len(".py")].replace("/", ".")
    return name[: -len(".__init__")] if name.endswith(".__init__") else name


def _as_id(selector: str) -> str:
    """Lets a case be named as pytest names it: `shop/prices_test.py::Prices::test_total`."""
    path, *inside = selector.split("::")
    return ".".join([_module_name(path), *inside]) if path.endswith(".py") else selector


def _load(suite: Suite, recorder: Recorder) -> unittest.TestSuite:
    tests = unittest.TestSuite()
    for target in suite.targets:
        recorder.work_on(target)
        if target in suite.running:
            suite.journal(target).begin()
            tests.addTests(_load_target(suite, target, recorder))
            continue
        for path in filter(_is_module, target.sources):
            with suppress(Exception, SystemExit):  # The share that runs this target reports that.
                _import(_module_name(path), path)
    suite.work_on(None)
    return tests


def _is_module(path: str) -> bool:
    return path.endswith(".py")


def _load_target(suite: Suite, target: Target, recorder: Recorder) -> unittest.TestSuite:
    tests, unloadable = unittest.TestSuite(), []
    for path in [*filter(_is_module, target.sources), *target.doctests]:
        name = _module_name(path) if _is_module(path) else path
        recorder.targets[name] = target
        try:
            if path in target.doctests:
                tests.addTest(_load_doctests(name, path))
            else:
                module = _import(name, path)
                tests.addTest(unittest.defaultTestLoader.loadTestsFromModule(module))
                unloadable += [path] if _has_pytest_cases(module) else []
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            recorder.add_import_failure(name, error)
    recorder.targets.update((id(case), target) for case in flatten(tests))
    if unloadable and not tests.countTestCases():
        advice = 'its tests are not in a `unittest.TestCase`; give the rule `test_runner = "pytest"`'
        case = junit.no_cases(unloadable[0], f"unittest found no test to run: {advice}")
        recorder.cases.append(case)
        suite.journal(target).add(case)
    return tests


def _has_pytest_cases(module: ModuleType) -> bool:
    named = [value for name, value in vars(module).items() if name.startswith(("test", "Test"))]
    own = [each for each in named if callable(each) and getattr(each, "__module__", None) == module.__name__]
    return any(not (isinstance(each, type) and issubclass(each, unittest.TestCase)) for each in own)


def _load_doctests(name: str, path: str) -> unittest.TestSuite:
    import doctest

    if _is_module(path):
        return doctest.DocTestSuite(_import(name, path))
    return doctest.DocFileSuite(path, module_relative=False, encoding="utf-8-sig")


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


def flatten(tests: unittest.TestSuite) -> Iterator[unittest.TestCase]:
    for test in tests:
        if isinstance(test, unittest.TestSuite):
            yield from flatten(test)
        else:
            yield test


def _select(tests: unittest.TestSuite, selectors: list[str]) -> unittest.TestSuite:
    """A selector is a whole test id, a pattern with `*`, or else any part of an id."""
    from fnmatch import fnmatchcase

    cases = list(flatten(tests))
    ids = {case.id() for case in cases}

    def matches(test_id: str, selector: str) -> bool:
        if selector in ids:
            return test_id == selector
        return fnmatchcase(test_id, selector) if "*" in selector else selector in test_id

    return unittest.TestSuite(case for case in cases if any(matches(case.id(), each) for each in selectors))
