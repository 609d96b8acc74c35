"""Replaces this interpreter with another, or with itself under other options."""

from __future__ import annotations

import os
import sys

from . import Bundle, PexError, variables
from .variables import CHOSEN, SEARCH, LaunchContext

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import NoReturn

RESUME = "PLZ_PEX_RESUME"


def try_next_interpreter(bundle: Bundle, reason: str, launch: LaunchContext) -> NoReturn:
    """Rejects this interpreter. The preamble has the list of candidates, and resumes its search."""
    if launch.chosen:
        try_chosen_pythons(bundle, f"{launch.chosen}{reason}\n")
    # With no report, a candidate has emptied the environment, and the preamble would only start it again.
    if os.path.isfile(bundle.path) and (launch.search is not None or launch.is_direct):
        report = (launch.search or f"  {sys.executable}: ") + reason
        try:
            execute([bundle.path, *sys.argv[1:]], {RESUME: report}, name=sys.argv[0])
        except OSError:
            pass  # It has lost its execute bit, or its preamble is for another platform.
    raise PexError(f"`{sys.executable}` {reason}; run the pex with a Python that fits")


def chosen_pythons() -> list[str]:
    import re

    name, search_path = variables.values.get("PEX_PYTHON"), variables.paths("PEX_PYTHON_PATH")
    if name and "/" in name:
        return [variables.absolute(name)]
    found = []
    for place in search_path or os.get_exec_path():
        if not os.path.isdir(place):
            found += [place] if search_path and name in (None, os.path.basename(place)) else []
        elif name:
            found += [os.path.join(place, name)] if os.path.exists(os.path.join(place, name)) else []
        else:
            names = [each for each in os.listdir(place) if re.fullmatch(r"python3(\.([89]|\d\d)t?)?", each)]
            found += [os.path.join(place, each) for each in sorted(names, key=lambda each: (len(each), each))]
    return found


def switch_to_chosen_python(bundle: Bundle, launch: LaunchContext) -> None:
    """Returns if this is the interpreter that the variables ask for. The preamble itself knows only PEX_PYTHON."""
    by_preamble = not launch.is_direct and variables.getenv("PEX_PYTHON") and "PEX_PYTHON_PATH" not in variables.values
    if launch.chosen is None and not by_preamble:
        try_chosen_pythons(bundle, "")


def try_chosen_pythons(bundle: Bundle, report: str) -> NoReturn:
    """Starts the next interpreter that the variables name. `report` has a line for each that was passed over."""
    for python in chosen_pythons()[report.count("\n") :]:
        report += f"{python}: "
        try:
            execute([python, *own_options(bundle), *sys.argv], {CHOSEN: report})
        except OSError as error:
            report += f"{error.strerror}\n"
    name = "PEX_PYTHON" if "PEX_PYTHON" in variables.values else "PEX_PYTHON_PATH"
    reasons = "; ".join(report.splitlines()) or f"`{variables.values[name]}` leads to no Python"
    raise PexError(f"{reasons}; change or unset `{name}`")


def relaunch(bundle: Bundle, options: list[str], args: list[str], launch: LaunchContext) -> NoReturn:
    if launch.is_direct:
        import subprocess

        options = [*vars(subprocess)["_args_from_interpreter_flags"](), *options]
    # Either variable, even empty, tells the next start that the pex's own options have been applied.
    marker = {SEARCH: launch.search or ""} if launch.chosen is None else {CHOSEN: launch.chosen}
    try:
        execute([sys.executable, *options, *own_options(bundle), sys.argv[0], *args], marker)
    except OSError as error:
        raise PexError(f"cannot start `{sys.executable}` again: {error.strerror}") from None


def own_options(bundle: Bundle) -> list[str]:
    import json

    config = bundle.archive and bundle.archive.read(".bootstrap/PLZ_PREAMBLE_CONFIG")
    options = json.loads(config).get("interpreter_args") if config else bundle.settings.get("inject_python_args")
    return options or []


def execute(argv: list[str], more_variables: dict[str, str], name: str | None = None) -> NoReturn:
    os.execve(argv[0], [name or argv[0], *argv[1:]], {**os.environ, **more_variables})
