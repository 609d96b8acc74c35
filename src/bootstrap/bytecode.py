"""Keeps bytecode in the cache even under PYTHONDONTWRITEBYTECODE.

That variable is set to keep source trees clean, and an installer compiles packages regardless. We compile them on first
import instead, so obeying it would mean compiling them at every start.
"""

import _imp
import marshal
import posix
import sys
from _frozen_importlib_external import (
    MAGIC_NUMBER,
    ExtensionFileLoader,
    FileFinder,
    SourceFileLoader,
    SourcelessFileLoader,
    cache_from_source,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class CachingLoader(SourceFileLoader):
    def source_to_code(self, data: "Any", path: "Any", *args: "Any", **options: "Any") -> "Any":  # type: ignore[override]
        code = super().source_to_code(data, path, *args, **options)
        if path == self.path:
            status = posix.stat(path)
            fields = (0, int(status.st_mtime), status.st_size)
            header = MAGIC_NUMBER + b"".join((field & 0xFFFFFFFF).to_bytes(4, "little") for field in fields)
            self.set_data(cache_from_source(path), header + marshal.dumps(code))
        return code


def keep_bytecode_below(directory: str) -> None:
    finder_for = FileFinder.path_hook(
        (ExtensionFileLoader, _imp.extension_suffixes()), (CachingLoader, [".py"]), (SourcelessFileLoader, [".pyc"])
    )

    def hook(path: str) -> "Any":
        if not path.startswith(directory + "/"):
            raise ImportError("not in the cache")
        return finder_for(path)

    sys.path_hooks.insert(0, hook)
