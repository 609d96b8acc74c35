"""Adapts pytest to `plz test`: plain words select tests, and each outcome that pytest counts becomes one case."""

from __future__ import annotations

import json
import os
import sys
from typing import Any

import pytest

from .. import junit
from ..journal import Journal
from ..overlay import Overlay
from ..suite import repository_paths

# Pytest's classes are `Any` here because a repository may pin any version of it.

_OUTCOMES = {
    "passed": junit.PASSED,
    "xpassed": junit.PASSED,
    "failed": junit.FAILED,
    "error": junit.ERROR,
    "skipped": junit.SKIPPED,
    "xfailed": junit.EXPECTED_FAILURE,
}
_NO_TESTS_COLLECTED = 5


def pytest_addoption(parser: Any) -> None:
    parser.addoption("--plz-suite", type=json.loads, help="set by the pex: where the test's files are")


def pytest_load_initial_conftests(early_config: Any) -> None:
    suite = early_config.known_args_namespace.plz_suite
    Overlay(suite["directory"], suite["roots"], suite["packages"]).install()
    # In a checkout, a test imports its neighbours by their bare names. Those that come from deps are in the pex.
    directories = sorted({os.path.dirname(path) for path in suite["tests"]} - {""})
    sys.path.extend(os.path.join(root, directory) for root in suite["roots"] for directory in directories)


def pytest_configure(config: Any) -> None:
    suite = config.option.plz_suite
    _apply_selectors(config, suite["tests"])
    if not hasattr(config, "workerinput"):  # xdist's workers send their reports to the main process.
        config.pluginmanager.register(_Recorder(config, suite), "plz-recorder")


def _apply_selectors(config: Any, tests: list[str]) -> None:
    """Pytest has parsed the options by now, so whatever it takes for a path is a source or a selector."""
    selectors = list(config.args)
    for path in tests:
        if path in selectors:
            selectors.remove(path)
    if not tests or not selectors:
        return
    node_ids = [each for each in selectors if each.partition("::")[0].endswith(".py")]
    words = [each for each in selectors if each not in node_ids]
    own_ids = [each for each in node_ids if os.path.exists(each.partition("::")[0])]
    config.args[:] = own_ids or tests
    expressions = [config.option.keyword] if config.option.keyword else []
    if node_ids and not own_ids:
        expressions.append("_ and not _")  # They name another target's tests.
    if words:
        is_expression = any(word in ("and", "or", "not") for word in words)
        expressions.append(" ".join(words) if is_expression else " or ".join(f"({word})" for word in words))
    config.option.keyword = " and ".join(f"({expression})" for expression in expressions)


def _names(nodeid: str) -> tuple[str, str]:
    """A case's class and name."""
    path, _, inside = nodeid.partition("::")
    qualified, bracket, parameters = inside.partition("[")
    *classes, function = qualified.split("::")
    classname = ".".join([os.path.splitext(path)[0].replace("/", "."), *classes])
    return classname, function + bracket + parameters or "(import)"


class _Recorder:
    def __init__(self, config: Any, suite: dict[str, Any]) -> None:
        self._config = config
        self._suite = suite
        self._roots = [*suite["roots"], suite["directory"]]
        # Pytest prefers whichever of the absolute and relative path is shorter.
        self._roots += [os.path.relpath(root, suite["directory"]) for root in suite["roots"]]
        self._journal = Journal(suite["results"], "pytest")

    def pytest_collectreport(self, report: Any) -> None:
        if not report.passed:
            self._add(report, junit.ERROR if report.failed else junit.SKIPPED)

    def pytest_runtest_logstart(self, nodeid: str) -> None:
        self._journal.start(nodeid, *_names(nodeid))

    def pytest_runtest_logfinish(self, nodeid: str) -> None:
        self._journal.stop(nodeid)

    def pytest_runtest_logreport(self, report: Any) -> None:
        category = self._config.hook.pytest_report_teststatus(report=report, config=self._config)
        outcome = _OUTCOMES.get(category[0] if category else report.outcome if report.when == "call" else "")
        if outcome or report.failed:
            self._add(report, outcome or junit.FAILED)

    @pytest.hookimpl(trylast=True)  # type: ignore[untyped-decorator, unused-ignore]
    def pytest_sessionfinish(self, session: Any) -> None:
        self._journal.finish()
        # `plz test` gives the same selectors to every target, and complains itself if they match in none.
        if session.exitstatus == _NO_TESTS_COLLECTED and (self._suite["filtered"] or self._journal.cases):
            session.exitstatus = 0

    def _add(self, report: Any, outcome: str) -> None:
        classname, name = _names(report.nodeid)
        if hasattr(report, "context"):  # A subtest.
            name += " " + report.head_line.partition(name)[2].strip()
        if report.when == "teardown":
            name += " (teardown)"
        case = junit.Case(classname, name, outcome, getattr(report, "duration", 0.0))
        case.properties = [(str(key), str(value)) for key, value in getattr(report, "user_properties", [])]
        if outcome == junit.EXPECTED_FAILURE:
            case.message = str(getattr(report, "wasxfail", ""))
        elif outcome == junit.SKIPPED:
            case.message = str(report.longrepr[-1] if isinstance(report.longrepr, tuple) else report.longrepr)
        elif outcome != junit.PASSED:
            self._describe(case, report, report.nodeid.partition("::")[0])
        self._journal.add(case)

    def _describe(self, case: junit.Case, report: Any, path: str) -> None:
        case.properties.append(("selector", report.nodeid))
        case.details = repository_paths(report.longreprtext, self._roots)
        if case.details.startswith(("def ", "async def ", "@")):
            case.details = "    " + case.details  # Pytest has stripped the margin from the first line alone.
        case.output = "".join(f"--- {title}\n{text.rstrip()}\n" for title, text in report.sections)
        crash = getattr(report.longrepr, "reprcrash", None)
        last_line = case.details.rpartition("\n")[2]
        case.message = crash.message if crash else last_line[1:].strip() if last_line.startswith("E ") else last_line
        case.file = path
        case.line = (report.location[1] or 0) + 1 if report.when != "collect" else 0
        for line in case.details.splitlines():
            number = line[len(path) + 1 :].partition(":")[0]
            if line.startswith(path + ":") and number.isdigit():
                case.line = int(number)
