"""Chooses which cases pytest runs, in its main process and in xdist's workers. PYTEST_DONT_REWRITE"""

from __future__ import annotations

import fnmatch
import json
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest

from .pytest_coverage import take_over_pytest_cov

# pytest's classes are `Any` here because a repository may pin any version of it.
hook: Any = pytest.hookimpl
_SOURCES = (".py", ".txt", ".rst", ".md")


def pytest_addoption(parser: Any) -> None:
    parser.addoption("--plz-suite", type=json.loads, help="set by the pex: where the test's files are")


@hook(hookwrapper=True)  # type: ignore[untyped-decorator, unused-ignore]
def pytest_load_initial_conftests(early_config: Any) -> Iterator[None]:
    # From pytest 7 on, `rootdir` comes from a plugin that has not run yet.
    root = str(getattr(early_config, "rootpath", None) or early_config.rootdir)
    take_over_pytest_cov(early_config, root)
    suite = early_config.known_args_namespace.plz_suite
    # A test in a package may still import its neighbours by their bare names, as it could under Please.
    directories = sorted({os.path.dirname(path) for path in suite["paths"] if path not in suite["doctests"]} - {""})
    in_packages = [each for each in directories if os.path.exists(f"{suite['directory']}/{each}/__init__.py")]
    sys.path.extend(f"{suite['directory']}/{each}" for each in in_packages)
    # A plain run first loads the conftests where its search starts, which may add options that the settings use.
    if os.devnull not in early_config.invocation_params.args:
        starts = [f"{root}/{each}" for each in early_config.getini("testpaths") or [""]]
        options = early_config.known_args_namespace
        options.file_or_dir = [*filter(os.path.isdir, starts), *options.file_or_dir]
    yield


@hook(hookwrapper=True, tryfirst=True)  # type: ignore[untyped-decorator, unused-ignore]
def pytest_cmdline_main(config: Any) -> Iterator[None]:
    # `-n` in the project's settings is meant for the whole suite, which plz already runs in parallel.
    if getattr(config.option, "numprocesses", None) and not config.option.plz_suite["may_distribute"]:
        config.option.numprocesses, config.option.dist = 0, "no"
    yield


def pytest_configure(config: Any) -> None:
    # Looking up the versions for pytest's header takes milliseconds, and it would name a folder that is soon gone.
    config.option.no_header = True
    config.pluginmanager.register(Selection(config), "plz-selection")


def repository_path(config: Any, nodeid: str) -> str:
    """A node id starts at pytest's root, which is the project's folder."""
    folder = str(config.rootdir)[len(config.option.plz_suite["directory"]) + 1 :]
    return f"{folder}/{nodeid}" if folder else nodeid


class Selection:
    def __init__(self, config: Any) -> None:
        self._config, self._suite = config, config.option.plz_suite
        self._doctests = {f"{self._suite['directory']}/{path}" for path in self._suite["doctests"]}
        # The files that have no cases to run only because of a selector or a setting.
        self.narrowed: set[str] = set()

        # pytest has parsed the options by now, so whatever it takes for a path is a source or a selector.
        paths = self._suite["paths"]
        # A path in `addopts` says where to search, which the target's sources have settled.
        selectors = [each for each in config.args if each in config.invocation_params.args]
        for path in paths:
            if path in selectors:
                selectors.remove(path)
        config.args[:] = sorted(paths, key=self._place_in_testpaths)
        self._node_ids = [each for each in selectors if "::" in each or each.endswith(_SOURCES) or each in paths]
        words = [each for each in selectors if each not in self._node_ids]
        if words:
            is_expression = any(word in ("and", "or", "not") for word in words)
            ours = " ".join(words) if is_expression else " or ".join(f"({word})" for word in words)
            config.option.keyword = f"({config.option.keyword}) and ({ours})" if config.option.keyword else ours

    def _place_in_testpaths(self, path: str) -> int:
        starts = [os.path.normpath(repository_path(self._config, each)) for each in self._config.getini("testpaths")]
        return next((at for at, start in enumerate(starts) if f"{path}/".startswith(start + "/")), len(starts))

    @hook(tryfirst=True)  # type: ignore[untyped-decorator, unused-ignore]
    def pytest_collection(self, session: Any) -> bool | None:
        ignored = [path for path in self._config.args if self._is_ignored(session, path)]
        self.narrowed.update(ignored)
        for path in ignored:
            print(f"{path} is left out, as pytest's settings or a conftest.py ignore it", file=sys.stderr)
            self._config.args.remove(path)
        return True if ignored and not self._config.args else None

    def _is_ignored(self, session: Any, path: str) -> bool:
        """pytest asks this only of the files that it finds by itself, and plz names each one."""
        if path in self._suite["manual"] or not hasattr(pytest, "Stash"):
            return False
        root = Path(str(self._config.rootdir))
        file = Path(self._suite["directory"], path)
        hooks = session.gethookproxy(file.parent)
        unsearched = self._config.getini("norecursedirs")
        for each in [file, *(folder for folder in file.parents if root in folder.parents)]:
            # A package may well be called `build`.
            if each is not file and any(fnmatch.fnmatch(each.name, pattern) for pattern in unsearched):
                continue
            if self._conftest_ignores(each) or hooks.pytest_ignore_collect(collection_path=each, config=self._config):
                return True
        return False

    def _conftest_ignores(self, path: Path) -> bool:
        """pytest's own hook knows the conftests only of the folders that it has visited."""
        for plugin in self._config.pluginmanager.get_plugins():
            folder, name = os.path.split(getattr(plugin, "__dict__", {}).get("__file__") or "")
            if name == "conftest.py" and str(path).startswith(folder + "/"):
                named = [os.path.normpath(Path(folder, each)) for each in getattr(plugin, "collect_ignore", ())]
                globs = [str(Path(folder, each)) for each in getattr(plugin, "collect_ignore_glob", ())]
                if str(path) in named or any(fnmatch.fnmatch(str(path), each) for each in globs):
                    return True
        return False

    @hook(hookwrapper=True)  # type: ignore[untyped-decorator, unused-ignore]
    def pytest_collect_file(self) -> Iterator[None]:
        outcome: Any = yield
        if self._doctests and not outcome.excinfo:
            # pytest looks for `test_` functions in any file that it is given by name.
            found = outcome.get_result()
            found[:] = [each for each in found if not self._is_only_for_doctests(each)]

    def _is_only_for_doctests(self, collector: Any) -> bool:
        return type(collector) is pytest.Module and str(collector.fspath) in self._doctests

    @hook(tryfirst=True)  # type: ignore[untyped-decorator, unused-ignore]
    def pytest_collection_modifyitems(self, items: list[Any]) -> None:
        if not self._node_ids:
            return
        exact, starts = set(self._node_ids), tuple(each + mark for each in self._node_ids for mark in ("::", "["))
        chosen: list[Any] = []
        others: list[Any] = []
        for item in items:
            nodeid = repository_path(self._config, item.nodeid)
            (chosen if nodeid in exact or nodeid.startswith(starts) else others).append(item)
        items[:] = chosen
        self._config.hook.pytest_deselected(items=others)

    def pytest_deselected(self, items: list[Any]) -> None:
        self.narrowed.update(repository_path(self._config, item.nodeid).partition("::")[0] for item in items)

    def pytest_sessionfinish(self) -> None:
        getattr(self._config, "workeroutput", {})["plz_narrowed"] = sorted(self.narrowed)

    @hook(optionalhook=True)  # type: ignore[untyped-decorator, unused-ignore]
    def pytest_testnodedown(self, node: Any) -> None:
        self.narrowed.update(getattr(node, "workeroutput", {}).get("plz_narrowed", ()))
