"""The ways into a pex, and the importer that loads the rest of the bootstrap and first-party code from its archive.

The stub runs this file before anything can be imported from the pex, so it stands alone. Like every module of a warm
start, it imports only what Python has already loaded: `os`, `typing` and even `__future__` cost too much.
"""

import _imp
import marshal
import sys
from _frozen_importlib import ModuleSpec
from _frozen_importlib_external import MAGIC_NUMBER, _LoaderBasics

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from mmap import mmap
    from types import CodeType
    from typing import Any, BinaryIO

    Settings = dict[str, Any]
    State = dict[str, Any]

CACHE_TAG = sys.implementation.cache_tag
TRAILER_SIZE = 73
# The directory, in an environment, of all that a plain virtual environment would not have.
OWN = "plzpex"
# Up to this size, reading all first-party code is as quick as mapping it, and then nothing can change under us.
READ_WHOLE_LIMIT = 1 << 20


class PexError(Exception):
    """An expected fault, reported as one line."""


class Archive:
    """The members of a pex that its index lists: all but the distributions."""

    def __init__(self, file: "BinaryIO", trailer: "list[int]", bytecode: "list[str]") -> None:
        self.trailer = trailer
        self.bytecode_suffix = ".pyc" if bytecode[:1] == [CACHE_TAG] else f".{CACHE_TAG}.pyc"
        self.load(file)

    def load(self, file: "BinaryIO") -> None:
        _, boot_at, boot_size, index_at, index_size = self.trailer
        size = boot_at + boot_size
        self.data: bytes | mmap
        if size <= READ_WHOLE_LIMIT:
            file.seek(0)
            self.data = file.read(size)
        else:
            import mmap as mapping

            self.data = mapping.mmap(file.fileno(), size, access=mapping.ACCESS_READ)
        self.offsets = memoryview(self.data)[index_at : index_at + index_size].cast("Q")

    def _name_at(self, position: int) -> bytes:
        data, header = self.data, self.offsets[position]
        return data[header + 30 : header + 30 + data[header + 26] + (data[header + 27] << 8)]

    def _first_from(self, name: bytes) -> int:
        low, high = 0, len(self.offsets)
        while low < high:
            middle = (low + high) >> 1
            if self._name_at(middle) < name:
                low = middle + 1
            else:
                high = middle
        return low

    def names(self, prefix: str) -> "Iterator[str]":
        """The names that start with `prefix`, in order."""
        key = prefix.encode("utf-8", "surrogatepass")
        for position in range(self._first_from(key), len(self.offsets)):
            name = self._name_at(position)
            if not name.startswith(key):
                return
            yield name.decode()

    def read(self, name: str) -> "bytes | None":
        key = name.encode("utf-8", "surrogatepass")
        position = self._first_from(key)
        if position == len(self.offsets) or self._name_at(position) != key:
            return None
        data, header = self.data, self.offsets[position]
        extra = header + 30 + len(key)
        start = extra + int.from_bytes(data[header + 28 : header + 30], "little")
        size = int.from_bytes(data[header + 18 : header + 22], "little")
        if size == 0xFFFFFFFF:
            size = int.from_bytes(data[extra + 12 : extra + 20], "little")
        if data[header + 8] == 0:
            return data[start : start + size]
        import zlib

        try:
            return zlib.decompress(data[start : start + size], -15)
        except zlib.error:
            raise PexError(f"the pex is damaged at `{name}`; copy or build it again") from None


class ArchiveLoader(_LoaderBasics):
    """Loads one module, whose source is (or was, before stripping) the member `member`."""

    def __init__(self, archive: Archive, root: str, member: str) -> None:
        self.files, self.root, self.member = archive, root, member
        self.path = f"{root}/{member}"

    def get_filename(self, name: object = None) -> str:
        return self.path

    def get_code(self, name: object = None) -> "CodeType":
        source = self.files.read(self.member) if sys.flags.optimize else None
        if source is None:
            bytecode = self.member.endswith(".py") and self.files.read(self.member[:-3] + self.files.bytecode_suffix)
            if bytecode and bytecode[:4] == MAGIC_NUMBER:
                code: CodeType = marshal.loads(memoryview(bytecode)[16:])
                _imp._fix_co_filename(code, self.path)  # type: ignore[attr-defined,unused-ignore]
                return code
            source = self.files.read(self.member)
        if source is None:
            raise ImportError(f"`{self.path}` has neither source nor bytecode for this Python", path=self.path)
        return compile(source, self.path, "exec", dont_inherit=True)

    def get_source(self, name: object = None) -> "str | None":
        from _frozen_importlib_external import decode_source

        source = self.files.read(self.member)
        return None if source is None else decode_source(source)

    def get_data(self, path: str) -> bytes:
        from .archive_paths import path_in

        return path_in(self.files, self.root, path).read_bytes()

    def get_resource_reader(self, name: object = None) -> object:
        from .archive_paths import ArchivePath, ResourceReader

        return ResourceReader(ArchivePath(self.files, self.root, self.member).parent)


class ArchiveFinder:
    """Finds the modules in one directory of an archive. `prefix` is empty or ends in a slash."""

    def __init__(self, archive: Archive, root: str, prefix: str) -> None:
        self.files, self.root, self.prefix = archive, root, prefix

    def _has_module(self, stem: str) -> bool:
        endings = [name[len(stem) :] for name in self.files.names(stem + ".")]
        if ".py" in endings or self.files.bytecode_suffix in endings:
            return True
        if any(suffix in endings for suffix in _imp.extension_suffixes()):
            from .unwritable import refuse_native

            refuse_native(stem)
        return False

    def find_spec(self, name: str, target: object = None) -> "ModuleSpec | None":
        stem = self.prefix + name.rpartition(".")[2]
        if not any(self.files.names(stem)):
            return None
        is_directory = any(self.files.names(stem + "/"))
        if is_directory and self._has_module(stem + "/__init__"):
            spec = self.spec_of(name, stem + "/__init__.py")
        elif self._has_module(stem):
            return self.spec_of(name, stem + ".py")
        elif is_directory:
            spec = ModuleSpec(name, None)
        else:
            return None
        spec.submodule_search_locations = [f"{self.root}/{stem}"]
        return spec

    def spec_of(self, name: str, member: str) -> ModuleSpec:
        loader: Any = ArchiveLoader(self.files, self.root, member)
        spec = ModuleSpec(name, loader, origin=loader.path)
        spec.has_location = True
        return spec

    def iter_modules(self, prefix: str = "") -> "Iterator[tuple[str, bool]]":
        """Serves `pkgutil`."""
        from .archive_paths import modules_in

        return ((prefix + name, is_package) for name, is_package in modules_in(self.files, self.prefix))

    def invalidate_caches(self) -> None:
        """There are none: an archive never changes."""


def mount(archive: Archive, root: str) -> None:
    """Makes `root`, and every path below it, an import path served by `archive`."""

    def finder_for(path: str) -> "Any":
        if path != root and not path.startswith(root + "/"):
            raise ImportError("not in the pex")
        inside = path[len(root) :].strip("/")
        return ArchiveFinder(archive, root, inside and inside + "/")

    sys.path_hooks.insert(0, finder_for)
    for path in [path for path in sys.path_importer_cache if path.startswith(root)]:
        del sys.path_importer_cache[path]


class Bundle:
    """One pex: an archive, or else a directory (unzipped) or a zip that another tool has edited."""

    # Only an installed pex has this.
    state: "State"

    def __init__(self, path: str, settings: "Settings", archive: "Archive | None", file: "BinaryIO | None") -> None:
        self.path, self.settings, self.archive = path, settings, archive
        # Held until the pex is unpacked, so that all of it comes from one file even if it is replaced meanwhile.
        self.file = file
        self.identity: str = settings.get("pex_hash", "")


def real_path(path: str, file: "BinaryIO | None" = None) -> str:
    import posix

    try:
        found = posix.readlink(f"/proc/self/fd/{file.fileno()}") if file else ""
    except OSError:
        found = ""
    if found.startswith("/") and not found.endswith(" (deleted)"):
        return found
    import os

    return os.path.realpath(path)


def open_bundle(path: str) -> Bundle:
    try:
        file = open(path, "rb", 0)
    except IsADirectoryError:
        file = None
    if file and file.seek(0, 2) > TRAILER_SIZE:
        size = file.seek(-TRAILER_SIZE, 2) + TRAILER_SIZE
        words = file.read().split()
        if words[:2] == [b"plzpex/1", b"%012x" % size]:
            try:
                trailer = [int(word, 16) for word in words[1:]]
                file.seek(trailer[1])
                settings = marshal.loads(file.read(trailer[2]))["settings"]
            except (ValueError, EOFError, TypeError, LookupError):
                raise PexError(f"`{path}` is damaged; copy or build it again") from None
            return Bundle(real_path(path, file), settings, Archive(file, trailer, settings["bytecode"]), file)
    from .edited import open_edited

    return open_edited(real_path(path, file), file)


def read_state(environment: str) -> "State":
    with open(f"{environment}/{OWN}/state", "rb", 0) as file:
        state: State = marshal.loads(file.read())
    return state


def report(error: object) -> "SystemExit":
    sys.stderr.write(f"{sys.argv[0].rstrip('/').rpartition('/')[2]}: error: {error}\n")
    return SystemExit(1)


def _load_rest_from(archive: Archive, root: str) -> None:
    mount(archive, root)
    globals().update(__path__=[root + "/.bootstrap/_plzpex"], __package__=__name__, __spec__=None)


def from_stub(file: "BinaryIO", trailer: "list[int]", settings: "Settings") -> None:
    del sys.argv[0]
    if sys.path[:1] == [""]:
        del sys.path[0]
    if not sys.flags.no_site:
        for name in [name for name in sys.modules if name.startswith("_plzpex.")]:
            del sys.modules[name]
    archive = Archive(file, trailer, settings["bytecode"])
    bundle = Bundle(real_path(sys.argv[0], file), settings, archive, file)
    _load_rest_from(archive, bundle.path)
    from .start import start

    start(bundle, has_stub=True)


def from_main(path: str) -> None:
    del sys.path[0]
    try:
        bundle = open_bundle(path)
    except PexError as error:
        raise report(error) from None
    if bundle.archive:
        _load_rest_from(bundle.archive, bundle.path)
    else:
        globals().update(__path__=[bundle.path + "/.bootstrap/_plzpex"])
    from .start import start

    start(bundle)


def from_launcher(environment: str) -> None:
    """Called by the script `pex` of a virtual environment that `PEX_TOOLS` has made."""
    sys.path[:] = [path for path in sys.path[1:] if path != environment]
    from .start import start

    start(Bundle(environment + "/pex", {"installed": environment}, None, None))


def from_child(environment: str) -> None:
    """Called by a `.pth` file when the `sys.executable` of a pex starts."""
    del sys.path[0]
    state = read_state(environment)
    archive = None
    if state["trailer"]:
        with open(f"{environment}/{OWN}/code", "rb", 0) as file:
            archive = Archive(file, state["trailer"], state["settings"]["bytecode"])
        _load_rest_from(archive, f"{environment}/{OWN}/code")
    from .environment import enter_as_child

    enter_as_child(environment, state, archive)
