"""`PEX_TOOLS=1 app.pex venv DIR`, with the pex tool's flags."""

from __future__ import annotations

import argparse
import contextlib
import json
import os
import subprocess
import sys

from .. import OWN, Bundle, PexError
from ..install.compatibility import check_compatible, choose_wheels
from ..install.entries import Writer, remove_tree
from ..install.layout import HERE
from ..install.standalone import Installation
from ..install.venv import shebang
from ..install.zips import Contents

LAUNCHER = """import sys

for name in [name for name in sys.modules if name.partition(".")[0] == "_plzpex"]:
    del sys.modules[name]
sys.path.insert(0, {boot!a})
__import__("_plzpex").from_launcher({prefix!a})
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    def flag(*names: str, help: str) -> None:
        parser.add_argument(*names, action="store_true", help=help)

    parser.add_argument("directory", metavar="DIR")
    parser.add_argument(
        "--scope", choices=("all", "deps", "srcs"), default="all", help="install only distributions or first-party code"
    )
    parser.add_argument(
        "-b", "--bin-path", choices=("false", "prepend", "append"), help="where DIR/pex puts DIR/bin on PATH"
    )
    parser.add_argument("--prompt", help="the prompt that DIR/bin/activate sets")
    parser.add_argument("--rm", "--remove", choices=("pex", "all"), help="delete the pex afterwards")
    flag("--compile", help="byte-compile all modules")
    flag("--collisions-ok", help="where distributions have different files of one name, take the first")
    flag("-f", "--force", help="empty DIR first")
    flag("-p", "--pip", help="add pip")
    flag("--copies", help="copy the interpreter instead of linking to it")
    flag("--site-packages-copies", help="no effect: distributions are always copied")
    flag("--system-site-packages", help="search the interpreter's own packages too")
    flag("--non-hermetic-scripts", help="let DIR/pex and the scripts honour PYTHONPATH")


def run(bundle: Bundle, arguments: argparse.Namespace) -> None:
    if "installed" in bundle.settings:
        raise PexError("this pex is installed already; run `venv` on the file that it came from")
    check_compatible(bundle.settings)
    prefix = os.path.abspath(arguments.directory)
    try:
        create(prefix, arguments)
        with contextlib.closing(Contents(bundle)) as contents:
            fill(Installation(Writer(prefix), prefix, HERE, contents, choose_wheels(bundle.settings)), arguments)
    except OSError as error:
        raise PexError(f"cannot write `{error.filename or prefix}`: {error.strerror}; choose another DIR") from None
    if arguments.compile:
        # Its status is ignored, as pip's is: wheels ship templates and test data that do not compile.
        command = [sys.executable, "-IS", "-m", "compileall", "-qq", "-j0"]
        subprocess.run([*command, *filter(os.path.isdir, (f"{prefix}/lib", f"{prefix}/{OWN}/code"))])
    if arguments.rm:
        (os.remove if bundle.file else remove_tree)(bundle.path)


def create(prefix: str, arguments: argparse.Namespace) -> None:
    import venv

    is_venv = os.path.exists(prefix + "/pyvenv.cfg")
    if arguments.force and not is_venv and os.path.isdir(prefix) and os.listdir(prefix):
        raise PexError(f"`{prefix}` is not a virtual environment, so `--force` will not empty it; remove it yourself")
    if is_venv and not arguments.force:
        return
    try:
        venv.create(
            prefix,
            clear=arguments.force,
            symlinks=not arguments.copies,
            with_pip=arguments.pip,
            prompt=arguments.prompt,
            system_site_packages=arguments.system_site_packages,
        )
    except (ValueError, subprocess.CalledProcessError) as error:
        raise PexError(f"cannot make a virtual environment in `{prefix}`: {error}") from None


def fill(installation: Installation, arguments: argparse.Namespace) -> None:
    if arguments.scope != "srcs":
        installation.add_distributions(arguments.collisions_ok, "" if arguments.non_hermetic_scripts else "-I")
    if arguments.scope == "deps":
        return
    changes: dict[str, object] = {"venv_hermetic_scripts": not arguments.non_hermetic_scripts, "pex_paths": []}
    if arguments.bin_path:
        changes["venv_bin_path"] = arguments.bin_path
    if arguments.system_site_packages:
        changes["inherit_path"] = "fallback"
    # The pex's bytecode is never checked against its source, and people edit the files of a virtual environment.
    settings = installation.add_sources(changes, with_bytecode=False)
    prefix, writer = installation.prefix, installation.writer
    launcher = shebang(prefix + "/bin/python", "-S") + LAUNCHER.format(boot=f"{prefix}/{OWN}/boot", prefix=prefix)
    for name in ("pex", "__main__.py"):
        writer.write_text(name, launcher, is_executable=True)
    writer.write_text("PEX-INFO", json.dumps(settings))
