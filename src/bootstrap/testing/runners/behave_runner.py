"""Runs the features among the sources with behave, which writes JUnit XML itself."""

from __future__ import annotations

import glob
import os
import re
import sys

from .. import hooks, junit
from ..suite import Suite, require_runner


def run(suite: Suite, arguments: list[str]) -> int:
    require_runner("behave")
    suite.ensure_sources_on_disk()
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
    hooks.listener.imports_are_done()
    failed = run_behave(configuration)
    if suite.results:
        reports = glob.glob(os.path.join(glob.escape(suite.results), "*.xml"))
        for report in reports:
            _locate_failures(report)
        if not reports and not failed:
            junit.write_results(suite.results, "behave", [], [])
    return 1 if failed else 0


def _locate_failures(report: str) -> None:
    """Behave gives a failing step's place only in its text. As a selector, the place runs the scenario around it."""
    from xml.etree import ElementTree

    try:
        tree = ElementTree.parse(report)
    except ElementTree.ParseError:
        return  # Control characters, which plz reads more leniently.
    for case in tree.iter("testcase"):
        place = re.search(r"^Location: (.+):(\d+)$", case.findtext("failure") or case.findtext("error") or "", re.M)
        if place:
            case.attrib.update(file=place[1], line=place[2])
            properties = ElementTree.SubElement(case, "properties")
            ElementTree.SubElement(properties, "property", name="selector", value=f"{place[1]}:{place[2]}")
    tree.write(report, encoding="utf-8", xml_declaration=True)


def _features(paths: list[str]) -> list[str]:
    found = [path for path in paths if path.endswith(".feature")]
    for directory in filter(os.path.isdir, paths):
        found += sorted(glob.glob(os.path.join(glob.escape(directory), "**", "*.feature"), recursive=True))
    return list(dict.fromkeys(map(os.path.normpath, found)))
