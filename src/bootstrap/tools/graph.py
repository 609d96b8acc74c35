"""`PEX_TOOLS=1 app.pex graph`, with the pex tool's flags."""

from __future__ import annotations

import argparse
import json
import os
import re
import subprocess
import tempfile

from .. import Bundle, PexError
from ..install.wheel import normalised
from .distributions import distributions_of
from .output import write

REQUIREMENT = re.compile(r"\s*([\w.-]*)\s*(.*)", re.DOTALL)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", help="write to this file")
    parser.add_argument("-r", "--render", action="store_true", help="draw it with Graphviz's dot")
    parser.add_argument("-f", "--format", default="svg", help="the format to draw in; svg by default")
    parser.add_argument("--open", action="store_true", help="draw it, and show it in a browser")


def quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def node(name: str) -> str:
    return quoted(normalised(name).replace("_", "-"))


def dot_text(bundle: Bundle) -> str:
    """A requirement that the pex does not hold, such as that of an extra, is a grey node."""
    distributions = distributions_of(bundle)
    nodes = {
        node(each.project_name): f"label={quoted(f'{each.project_name} {each.version}')}" for each in distributions
    }
    edges = []
    for each in distributions:
        for name, condition in (REQUIREMENT.findall(text)[0] for text in each.requires_dists):
            nodes.setdefault(node(name), 'color="lightgrey", style="filled", tooltip="not in this pex"')
            edges.append(f"{node(each.project_name)} -> {node(name)} [label={quoted(condition)}, fontsize=10];")
    lines = [*(f"{name} [{attributes}];" for name, attributes in nodes.items()), *edges]
    return "\n".join([f"strict digraph {quoted(bundle.path)} {{", *lines, "}"])


def run(bundle: Bundle, arguments: argparse.Namespace) -> None:
    text = dot_text(bundle)
    if not arguments.render and not arguments.open:
        write(text, arguments.output)
        return
    path = None if arguments.output == "-" else arguments.output
    if arguments.open and path is None:
        path = os.path.join(tempfile.mkdtemp(), f"graph.{arguments.format}")
    try:
        command = ["dot", f"-T{arguments.format}", *([f"-o{path}"] if path else [])]
        subprocess.run(command, input=text.encode("utf-8", "surrogateescape"), check=True)
    except FileNotFoundError:
        raise PexError("drawing needs the program `dot`; install Graphviz, or leave out `--render`") from None
    except subprocess.CalledProcessError:
        raise PexError("`dot` failed; check `--format` and `--output`") from None
    if arguments.open and path:
        import pathlib
        import webbrowser

        if not webbrowser.open(pathlib.Path(path).resolve().as_uri()):
            raise PexError(f"found no browser; open `{path}` yourself")
