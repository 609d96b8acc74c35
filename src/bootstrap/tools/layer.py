"""Lays out one of an image's two layers. plz adds the bytecode that is missing, and checks that the wheels fit."""

from __future__ import annotations

import argparse
import contextlib

from ..install import venv
from ..install.entries import Writer
from ..install.standalone import Installation
from ..install.zips import Contents
from ..opening import open_bundle


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scope", choices=("deps", "srcs"))
    parser.add_argument("pex")
    parser.add_argument("directory", help="where to write")
    parser.add_argument("--at", required=True, help="the directory's path in the image")
    parser.add_argument("--python", required=True, help="the interpreter's real path in the image")


def run(arguments: argparse.Namespace) -> None:
    bundle = open_bundle(arguments.pex)
    writer = Writer(arguments.directory)
    with contextlib.closing(Contents(bundle)) as contents:
        names = list(bundle.settings.get("distributions", ()))
        installation = Installation(writer, arguments.at.rstrip("/"), contents, names)
        if arguments.scope == "deps":
            venv.write_interpreter(writer, arguments.python)
            installation.add_distributions(collisions_ok=True)
        else:
            installation.add_sources({}, with_bytecode=True)
