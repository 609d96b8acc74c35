"""Runs a test from its plan, with no pex of its own.

`plz test` stages a test's code in its directory, and leaves its wheels where they lie. `$TEST` is then a short script
that holds the plan, and starts the one runner pex that all tests share. docs/pex-format.md describes the plan.
"""

from __future__ import annotations

import json
import os
import sys

from .. import PexError, state, variables

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .. import Bundle, Settings

FORMAT = 1
# In a test's directory, the folder of all that is not the repository's.
OWN_FOLDER = ".plz"

# What a worker has read of its standard input in order to learn its wheels.
first_requests = b""
# The modules that every pex starts with. First-party code hides any other of the same name.
_first_modules: set[str] = set()


class Plan:
    """The plan of one test, or those of a shared session's tests, merged."""

    def __init__(self, scripts: list[str]) -> None:
        self.script = scripts[0]
        self.root = os.path.realpath(self.script.rpartition(f"/{OWN_FOLDER}/")[0])
        self.parts = {script: read_plan(script) for script in scripts}
        self.wheels: dict[str, dict[str, str]] = {}
        for part in self.parts.values():
            for wheel in part["wheels"]:
                self._add_wheel(wheel)

    def _add_wheel(self, wheel: dict[str, str]) -> None:
        earlier = self.wheels.setdefault(wheel["name"], wheel)
        if earlier["fallback"] and not wheel["fallback"]:
            self.wheels[wheel["name"]] = wheel
        elif not wheel["fallback"] and earlier["digest"] != wheel["digest"]:
            raise PexError(
                f"the tests of one shared session depend on both `{earlier['path']}` and `{wheel['path']}`; "
                'give those that need one of them a session of their own, as in `shared_session = "NAME"`'
            )

    def _union(self, key: str) -> list[str]:
        return list(dict.fromkeys(item for part in self.parts.values() for item in part.get(key, ())))

    def settings(self) -> Settings:
        """The settings that the test's own pex would have."""
        own = self.parts[self.script]
        members = {script: part["test"] for script, part in self.parts.items()}
        return {
            **state.settings,
            "module_dir": own.get("module_dir", ""),
            "import_roots": self._union("import_roots"),
            "distribution_packages": self._union("distribution_packages"),
            "namespaces": self._union("namespaces"),
            "test": {**own["test"], "packages": self._union("packages"), "members": members},
        }

    def enter(self) -> None:
        """Makes the staged code importable, here and in the children of `sys.executable`."""
        from . import impact, socket_folder, source_tree, test_venv

        for script, part in self.parts.items():
            if part.get("has_archive"):
                source_tree.extract(script, self.root)
        sys.argv[0] = os.environ["PEX"] = self.script
        state.set_pex(self.script, self.settings())
        impact.trace_if_asked(self.root)
        source_tree.enter(self.root)
        test_venv.enter(f"{self.root}/{OWN_FOLDER}/venv", self.root)
        socket_folder.shorten_when_imported()
        source_tree.forget_hidden_modules(_first_modules)


def read_plan(script: str) -> dict[str, Any]:
    with open(script, "rb") as file:
        plan: dict[str, Any] = json.loads([file.readline() for _ in range(3)][2].lstrip(b"#"))
    if plan.get("format") != FORMAT:
        raise PexError(f"`{script}` was written by another version of plzpex; build the test again")
    return plan


def read_session() -> dict[str, Any] | None:
    path = os.environ.get("PLZ_TEST_SESSION")
    if not path:
        return None
    with open(path, "rb") as file:
        session: dict[str, Any] = json.load(file)
    return session


def locate_wheels(plan: Plan, unstaged: str) -> dict[str, str]:
    """Each of plz's paths ends with the one that staging would have given the file."""
    paths = sorted(unstaged.split("\n"), key=len)
    found = {}
    for wheel in plan.wheels.values():
        path = next((each for each in paths if each.endswith("/" + wheel["path"])), None)
        found[wheel["file"]] = path or f"{plan.root}/{wheel['path']}"
    return found


def adopt_plan(bundle: Bundle, loaded: set[str]) -> Plan | None:
    """Gives the runner pex the test's distributions. A worker gets no plan, since it enters one for each request."""
    global first_requests
    _first_modules.update(loaded)
    script = os.environ.pop("PLZ_TEST_PLAN", None)
    env = dict(os.environ)
    if script:
        session = read_session()
        others = [member["TEST"] for member in session["members"]] if session else []
        plan = Plan([script, *(os.path.join(env["TEST_DIR"], each) for each in others)] if others else [script])
    elif sys.argv[1:] == ["--worker"]:
        while b"\n" not in first_requests:
            first_requests += os.read(0, 1 << 16) or sys.exit(0)
        env = json.loads(first_requests.partition(b"\n")[0])["env"]
        plan = Plan([env["TEST"]])
    elif sys.argv[1:] == ["--install"]:
        plan = Plan([env["SRC"]])
    elif sys.argv[1:] == ["--outline"]:
        return None
    else:
        raise PexError("this pex only runs the tests that `plz test` gives it")
    digests = {wheel["file"]: wheel["digest"] for wheel in plan.wheels.values()}
    bundle.wheel_files = locate_wheels(plan, env.get("UNSTAGED_INPUTS", ""))
    bundle.installed_tree = env.get("PLZ_TEST_SETUP")
    if bundle.installed_tree:
        # That tree goes away with this run, so no other may find an environment that links to it.
        variables.values["PEX_ROOT"] = f"{plan.root}/{OWN_FOLDER}/cache"
    bundle.identity += "".join(digests.values())
    bundle.settings.update(distributions=digests, test=plan.parts[plan.script]["test"], venv_bin_path="false")
    return plan if script else None
