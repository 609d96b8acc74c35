"""Turns each outcome that pytest counts into one case, in the results of the target that it belongs to."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator
from time import perf_counter  # By name, since tests replace it.
from typing import Any

from .. import hooks, junit
from ..suite import Suite, Target, repository_paths
from .pytest_plugin import hook, repository_path

_OUTCOMES = {
    "passed": junit.PASSED,
    "xpassed": junit.PASSED,
    "failed": junit.FAILED,
    "error": junit.ERROR,
    "skipped": junit.SKIPPED,
    "xfailed": junit.EXPECTED_FAILURE,
}
_NO_TESTS_COLLECTED = 5
# What passing cases print is kept for `plz test -s`, but must not swell every run's results.
_MOST_PRINTED = 1 << 20


def _names(nodeid: str) -> tuple[str, str]:
    """A case's class and name."""
    path, _, inside = nodeid.partition("::")
    qualified, bracket, parameters = inside.partition("[")
    *classes, function = qualified.split("::")
    classname = ".".join([(path[:-3] if path.endswith(".py") else path).replace("/", "."), *classes])
    return classname, function + bracket + parameters or "(import)"


class Recorder:
    def __init__(self, suite: Suite) -> None:
        self._suite = suite
        # How many cases each target still has to run.
        self._remaining: Counter[Target] = Counter()
        self._fixture_times: list[tuple[str, str]] = []
        self._room = _MOST_PRINTED

    @hook(tryfirst=True)  # type: ignore[untyped-decorator, unused-ignore]
    def pytest_load_initial_conftests(self, args: list[str]) -> None:
        self._suite.watch_for_updates(args)

    def pytest_configure(self, config: Any) -> None:
        self._config = config
        if not self._suite.session:
            self._suite.journal(self._suite.running[0]).begin()
        else:
            from .pytest_session import SharedSession

            config.pluginmanager.register(SharedSession(self._suite), "plz-session")

    def _targets(self, nodeid: str) -> list[Target]:
        path = repository_path(self._config, nodeid).partition("::")[0]
        return [target for target in self._suite.owners(path) if target in self._suite.running]

    def pytest_collectreport(self, report: Any) -> None:
        if report.passed:
            return
        # A folder's failure, as when its conftest.py cannot be imported, belongs to every target below it.
        folder = repository_path(self._config, report.nodeid).rstrip(".") + "/"
        below = [
            each for each in self._suite.running if any(f"/{path}".startswith(f"/{folder}") for path in each.sources)
        ]
        self._add(report, junit.ERROR if report.failed else junit.SKIPPED, self._targets(report.nodeid) or below)

    @hook(hookwrapper=True)  # type: ignore[untyped-decorator, unused-ignore]
    def pytest_runtestloop(self, session: Any) -> Iterator[None]:
        hooks.listener.imports_are_done()
        if self._suite.session:
            self._remaining.update(target for item in session.items for target in self._targets(item.nodeid))
        yield
        # They would only save notes for `--last-failed` and `--new-first`, in a directory that is about to go.
        for name in ("lfplugin", "nfplugin") if self._suite.staged else ():
            if self._config.pluginmanager.get_plugin(name):
                self._config.pluginmanager.unregister(name=name)

    def pytest_runtest_logstart(self, nodeid: str) -> None:
        selector = repository_path(self._config, nodeid)
        for target in self._targets(nodeid):
            self._suite.begin_case(target)
            self._suite.journal(target).start(selector, *_names(selector))

    def pytest_runtest_logfinish(self, nodeid: str) -> None:
        for target in self._targets(nodeid):
            self._suite.journal(target).stop(repository_path(self._config, nodeid))
            self._remaining[target] -= 1
            # Its results then outlast a crash in another target.
            if self._remaining[target] == 0:
                self._suite.journal(target).save()

    @hook(hookwrapper=True)  # type: ignore[untyped-decorator, unused-ignore]
    def pytest_fixture_setup(self, fixturedef: Any) -> Iterator[None]:
        started = perf_counter()
        yield
        seconds = perf_counter() - started
        if fixturedef.scope == "session" and seconds >= junit.SLOW_SETUP_SECONDS:
            self._fixture_times.append((junit.SESSION_SETUP, f"{seconds:.2f} {fixturedef.argname}"))

    def pytest_runtest_logreport(self, report: Any) -> None:
        if report.when == "call" or not report.passed:
            category = self._config.hook.pytest_report_teststatus(report=report, config=self._config)
            outcome = _OUTCOMES.get(category[0] if category else report.outcome if report.when == "call" else "")
            if outcome or report.failed:
                self._add(report, outcome or junit.FAILED, self._targets(report.nodeid))

    @hook(trylast=True)  # type: ignore[untyped-decorator, unused-ignore]
    def pytest_sessionfinish(self, session: Any) -> None:
        suite = self._suite
        suite.work_on(None)
        narrowed = self._config.pluginmanager.get_plugin("plz-selection").narrowed
        ended_well = session.exitstatus in (0, 1, _NO_TESTS_COLLECTED) and not self._config.option.collectonly
        for target in suite.running:
            journal = suite.journal(target)
            # With `-x`, one target's failure stops a session. plz runs the unfinished ones again.
            if self._remaining[target] > 0 and not journal.faults() and not self._config.option.collectonly:
                continue
            may_be_empty = narrowed.intersection(target.sources) or not target.sources
            if ended_well and not journal.cases and not may_be_empty and suite.results:
                from .conditional_cases import explain_no_cases

                prefixes = [*self._config.getini("python_functions"), *self._config.getini("python_classes")]
                if not explain_no_cases(suite.directory, target.sources, prefixes):
                    journal.add(junit.no_cases(target.sources[0], "pytest found no test to run in it"))
            journal.save()
        if session.exitstatus == _NO_TESTS_COLLECTED and suite.results:
            session.exitstatus = int(any(suite.journal(target).faults() for target in suite.running))

    def _add(self, report: Any, outcome: str, targets: list[Target]) -> None:
        selector = repository_path(self._config, report.nodeid)
        classname, name = _names(selector)
        if hasattr(report, "context"):  # A subtest.
            name += " " + report.head_line.partition(name)[2].strip()
        if report.when == "teardown":
            name += " (teardown)"
        case = junit.Case(classname, name, outcome, getattr(report, "duration", 0.0))
        case.properties = [(str(key), str(value)) for key, value in getattr(report, "user_properties", [])]
        case.properties += self._fixture_times
        self._fixture_times = []
        if outcome == junit.EXPECTED_FAILURE:
            case.message = str(getattr(report, "wasxfail", ""))
        elif outcome == junit.SKIPPED:
            case.message = str(report.longrepr[-1] if isinstance(report.longrepr, tuple) else report.longrepr)
        elif outcome != junit.PASSED:
            self._describe(case, report, selector)
        elif report.sections and self._room > 0:
            case.output = self._printed_by(report)
        for target in targets:
            self._suite.journal(target).add(case)

    def _printed_by(self, report: Any) -> str | None:
        text: str = (report.capstdout + report.capstderr)[: self._room]
        self._room -= len(text)
        return (text if self._room else text + "\n[The rest is left out. Add `-- -s` to see it all.]\n") or None

    def _describe(self, case: junit.Case, report: Any, selector: str) -> None:
        path = selector.partition("::")[0]
        # pytest prefers whichever of the absolute and relative path is shorter.
        roots = self._suite.roots
        roots += [os.path.relpath(root, self._suite.directory) for root in roots if root != self._suite.directory]
        case.properties.append(("selector", selector))
        case.details = repository_paths(report.longreprtext, roots)
        if case.details.startswith(("def ", "async def ", "@")):
            case.details = "    " + case.details  # Pytest has stripped the margin from the first line alone.
        case.output = "".join(f"--- {title}\n{text.rstrip()}\n" for title, text in report.sections)
        crash = getattr(report.longrepr, "reprcrash", None)
        last_line = case.details.rpartition("\n")[2]
        case.message = crash.message if crash else last_line[1:].strip() if last_line.startswith("E ") else last_line
        if case.message.startswith(path + ":"):  # A doctest's last line repeats the place.
            case.message = case.message.partition(": ")[2]
        case.file = path
        case.line = (report.location[1] or 0) + 1 if report.when != "collect" else 0
        for line in case.details.splitlines():
            number = line[len(path) + 1 :].partition(":")[0]
            if line.startswith(path + ":") and number.isdigit():
                case.line = int(number)
