"""The command lines of `PEX_TOOLS=1 app.pex`, and of the tools that plz runs outside any pex."""

from __future__ import annotations

import argparse
import json
import os
import sys

from .. import Bundle, PexError, report, variables
from ..install.compatibility import check_compatible
from ..variables import LaunchContext
from . import cache, layer, venv


def run_for_pex(bundle: Bundle, launch: LaunchContext) -> int:
    parser = argparse.ArgumentParser(prog=f"PEX_TOOLS=1 {sys.argv[0]}", description="Looks into or installs this pex.")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    info = commands.add_parser("info", help="print PEX-INFO")
    interpreter = commands.add_parser("interpreter", help="print the interpreter that would run the pex")
    interpreter.add_argument("-v", "--verbose", action="count", help="as JSON, with the candidates passed over")
    for each in (info, interpreter):
        each.add_argument("-i", "--indent", type=int, help="indent the JSON by this many spaces")
        each.add_argument("-o", "--output", help="write to this file")
    venv.add_arguments(commands.add_parser("venv", help="install the pex as a virtual environment"))
    cache.add_arguments(commands.add_parser("cache", help="list, verify or prune this user's cache, as JSON"))
    arguments = parser.parse_args()

    if arguments.command == "info":
        write(json.dumps(bundle.settings, indent=arguments.indent), arguments.output)
    elif arguments.command == "cache":
        write(json.dumps(cache.run(arguments)))
    elif arguments.command == "interpreter":
        check_compatible(bundle.settings)
        facts = json.dumps(describe_interpreter(launch), indent=arguments.indent)
        write(facts if arguments.verbose else sys.executable, arguments.output)
    else:
        venv.run(bundle, arguments)
    return 0


def run_for_plz(words: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="bootstrap --tool")
    commands = parser.add_subparsers(dest="command", required=True)
    cache.add_arguments(commands.add_parser("cache"))
    layer.add_arguments(commands.add_parser("layer"))
    arguments = parser.parse_args(words)
    sys.argv[0] = arguments.command
    try:
        if arguments.command == "cache":
            variables.load(os.getcwd() + "/")
            write(json.dumps(cache.run(arguments)))
        else:
            layer.run(arguments)
    except (PexError, OSError) as error:
        raise report(error) from None
    return 0


def describe_interpreter(launch: LaunchContext) -> dict[str, object]:
    earlier = (launch.chosen or launch.search or "").split("\n")[:-1]
    return {
        "path": sys.executable,
        "version": ".".join(map(str, sys.version_info[:3])),
        "implementation": sys.implementation.name,
        "passed_over": [line.strip() for line in earlier],
    }


def write(text: str, path: str | None = None) -> None:
    if path is None:
        print(text)
        return
    try:
        with open(path, "w", encoding="utf-8", errors="surrogateescape") as file:
            print(text, file=file)
    except OSError as error:
        raise PexError(f"cannot write `{path}`: {error.strerror}; give `--output` another path") from None
