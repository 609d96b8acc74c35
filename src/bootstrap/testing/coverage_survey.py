"""Says which files a project's coverage settings choose, and what coverage.py counts in those that no test loaded.

`plz cover` runs this once for each project, in place of one of its tests. It looks at the checkout, since a pattern
such as `*/tests/*` could match the whole of a test's directory.
"""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any

from .coverage_report import cobertura
from .coverage_settings import read_settings
from .suite import Suite
from .tracer import glob_of


def _matcher(patterns: list[str], folder: str) -> Callable[[str], bool]:
    files = import_module("coverage.files")
    anchored = [os.path.normpath(os.path.join(glob_of(folder), each)) for each in patterns if each[:1] not in "*?"]
    matcher = (getattr(files, "GlobMatcher", None) or files.FnmatchMatcher)([*patterns, *anchored])
    return lambda path: bool(patterns and matcher.match(path))


def _source_paths(config: Any, folder: str, import_roots: list[str]) -> list[str]:
    """The folders and modules that `source` and its relatives name."""
    named = config.source or []
    folders = [each for each in named if os.path.isdir(os.path.join(folder, each))]
    found = [os.path.join(folder, each) for each in [*folders, *getattr(config, "source_dirs", ())]]
    for package in [*(each for each in named if each not in folders), *getattr(config, "source_pkgs", ())]:
        places = [os.path.join(root, *package.split(".")) for root in import_roots]
        regular = [each for each in places if os.path.isfile(f"{each}/__init__.py")]
        modules = [f"{each}.py" for each in places if os.path.isfile(f"{each}.py")]
        found += [*regular, *modules][:1] or places
    return [os.path.realpath(each) for each in found]


def _choose(config: Any, request: dict[str, Any]) -> list[str]:
    root = request["root"]
    folder = os.path.normpath(os.path.join(root, request["project"].get("folder", "")))
    import_roots = [folder, *(os.path.join(root, each) for each in request["import_roots"]), root]
    sources = _source_paths(config, folder, import_roots)
    # As in coverage.py, `source` wins over the `include` of `[run]`.
    includes = [_matcher(each, folder) for each in (not sources and config.run_include, config.report_include) if each]
    is_omitted = _matcher([*(config.run_omit or []), *(config.report_omit or [])], folder)
    paths = request["sources"]
    if sources or includes:
        # The project has said what counts, so that is what coverage.py would count, its tests included.
        find = import_module("coverage.files").find_python_files
        namespaces = [config.include_namespace_packages] if hasattr(config, "include_namespace_packages") else []
        found = {path for source in sources for path in [source, *find(source, *namespaces)]}
        loaded, trees = set(request["loaded"]), tuple(f"{each}/" for each in sources or [root])
        paths = [
            path
            for path in [*paths, *request["tests"]]
            if f"{root}/{path}" in found or (path in loaded and f"{root}/{path}".startswith(trees))
        ]
    located = {path: f"{root}/{path}" for path in paths}
    return [path for path, at in located.items() if not is_omitted(at) and all(each(at) for each in includes)]


def main() -> None:
    """The arguments are the file of the request, and the folder to write the answer in."""
    request_file, output = sys.argv[1:]
    with open(request_file, "rb") as file:
        request = json.load(file)
    settings = read_settings(Suite(), request["project"], output)
    chosen = _choose(settings.config, request)
    unknown = set(chosen).difference(request["measured"])
    report = cobertura(settings, request["root"], {path: set() for path in unknown})
    with open(os.path.join(output, "survey.json"), "w", encoding="ascii") as answer:
        json.dump({"chosen": chosen, "report": report.decode()}, answer)
