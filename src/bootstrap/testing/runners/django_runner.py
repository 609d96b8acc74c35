"""Runs the sources as `manage.py test` would: with Django set up, and with test databases."""

from __future__ import annotations

import os
import sys
import unittest
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

from ..suite import Suite
from . import unittest_runner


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
    def with_databases(tests: unittest.TestSuite) -> Iterator[None]:
        databases = runner.setup_databases(aliases=runner.get_databases(tests))
        try:
            yield
        finally:
            runner.teardown_databases(databases)

    runner.setup_test_environment()
    try:
        return unittest_runner.run_within(with_databases, suite, arguments)
    finally:
        runner.teardown_test_environment()
