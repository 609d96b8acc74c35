"""Prints what a build needs to know about the interpreter that runs it, as JSON."""

import json
import os
import platform
import re
import sys
import sysconfig
from importlib.util import MAGIC_NUMBER
from typing import Dict, Optional


def musl_version() -> Optional[str]:
    """musl has no call that gives its version, but its loader prints it when run."""
    import subprocess

    with open(sys.executable, "rb") as program:
        loader = re.search(rb"/[\w/]*ld-musl-[\w.-]+", program.read(4096))
    if not loader:
        return None
    banner = subprocess.run([loader.group()], stderr=subprocess.PIPE, check=False).stderr
    found = re.search(rb"Version (\d+\.\d+)", banner)
    return found.group(1).decode() if found else None


def system() -> Dict[str, str]:
    """What decides which platform tags fit."""
    name = re.sub(r"[-. ]", "_", sysconfig.get_platform())
    if sys.platform == "darwin":
        release, _, machine = platform.mac_ver()
        return {"kind": "macos", "version": release, "arch": machine}
    if not name.startswith("linux_"):
        return {"kind": "other", "tag": name}
    arch = name[len("linux_") :]
    if sys.maxsize < 2**32:
        arch = {"x86_64": "i686", "aarch64": "armv7l"}.get(arch, arch)
    try:
        glibc = os.confstr("CS_GNU_LIBC_VERSION")
    except (OSError, ValueError):
        glibc = None
    if glibc:
        return {"kind": "glibc", "version": glibc.split()[-1], "arch": arch}
    musl = musl_version()
    return {"kind": "musl", "version": musl, "arch": arch} if musl else {"kind": "other", "tag": "linux_" + arch}


def abi() -> str:
    if sys.implementation.name == "cpython":
        return "cp%d%d%s" % (sys.version_info[0], sys.version_info[1], sys.abiflags)
    suffix = str(sysconfig.get_config_var("EXT_SUFFIX")).split(".")[1]
    return "_".join(suffix.split("-")[:2])


def markers() -> Dict[str, str]:
    major, minor, micro, level, serial = sys.implementation.version
    stage = "" if level == "final" else level[0] + str(serial)
    return {
        "implementation_name": sys.implementation.name,
        "implementation_version": "%d.%d.%d%s" % (major, minor, micro, stage),
        "os_name": os.name,
        "platform_machine": platform.machine(),
        "platform_python_implementation": platform.python_implementation(),
        "platform_release": platform.release(),
        "platform_system": platform.system(),
        "platform_version": platform.version(),
        "python_full_version": platform.python_version(),
        "python_version": "%d.%d" % sys.version_info[:2],
        "sys_platform": sys.platform,
    }


if __name__ == "__main__":
    facts = {
        "executable": sys.executable,
        "implementation": sys.implementation.name,
        "version": sys.version_info[:3],
        "abi": abi(),
        "magic": MAGIC_NUMBER.hex(),
        "cacheTag": sys.implementation.cache_tag,
        "system": system(),
        "markers": markers(),
    }
    print(json.dumps(facts))
