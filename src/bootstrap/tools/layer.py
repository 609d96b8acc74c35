"""Lays out one of an image's two layers. plz adds the bytecode that is missing, and checks that the wheels fit."""

from __future__ import annotations

import argparse
import contextlib

from ..install import venv
from ..install.entries import Writer
from ..install.layout import Layout
from ..install.standalone import Installation
from ..install.zips import Contents
from ..open_pex import open_bundle


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scope", choices=("deps", "srcs"))
    parser.add_argument("pex")
    parser.add_argument("directory", help="where to write")
    parser.add_argument("--at", required=True, help="the directory's path in the image")
    parser.add_argument("--python", required=True, help="the interpreter's real path in the image")
    parser.add_argument("--version", required=True, help="the interpreter's version, such as 3.13 or 3.13t")


def run(arguments: argparse.Namespace) -> None:
    bundle = open_bundle(arguments.pex)
    writer, layout = Writer(arguments.directory), Layout(arguments.version)
    variants = bundle.settings.get("variants", ())
    fitting = (each["distributions"] for each in variants if each["python"] == layout.minor_version)
    names = list(next(fitting, bundle.settings.get("distributions", ())))
    with contextlib.closing(Contents(bundle)) as contents:
        installation = Installation(writer, arguments.at.rstrip("/"), layout, contents, names)
        if arguments.scope == "deps":
            venv.write_interpreter(writer, layout, arguments.python)
            installation.add_distributions(collisions_ok=True)
        else:
            installation.add_sources({}, with_bytecode=True)
