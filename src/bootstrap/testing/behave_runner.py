"""Runs the features among the sources with behave, which writes JUnit XML itself."""

from __future__ import annotations

import glob
import os
import re
import sys

from .suite import Suite, require_runner


def run(suite: Suite, arguments: list[str]) -> int:
    require_runner("behave")
    suite.ensure_sources_on_disk()
    support = ["steps", "environment.py", "behave.ini"]
    suite.stage([os.path.join(directory, name) for directory in suite.source_directories() for name in support])
    from behave.__main__ import run_behave
    from behave.configuration import Configuration, setup_parser

    features = _features(["."] if "all_features=True" in arguments else suite.sources)
    if not features:
        sys.exit("error: behave has nothing to run\nhint: list `.feature` files in the test's `srcs`")
    # Only behave's own parser can tell a selector from an option's value.
    selectors = setup_parser().parse_known_args(arguments)[0].paths
    places = [each for each in selectors if each.partition(":")[0] in features]
    names = [f"--name={re.escape(each)}" for each in selectors if each not in places]
    results = ["--junit", "--junit-directory", suite.results] if suite.results else []
    configuration = Configuration([*arguments, *names, *results])
    configuration.paths = places or features
    if selectors:
        configuration.show_skipped = False  # Otherwise every scenario that was left out is reported as skipped.
    if suite.results:
        os.makedirs(suite.results, exist_ok=True)
    return 1 if run_behave(configuration) else 0


def _features(paths: list[str]) -> list[str]:
    found = [path for path in paths if path.endswith(".feature")]
    for directory in filter(os.path.isdir, paths):
        found += sorted(glob.glob(os.path.join(glob.escape(directory), "**", "*.feature"), recursive=True))
    return list(dict.fromkeys(map(os.path.normpath, found)))
