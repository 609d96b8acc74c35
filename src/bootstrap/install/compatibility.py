"""Decides which of a pex's wheels this interpreter can load, from the tags in their names."""

from __future__ import annotations

import os
import sys

from .. import IncompatibleInterpreter
from ..constraints import check_interpreter, this_python

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .. import Settings

MINOR = sys.version_info[1]
IS_FREE_THREADED = "t" in sys.abiflags
OLD_MANYLINUX = {"manylinux1": "manylinux_2_5", "manylinux2010": "manylinux_2_12", "manylinux2014": "manylinux_2_17"}
SAME_MACHINE = {"amd64": "x86_64", "arm64": "aarch64"}


def check_compatible(settings: Settings) -> None:
    """Checks this interpreter as a start would, but unpacks nothing."""
    check_interpreter(settings)
    choose_wheels(settings)


def choose_wheels(settings: Settings) -> list[str]:
    variants = settings.get("variants") or [{"distributions": list(settings.get("distributions", ()))}]
    reasons = []
    for variant in sorted(variants, key=lambda each: each.get("python") != f"3.{MINOR}"):
        names: list[str] = variant["distributions"]
        unsupported = next((name for name in names if not fits(name)), None)
        if unsupported is None:
            return names
        reasons.append(unsupported)
    libc = ".".join(map(str, glibc_version() or ()))
    host = f"{sys.platform} {os.uname().machine}" + (f" with glibc {libc}" if libc else "")
    raise IncompatibleInterpreter(
        f"is {this_python()} on {host}, but this pex needs one that can load {' or '.join(reasons)}"
    )


def is_native(wheel_name: str) -> bool:
    return not wheel_name.endswith("-any.whl")


def fits(wheel_name: str) -> bool:
    parts = wheel_name[: -len(".whl")].split("-")
    if len(parts) < 5:
        return True
    pythons, abis, platforms = (part.split(".") for part in parts[-3:])
    return any(map(platform_fits, platforms)) and any(abi_fits(python, abi) for python in pythons for abi in abis)


def abi_fits(python: str, abi: str) -> bool:
    is_new_enough = not python[3:].isdigit() or python[2] != "3" or int(python[3:]) <= MINOR
    if abi == "none":
        return is_new_enough
    if sys.implementation.name != "cpython":
        return abi.startswith(f"{sys.implementation.name}3{MINOR}_")
    if abi in ("abi3", "abi3t"):
        return is_new_enough and abi.endswith("t") == IS_FREE_THREADED
    return abi in (f"cp3{MINOR}{sys.abiflags}", f"cp3{MINOR}{sys.abiflags.replace('d', '')}")


def glibc_version() -> tuple[int, ...] | None:
    try:
        return tuple(map(int, (os.confstr("CS_GNU_LIBC_VERSION") or "").split()[1].split(".")[:2]))
    except (OSError, ValueError, IndexError):
        return None


def platform_fits(tag: str) -> bool:
    if tag == "any":
        return True
    system, _, rest = tag.partition("_")
    tag = f"{OLD_MANYLINUX.get(system, system)}_{rest}"
    system = tag.partition("_")[0]
    machine = os.uname().machine
    if sys.maxsize < 2**32:
        machine = {"x86_64": "i686", "aarch64": "armv7l"}.get(machine, machine)
    names = [machine, *(name for pair in SAME_MACHINE.items() if machine in pair for name in pair)]
    if system == "macosx":
        names += ["universal2", *(["intel", "universal"] if machine == "x86_64" else [])]
    if not tag.endswith(tuple("_" + name for name in names)):
        return False
    if system == "manylinux":
        return (glibc_version() or (0,)) >= tuple(map(int, tag.split("_")[1:3]))
    if system == "musllinux":
        return sys.platform == "linux" and glibc_version() is None
    return sys.platform.startswith("darwin" if system == "macosx" else system)
