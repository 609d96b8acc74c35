"""The command lines of `PEX_TOOLS=1 app.pex`, and of the tools that plz runs outside any pex."""

from __future__ import annotations

import argparse
import json
import os
import sys

from .. import Bundle, PexError, report, variables
from ..install.compatibility import check_compatible
from ..variables import LaunchContext
from . import cache, graph, layer, repository, venv
from .output import write


def common_flags() -> argparse.ArgumentParser:
    """Every tool of the pex tool takes these. Ours use no cache and give no warnings, so most have no effect."""
    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument("-v", "--verbose", action="count", help="say more, where there is more to say")
    parser.add_argument(
        "--emit-warnings", "--no-emit-warnings", "--disable-cache", action="store_true", help="no effect"
    )
    parser.add_argument("--pex-root", "--cache-dir", "--tmpdir", "--rcfile", metavar="PATH", help="no effect")
    return parser


def run_for_pex(bundle: Bundle, launch: LaunchContext) -> int:
    parser = argparse.ArgumentParser(prog=f"PEX_TOOLS=1 {sys.argv[0]}", description="Looks into or installs this pex.")
    version = bundle.settings.get("build_properties", {}).get("plzpex_version", "")
    parser.add_argument("-V", "--version", action="version", version=f"plzpex {version}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    common = common_flags()

    def command(name: str, help: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, parents=[common], help=help)

    info = command("info", "print PEX-INFO")
    interpreter = command("interpreter", "print the interpreter that would run the pex; as JSON with -v")
    interpreter.add_argument("-a", "--all", action="store_true", help=argparse.SUPPRESS)
    for each in (info, interpreter):
        each.add_argument("-i", "--indent", type=int, help="indent the JSON by this many spaces")
        each.add_argument("-o", "--output", help="write to this file")
    graph.add_arguments(command("graph", "print the distributions' dependencies for Graphviz"))
    repository.add_arguments(commands.add_parser("repository", help="list or extract the distributions"), common)
    venv.add_arguments(command("venv", "install the pex as a virtual environment"))
    cache.add_arguments(commands.add_parser("cache", help="list, verify or prune this user's cache, as JSON"))
    arguments = parser.parse_args()

    if arguments.command == "info":
        write(json.dumps(bundle.settings, indent=arguments.indent), arguments.output)
    elif arguments.command == "cache":
        write(json.dumps(cache.run(arguments)))
    elif arguments.command == "interpreter":
        if arguments.all:
            raise PexError("`--all` is not supported, as the search stops at a Python that fits; use `plz pex inspect`")
        check_compatible(bundle.settings)
        facts = json.dumps(describe_interpreter(launch), indent=arguments.indent)
        write(facts if arguments.verbose else sys.executable, arguments.output)
    else:
        {"graph": graph.run, "repository": repository.run, "venv": venv.run}[arguments.command](bundle, arguments)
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
