"""Where a test's files are: in the pex, and staged in the working directory."""

from __future__ import annotations

import os
import sys

from .. import state


class Suite:
    def __init__(self) -> None:
        self.sources: list[str] = state.settings["test"].get("srcs", [])
        self.archive = state.pex
        self.roots = [state.code_root]
        # Read now, since tests change both the directory and the environment.
        self.directory = os.getcwd()
        results = os.environ.get("RESULTS_FILE")
        self.results = os.path.abspath(results) if results else None
        self.filtered = bool(os.environ.get("TESTS"))
        # The checkout, when a debugger has made code go by its files' names there.
        self.checkout = [path for path in [os.environ.get("PLZ_SOURCE_ROOT")] if path]
        self.debugging = bool(os.environ.get("DEBUG_TEST_FAILURE"))
        test_dir = os.environ.get("TEST_DIR")
        # Whether the working directory is scratch space that the build tool made for this run.
        self.staged = test_dir is not None and os.path.realpath(test_dir) == self.directory

    def ensure_sources_on_disk(self) -> None:
        """For runners that read files. A pex that was copied away from its repository works in a temporary one."""
        if all(os.path.exists(source) for source in self.sources):
            return
        import atexit
        import shutil
        import tempfile
        import zipfile

        self.directory = os.path.realpath(tempfile.mkdtemp(prefix="pex-test-"))
        atexit.register(shutil.rmtree, self.directory, ignore_errors=True)
        os.chdir(self.directory)
        self.staged = True
        prefixes = tuple(source + "/" for source in self.sources)
        with zipfile.ZipFile(self.archive) as archive:
            archive.extractall(members=[name for name in archive.namelist() if (name + "/").startswith(prefixes)])

    def stage(self, names: list[str]) -> None:
        """Copies those of the named files that the pex has and the directory lacks. Never touches a real checkout."""
        if not self.staged:
            return
        import zipfile

        prefixes = tuple(name + "/" for name in names)
        with zipfile.ZipFile(self.archive) as archive:
            for member in archive.namelist():
                if (member + "/").startswith(prefixes) and not member.endswith(".pyc") and not os.path.lexists(member):
                    archive.extract(member)

    def source_directories(self) -> list[str]:
        """Every directory that holds a source, with its ancestors. The root is the empty string."""
        found = {""}
        for path in self.sources:
            while path:
                path = os.path.dirname(path)
                found.add(path)
        return sorted(found)


def import_path(path: str) -> str:
    """The part of a repository path that makes a module's name: all that follows the nearest import root."""
    roots = [root + "/" for root in state.settings.get("import_roots", ()) if path.startswith(root + "/")]
    return path[max(map(len, roots), default=0) :]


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
