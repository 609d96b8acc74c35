"""Replaces this interpreter with another, or with itself under other options."""

from __future__ import annotations

import json
import os
import re
import sys
from typing import NoReturn

from . import Bundle, PexError, variables
from .start import CHOSEN, SEARCH


def hand_over(bundle: Bundle, reason: str, search: str | None, chosen: str | None) -> NoReturn:
    """Passes this interpreter over. The preamble keeps the list of candidates, and goes on from where it was."""
    if chosen is not None:
        use_chosen_python(bundle, f"{chosen}{reason}\n")
    if os.path.isfile(bundle.path):
        account = {SEARCH: f"{search}{reason}\n"} if search else {}
        try:
            os.execve(bundle.path, sys.argv, {**os.environ, **account})
        except OSError:
            pass  # It has lost its execute bit, or its preamble is for another platform.
    raise PexError(f"`{sys.executable}` {reason}; run the pex with a Python that fits")


def chosen_pythons() -> list[str]:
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


def use_chosen_python(bundle: Bundle, account: str) -> NoReturn:
    """Tries the next interpreter that the variables name. `account` has a line for each that was passed over."""
    for python in chosen_pythons()[account.count("\n") :]:
        account += f"`{python}` "
        try:
            execute(bundle, python, [], sys.argv[1:], {CHOSEN: account})
        except OSError as error:
            account += f"cannot start ({error.strerror})\n"
    name = "PEX_PYTHON" if "PEX_PYTHON" in variables.values else "PEX_PYTHON_PATH"
    reasons = "; ".join(account.splitlines()) or f"`{variables.values[name]}` leads to no Python"
    raise PexError(f"{reasons}; change or unset `{name}`")


def relaunch(bundle: Bundle, options: list[str], args: list[str], search: str | None, chosen: str | None) -> NoReturn:
    if search is None and chosen is None:
        import subprocess

        # The caller started Python, so any options that it has are the caller's.
        options = [*vars(subprocess)["_args_from_interpreter_flags"](), *options]
    # Either variable, even empty, tells the next start that the pex's own options have been applied.
    marker = {SEARCH: search or ""} if chosen is None else {CHOSEN: chosen}
    try:
        execute(bundle, sys.executable, options, args, marker)
    except OSError as error:
        raise PexError(f"cannot start `{sys.executable}` again: {error.strerror}") from None


def execute(bundle: Bundle, python: str, options: list[str], args: list[str], marker: dict[str, str]) -> NoReturn:
    config = bundle.archive and bundle.archive.read(".bootstrap/PLZ_PREAMBLE_CONFIG")
    own = json.loads(config).get("interpreter_args", []) if config else bundle.settings.get("inject_python_args", [])
    os.execve(python, [python, *options, *own, sys.argv[0], *args], {**os.environ, **marker})
