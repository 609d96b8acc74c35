"""Runs the sources as `manage.py test` would: with Django set up, and with test databases."""

from __future__ import annotations

import os
import sys
import time
import unittest
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from .. import junit
from ..suite import Suite
from . import unittest_runner
from .unittest_result import Recorder


def run(suite: Suite, arguments: list[str]) -> int:
    if not os.environ.get("DJANGO_SETTINGS_MODULE"):
        sys.exit(
            "error: the test runner `django` needs settings\nhint: set `DJANGO_SETTINGS_MODULE` in the test's `env`"
        )
    try:
        django = import_module("django")
    except ModuleNotFoundError:
        sys.exit("error: Django is not in this pex\nhint: add it to the test's `deps`")
    django.setup()
    runner_class = import_module("django.test.utils").get_runner(import_module("django.conf").settings)
    runner = runner_class(verbosity=0, interactive=False)

    @contextmanager
    def with_databases(tests: unittest.TestSuite, recorder: Recorder) -> Iterator[unittest.TestSuite]:
        if suite.session:
            _separate_databases(suite.session)
            tests = _in_django_order(tests)
        started = time.perf_counter()
        databases = runner.setup_databases(aliases=runner.get_databases(tests))
        seconds = time.perf_counter() - started
        if seconds >= junit.SLOW_SETUP_SECONDS:
            recorder.properties.append((junit.SESSION_SETUP, f"{seconds:.2f} the test databases"))
        try:
            yield tests
        finally:
            runner.teardown_databases(databases)

    runner.setup_test_environment()
    try:
        return unittest_runner.run_within(with_databases, suite, arguments)
    finally:
        runner.teardown_test_environment()


def _separate_databases(session: dict[str, Any]) -> None:
    """The shares of a session run at the same time. SQLite's test databases are in memory, or in the share's folder."""
    for database in import_module("django.conf").settings.DATABASES.values() if session["shares"] > 1 else ():
        test = database.setdefault("TEST", {})
        if database.get("NAME") and "sqlite" not in database.get("ENGINE", "") and not test.get("MIRROR"):
            test["NAME"] = f"{test.get('NAME') or 'test_' + str(database['NAME'])}_gw{session['share']}"


def _in_django_order(tests: unittest.TestSuite) -> unittest.TestSuite:
    """Cases that roll back come first, since the others empty the tables that migrations have filled."""
    kinds = import_module("django.test")

    def rank(case: unittest.TestCase) -> int:
        return 0 if isinstance(case, kinds.TestCase) else 1 if isinstance(case, kinds.SimpleTestCase) else 2

    return unittest.TestSuite(sorted(unittest_runner.flatten(tests), key=rank))
