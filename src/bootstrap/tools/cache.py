"""Lists, verifies and prunes the cache that a variable names, or else every one that this user has."""

from __future__ import annotations

import argparse
import contextlib
import os
from typing import Any

from .. import cache, read_state
from ..install import entries, prune

KIND_NAMES = {"envs": "environment", "trees": "tree", "wheels": "wheel", "pythons": "python"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True)
    actions.add_parser("list", help="show every entry")
    verify = actions.add_parser("verify", help="compare every file with its checksum")
    verify.add_argument("--mend", action="store_true", help="remove what is damaged, to be unpacked afresh")
    pruning = actions.add_parser("prune", help="remove what is not in use and has not been for some time")
    pruning.add_argument("--days", type=float, default=prune.KEEP_DAYS, help="how long (default: %(default)s)")
    pruning.add_argument("--dry-run", action="store_true", help="only show what would go")


def run(arguments: argparse.Namespace) -> dict[str, object]:
    places = cache.named_places() or cache.places()
    every_root = dict.fromkeys(f"{os.path.realpath(place)}/{cache.DIRECTORY_NAME}" for place in places)
    roots = list(filter(cache.is_private, every_root))
    shown = []
    for root in roots:
        listed = describe_entries(root)
        if arguments.action == "verify":
            verify(listed, arguments.mend)
        elif arguments.action == "prune":
            removed = prune.prune(root, arguments.days, delete=not arguments.dry_run)
            listed = [each for each in listed if each["path"] in removed]
        shown += listed
    return {"roots": roots, "entries": shown}


def describe_entries(root: str) -> list[dict[str, Any]]:
    wheel_names: dict[str, str] = {}
    for tree in prune.entries_of(root, "trees"):
        wheel_names.update(prune.wheels_of(tree))
    counted: set[int] = set()
    described = []
    # Wheels come first, so that the files which trees link to are counted as theirs.
    for kind in reversed(prune.KINDS):
        for path in prune.entries_of(root, kind):
            with contextlib.suppress(FileNotFoundError):
                described.append(
                    {
                        "kind": "partial" if entries.PARTIAL in os.path.basename(path) else KIND_NAMES[kind],
                        "path": path,
                        "name": name_of(kind, path, wheel_names),
                        "used": int(os.stat(path).st_mtime),
                        "bytes": size_of(path, counted),
                    }
                )
    return described


def name_of(kind: str, entry: str, wheel_names: dict[str, str]) -> str:
    digest = os.path.basename(entry)
    if kind == "trees":
        return " ".join(name.partition("-")[0] for name in prune.wheels_of(entry).values()) or "no distributions"
    if kind == "envs":
        with contextlib.suppress(OSError, EOFError, ValueError, TypeError, KeyError):
            return str(read_state(entry)["pex"])
    return wheel_names.get(digest, digest)


def size_of(entry: str, counted: set[int]) -> int:
    size = 0
    for directory, _, names in os.walk(entry):
        for name in names:
            status = os.lstat(f"{directory}/{name}")
            size += 0 if status.st_ino in counted else status.st_size
            counted.add(status.st_ino)
    return size


def verify(listed: list[dict[str, Any]], mend: bool) -> None:
    for each in listed:
        if each["kind"] not in ("wheel", "tree", "environment"):
            continue
        fault = entries.find_damage(each["path"], read_contents=True)
        if fault is None and each["kind"] == "environment" and cache.read_valid_state(each["path"]) is None:
            fault = "its distributions or its interpreter are missing"
        if fault:
            each["fault"] = fault
    for each in listed if mend else ():
        if "fault" in each:
            with entries.locked(each["path"]):
                entries.discard(each["path"])
