"""Runs one share of a shared session: all its files are collected, and only this share's cases are run."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import Any

import pytest

from ..suite import Suite
from .pytest_plugin import hook, repository_path

fixture: Any = pytest.fixture


class WorkerFixtures:
    """Those of pytest-xdist, for a suite that does not depend on it."""

    @fixture(scope="session")  # type: ignore[untyped-decorator, unused-ignore]
    def worker_id(self) -> str:
        return os.environ.get("PYTEST_XDIST_WORKER", "master")

    @fixture(scope="session")  # type: ignore[untyped-decorator, unused-ignore]
    def testrun_uid(self) -> str:
        return os.environ["PYTEST_XDIST_TESTRUNUID"]


def announce_worker(session: dict[str, Any]) -> None:
    """Settings and conftests read these as they are imported, to give each process its own database or port."""
    os.environ["PYTEST_XDIST_TESTRUNUID"] = session["id"]
    if session["shares"] > 1:
        os.environ["PYTEST_XDIST_WORKER"] = f"gw{session['share']}"
        os.environ["PYTEST_XDIST_WORKER_COUNT"] = str(session["shares"])


class SharedSession:
    def __init__(self, suite: Suite) -> None:
        self._suite = suite
        self._session: Any = suite.session

    def pytest_configure(self, config: Any) -> None:
        self._config = config
        # A file that cannot be imported fails its own target, and no other.
        config.option.continue_on_collection_errors = True
        if not config.pluginmanager.hasplugin("xdist"):
            config.pluginmanager.register(WorkerFixtures(), "plz-worker-fixtures")

    def _owners(self, node: Any) -> Any:
        return self._suite.owners(repository_path(self._config, node.nodeid).partition("::")[0])

    def _is_ours(self, node: Any) -> bool:
        return any(target in self._suite.running for target in self._owners(node))

    @hook(hookwrapper=True)  # type: ignore[untyped-decorator, unused-ignore]
    def pytest_make_collect_report(self, collector: Any) -> Iterator[None]:
        self._suite.work_on(next(iter(self._owners(collector)), None))
        outcome: Any = yield
        self._suite.work_on(None)
        report = outcome.get_result()
        if report.failed and self._owners(collector) and not self._is_ours(collector):
            # It would count towards `--maxfail` and the exit status.
            report.outcome, report.longrepr, report.result = "passed", None, []

    @hook(hookwrapper=True)  # type: ignore[untyped-decorator, unused-ignore]
    def pytest_collection_modifyitems(self, items: list[Any]) -> Iterator[None]:
        yield
        items[:] = filter(self._is_ours, items)

    @hook(hookwrapper=True)  # type: ignore[untyped-decorator, unused-ignore]
    def pytest_runtest_teardown(self, nextitem: object) -> Iterator[None]:
        if nextitem is None:
            self._suite.end_cases()
        yield

    @hook(hookwrapper=True)  # type: ignore[untyped-decorator, unused-ignore]
    def pytest_runtestloop(self) -> Iterator[None]:
        # Fixtures such as pytest-django's look here. Set any earlier, it would make plugins wait for a controller.
        if self._session["shares"] > 1:
            self._config.workerinput = {
                "workerid": f"gw{self._session['share']}",
                "workercount": self._session["shares"],
                "testrunuid": os.environ.get("PYTEST_XDIST_TESTRUNUID"),
            }
        yield
        vars(self._config).pop("workerinput", None)
