"""What this process is to run: one test target, or its share of a session that several targets share."""

from __future__ import annotations

import os
import sys

from .. import state
from . import file_updates, impact, source_tree
from .journal import Journal
from .plan import read_session

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Target:
    def __init__(self, index: int, test: dict[str, Any], results: str | None, env: dict[str, str]) -> None:
        self.index, self.env = index, env
        self.sources: list[str] = test.get("srcs", [])
        # Files that are searched for doctests, and for nothing else.
        self.doctests: list[str] = test.get("doctests", [])
        # It runs only when it is named, as a file does that pytest's settings ignore.
        self.is_manual: bool = test.get("manual", False)
        self.results = results


class Suite:
    def __init__(self) -> None:
        test = state.settings["test"]
        self.runner: str = test["runner"]
        # Read now, since tests change both the directory and the environment.
        results = os.environ.get("RESULTS_FILE")
        self.results = os.path.abspath(results) if results else None
        self.filtered = bool(os.environ.get("TESTS"))
        # The checkout, when a debugger has made code go by its files' names there.
        self.checkout = [path for path in [os.environ.get("PLZ_SOURCE_ROOT")] if path]
        self.debugging = bool(os.environ.get("DEBUG_TEST_FAILURE"))
        self.is_planned = "members" in test
        # The directory that is laid out like the repository.
        self.directory = state.code_root if self.is_planned else os.getcwd()
        test_dir = os.environ.get("TEST_DIR")
        # Whether that is scratch space which the build tool made for this run.
        self.staged = test_dir is not None and os.path.realpath(test_dir) == self.directory
        self._pex_roots = [state.code_root, state.pex]

        self.session = read_session() if self.is_planned else None
        # Every target's files are collected, but only those of `running` are run.
        self.targets = self.running = [Target(0, test, self.results, {})]
        if self.session:
            self._join(self.session, test["members"])
        self.sources = [path for target in self.running for path in target.sources]
        self._by_path: dict[str, list[Target]] = {}
        for target in self.targets:
            for path in dict.fromkeys(target.sources + target.doctests):
                self._by_path.setdefault(path, []).append(target)
        self._journals: dict[Target, Journal] = {}
        self._current: Target | None = None
        self._has_turn: Target | None = None
        self._is_on_disk = self.is_planned
        self.updates: file_updates.Updates | None = None
        # Only this process belongs to the session, and not a test that it starts.
        for name in ("PLZ_TEST_SESSION", "UNSTAGED_INPUTS") if self.session else ():
            os.environ.pop(name, None)

    def _join(self, session: dict[str, Any], tests: dict[str, Any]) -> None:
        members = session["members"]
        self.targets = [
            Target(
                index, tests[os.path.join(os.environ["TEST_DIR"], each["TEST"])], f"{self.results}/{index}", each["env"]
            )
            for index, each in enumerate(members)
        ]
        self.running = [target for target, member in zip(self.targets, members) if member["run"]]
        os.makedirs(str(self.results), exist_ok=True)
        self._progress = os.open(f"{self.results}/current", os.O_WRONLY | os.O_CREAT, 0o644)

    @property
    def roots(self) -> list[str]:
        """The folders below which a path stands for one of the repository's."""
        return list(dict.fromkeys([*self._pex_roots, self.directory, *self.checkout]))

    def owners(self, path: str) -> list[Target]:
        """The targets that have this file among their tests."""
        if not self.session:
            return self.targets
        while path and path not in self._by_path:
            path = os.path.dirname(path)
        return self._by_path.get(path, [])

    def journal(self, target: Target) -> Journal:
        if target not in self._journals:
            self._journals[target] = Journal(target.results, self.runner)
        return self._journals[target]

    def work_on(self, target: Target | None, _write: Any = os.pwrite) -> None:
        """In a session, tells plz which target a crash or a hang would belong to, and sets that target's variables."""
        if not self.session or target is self._current:
            return
        for name in self._current.env if self._current else ():
            os.environ.pop(name, None)
        os.environ.update(target.env if target else {})
        self._current = target
        _write(self._progress, b"%-12d" % (target.index if target else -1), 0)

    def begin_case(self, target: Target) -> None:
        """In a session, the trace says whose turn it is, since a target does not depend on the cases after its own."""
        self.work_on(target)
        if self.session and impact.recorder and target is not self._has_turn:
            self._has_turn = target
            impact.recorder.append(f"turn {target.index}")

    def end_cases(self) -> None:
        """Call it before the session's own fixtures are torn down."""
        if self.session and impact.recorder:
            impact.recorder.begin_ending()

    def watch_for_updates(self, arguments: list[str]) -> None:
        if self.staged and self.results and not self.updates and file_updates.are_asked_for(arguments):
            self.ensure_sources_on_disk()
            self.updates = file_updates.Updates(self.directory)

    def ensure_sources_on_disk(self) -> None:
        """For runners that read files. A whole pex unpacks its code, into a temporary folder if it must."""
        if self._is_on_disk:
            return
        self._is_on_disk = True
        if not self.staged and all(os.path.exists(source) for source in self.sources):
            source_tree.enter_checkout(self.directory)
            return
        if not self.staged:
            import atexit
            import shutil
            import tempfile

            self.directory = os.path.realpath(tempfile.mkdtemp(prefix="pex-test-"))
            atexit.register(shutil.rmtree, self.directory, ignore_errors=True)
            os.chdir(self.directory)
            self.staged = True
        source_tree.extract(state.pex, self.directory)
        source_tree.enter(self.directory)

    def source_directories(self) -> list[str]:
        """Every directory that holds a source, with its ancestors. The root is the empty string."""
        found = {""}
        for path in self._by_path:
            while path:
                path = os.path.dirname(path)
                found.add(path)
        return sorted(found)


def repository_paths(text: str, roots: list[str]) -> str:
    """Shortens every path in the text that lies under one of the roots."""
    for root in sorted(roots, key=len, reverse=True):
        if root != "/":
            text = text.replace(root + "/", "")
    return text


def require_runner(module: str) -> None:
    from importlib.util import find_spec

    if find_spec(module) is None:
        sys.exit(
            f"error: the test runner `{module}` is not in this pex\n"
            f"hint: add it to the target that `TestrunnerDeps` names, or unset that to get the bundled {module}"
        )
