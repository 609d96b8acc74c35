"""Runs ruff, mypy or pyright on a copy of the repository's files, as its users would run it in their checkout.

The first argument is a JSON object from the rule. Any others are the only files to check, from the repository's root.
"""

from __future__ import annotations

import json
import os
import re
import subprocess
import sys
import zlib
from dataclasses import dataclass
from typing import Callable

# `-m` would let a file of the repository stand in for the tool's own modules. mypy expects an entry in that place.
START = """
import runpy, sys
sys.path[0] = sys.prefix
runpy.run_module(sys.argv.pop(1), run_name="__main__", alter_sys=True)
"""


@dataclass
class Check:
    """Paths start at the folder that the tool runs in."""

    flags: list[str]
    paths: list[str]
    chosen: list[str]
    generated: list[str]
    cache: str


def run_module(*args: str) -> int:
    return subprocess.call([sys.executable, "-c", START, *args])


def is_below(path: str, folders: list[str]) -> bool:
    return any(not os.path.relpath(path, folder).startswith("..") for folder in folders)


def ruff(check: Check) -> int:
    files = [path for path in check.chosen if is_below(path, check.paths or ["."])] if check.chosen else check.paths
    if check.chosen and not files:
        return 0
    # The copy holds no file that git ignores, but lies in plz-out, all of which it does.
    common = ["--no-cache", "--no-respect-gitignore", "--force-exclude"]
    excluded = [re.sub(r"[][*?{},]", "?", os.path.abspath(path)) for path in check.generated]
    excluding = [f"--config=extend-exclude={json.dumps(excluded)}"] if excluded else []
    return run_module("ruff", "check", *common, *excluding, *check.flags, "--", *files)


def date_by_content(root: str) -> None:
    """mypy's cache trusts a file with the same size and second, which two quick edits could give it."""
    for folder, _, names in os.walk(root):
        for path in [os.path.join(folder, name) for name in names if name.endswith((".py", ".pyi"))]:
            with open(path, "rb") as file:
                moment = zlib.crc32(file.read()) >> 2
            os.utime(path, (moment, moment))


def mypy(check: Check) -> int:
    date_by_content(os.environ["TEST_DIR"])
    excluding = [f"--exclude=^{re.escape(path)}$" for path in check.generated]
    args = [f"--cache-dir={check.cache}", *excluding, *check.flags]
    if not check.chosen:
        return run_module("mypy", *args, *check.paths)
    from mypy.main import process_options

    sources, options = process_options([*args, *check.paths])
    covered = {os.path.relpath(source.path) for source in sources if source.path}
    files = [path for path in check.chosen if path in covered]
    quietly = ["--follow-imports=silent"] if options.follow_imports == "normal" else []
    return run_module("mypy", *args, *quietly, *files) if files else 0


def pyright(check: Check, module: str = "pyright") -> int:
    """It takes no exclusions on its command line, so this leaves out findings instead of files."""
    os.environ["PYRIGHT_PYTHON_IGNORE_WARNINGS"] = "1"  # It would ask the package index for a newer release.
    if "TOOLS_NODE" in os.environ:
        os.environ["PATH"] = os.path.dirname(os.environ["TOOLS_NODE"]) + os.pathsep + os.environ["PATH"]
    command = [sys.executable, "-m", module, "--outputjson", "--pythonpath", sys.executable, *check.flags, *check.paths]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True)
    if done.returncode not in (0, 1) or not done.stdout.lstrip().startswith("{"):
        print(done.stdout)
        return done.returncode or 1
    found = json.loads(done.stdout)["generalDiagnostics"]
    paths = [os.path.relpath(each["file"]) for each in found]
    kept = [
        (path, each)
        for path, each in zip(paths, found)
        if path not in check.generated and (path in check.chosen or not check.chosen)
    ]
    for path, each in kept:
        start = each.get("range", {}).get("start", {"line": 0, "character": 0})
        rule = f" ({each['rule']})" if "rule" in each else ""
        print(f"{path}:{start['line'] + 1}:{start['character'] + 1}: {each['severity']}: {each['message']}{rule}")
    # Warnings fail the run only under some settings, which show in a failure with no error.
    failing = {"error"} if any(each["severity"] == "error" for each in found) else {"warning"}
    return done.returncode if any(each["severity"] in failing for _, each in kept) else 0


CHECKERS: dict[str, Callable[[Check], int]] = {
    "ruff": ruff,
    "mypy": mypy,
    "pyright": pyright,
    "basedpyright": lambda check: pyright(check, "basedpyright"),
}


def files_listed_in(variable: str) -> list[str]:
    """plz joins the paths by spaces, which they may hold too."""
    files, pending = [], ""
    for word in os.environ.get(variable, "").split(" "):
        pending = f"{pending} {word}" if pending else word
        if os.path.exists(pending):
            files.append(pending)
            pending = ""
    return files


def main() -> int:
    rule, chosen = json.loads(sys.argv[1]), sys.argv[2:]
    root = os.getcwd()
    generated = [path for path in files_listed_in("DATA_GENERATED") if path.endswith((".py", ".pyi"))]
    # As in an editable install, other projects' code is found but not reported on. mypy reads it only if it is marked.
    os.environ["PYTHONPATH"] = os.pathsep.join(os.path.join(root, each) for each in rule["import_roots"])
    for folder in {os.path.dirname(path) for path in generated}:
        open(os.path.join(folder, "py.typed"), "a").close()
    os.chdir(os.environ["PKG_DIR"])

    def from_here(paths: list[str]) -> list[str]:
        return [os.path.relpath(os.path.join(root, path)) for path in paths]

    # This folder of the pex cache is for files that only save time, and is pruned with the rest.
    cache = os.path.join(sys.prefix, "..", "..", "tests", f"mypy-{os.path.basename(sys.prefix)}", os.environ["PKG"])
    check = Check(rule["flags"], rule["paths"], from_here(chosen), from_here(generated), os.path.normpath(cache))
    return CHECKERS[rule["checker"]](check)


if __name__ == "__main__":
    sys.exit(main())
