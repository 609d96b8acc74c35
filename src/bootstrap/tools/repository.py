"""`PEX_TOOLS=1 app.pex repository info|extract`, with the pex tool's flags."""

from __future__ import annotations

import argparse
import base64
import contextlib
import csv
import functools
import hashlib
import io
import json
import os
import re
import sys
import tempfile

from .. import Bundle, PexError
from ..install.code import placed_members
from ..install.compatibility import choose_wheels
from ..install.zips import Contents, write_zip
from .distributions import distributions_of, open_contents
from .output import write


def add_arguments(parser: argparse.ArgumentParser, common: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", help="write the list to this file")
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    info = actions.add_parser("info", parents=[common], help="list the distributions; as JSON with -v")
    info.add_argument("-i", "--indent", type=int, help="indent the JSON by this many spaces")
    extract = actions.add_parser("extract", parents=[common], help="copy the wheels into a folder")
    extract.add_argument("-f", "--dest-dir", "--find-links", "--repo", help="the folder")
    extract.add_argument("-D", "--sources", action="store_true", help="also make a wheel of the pex's own code")
    extract.add_argument("--use-system-time", action="store_true", help="no effect: wheels are copied as they are")
    extract.add_argument("--serve", action="store_true", help="then serve the folder on localhost, for --find-links")
    extract.add_argument("--port", type=int, default=0, help="the port to serve on; a free one by default")
    extract.add_argument("--pid-file", help="write PID:PORT here once the server listens")


def run(bundle: Bundle, arguments: argparse.Namespace) -> None:
    if arguments.action == "info":
        lines = [
            json.dumps(each._asdict(), indent=arguments.indent)
            if arguments.verbose
            else f"{each.project_name} {each.version} {each.location}"
            for each in distributions_of(bundle)
        ]
        if lines or arguments.output:
            write("\n".join(lines), arguments.output)
        return
    if not arguments.dest_dir and not arguments.serve:
        raise PexError("`extract` needs a place for the wheels; add `--dest-dir DIR` or `--serve`")
    with contextlib.ExitStack() as stack:
        folder = arguments.dest_dir or stack.enter_context(tempfile.TemporaryDirectory())
        try:
            written = extract(stack.enter_context(open_contents(bundle)), folder, arguments.sources)
        except OSError as error:
            raise PexError(f"cannot write in `{folder}`: {error.strerror}; give `--dest-dir` another folder") from None
        if written or arguments.output:
            write("\n".join(written), arguments.output)
        if arguments.serve:
            serve(folder, arguments.port, arguments.pid_file)


def extract(contents: Contents, folder: str, with_sources: bool) -> list[str]:
    os.makedirs(folder, exist_ok=True)
    names = choose_wheels(contents.bundle.settings)
    for name in names:
        with open(os.path.join(folder, name), "wb") as file:
            file.writelines(contents.open(f".deps/{name}").chunks())
    own = [write_source_wheel(contents, folder)] if with_sources else []
    return [os.path.join(folder, name) for name in [*names, *own]]


def write_source_wheel(contents: Contents, folder: str) -> str:
    """The wheel is named after the pex, and requires exactly the distributions that the pex holds."""
    bundle = contents.bundle
    stem = os.path.splitext(os.path.basename(bundle.path))[0]
    project = re.sub(r"[^a-z0-9]+", "_", stem.lower()).strip("_") or "pex"
    release = f"{project}-0.0.0+{bundle.identity[:40]}"
    roots = sorted((root + "/" for root in bundle.settings.get("import_roots", ()) if root), key=len, reverse=True)
    members = {}
    for name in placed_members(contents.names(), bundle.settings["bytecode"], "", with_bytecode=False):
        if not name.startswith(".bootstrap/"):
            members[next((name[len(root) :] for root in roots if name.startswith(root)), name)] = contents.read(name)
    needs = [f"Requires-Dist: {each.project_name}=={each.version}" for each in distributions_of(bundle)]
    files = {
        "METADATA": ["Metadata-Version: 2.1", f"Name: {project}", f"Version: {release.partition('-')[2]}", *needs],
        "WHEEL": ["Wheel-Version: 1.0", "Generator: plzpex", "Root-Is-Purelib: true", "Tag: py3-none-any"],
    }
    if ":" in bundle.settings.get("entry_point", ""):
        files["entry_points.txt"] = ["[console_scripts]", f"{stem} = {bundle.settings['entry_point']}"]
    for name, lines in files.items():
        members[f"{release}.dist-info/{name}"] = ("\n".join(lines) + "\n").encode(), False
    members[f"{release}.dist-info/RECORD"] = record_of(members, f"{release}.dist-info/RECORD"), False
    with open(f"{folder}/{release}-py3-none-any.whl", "wb") as file:
        write_zip(file, ((name, *member) for name, member in members.items()))
    return os.path.basename(file.name)


def record_of(members: dict[str, tuple[bytes, bool]], own_name: str) -> bytes:
    text = io.StringIO()
    rows = csv.writer(text, lineterminator="\n")
    for name, (content, _) in members.items():
        digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip("=")
        rows.writerow([name, f"sha256={digest}", len(content)])
    rows.writerow([own_name, "", ""])
    return text.getvalue().encode("utf-8", "surrogateescape")


def serve(folder: str, port: int, pid_file: str | None) -> None:
    from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

    try:
        server = ThreadingHTTPServer(("127.0.0.1", port), functools.partial(SimpleHTTPRequestHandler, directory=folder))
    except (OSError, OverflowError) as error:
        raise PexError(f"cannot listen on port {port}: {error}; choose another with `--port`") from None
    with server, contextlib.suppress(KeyboardInterrupt):
        if pid_file:
            write(f"{os.getpid()}:{server.server_port}", pid_file)
        sys.stdout.flush()
        print(f"Serving `{folder}` at http://localhost:{server.server_port}", file=sys.stderr, flush=True)
        server.serve_forever()
