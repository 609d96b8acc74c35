"""A pex's entry points, and the importer that loads the bootstrap and first-party code from its archive.

The stub runs this file before anything can be imported from the pex, so it stands alone. Like every module of a warm
start, it imports only what Python has already loaded: `os`, `typing` and even `__future__` cost too much.

The `from_*` functions are the entry points, which the stub, `__main__.py`, `__pex__.py`, launchers and `.pth` files
call by name. They may import any module.
The rest of this file is the lowest layer, which any module may import.
"""

import _imp
import gc
import marshal
import sys
from _frozen_importlib import ModuleSpec
from _frozen_importlib_external import MAGIC_NUMBER, _LoaderBasics, decode_source

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from mmap import mmap
    from types import CodeType
    from typing import Any, BinaryIO

    Settings = dict[str, Any]
    VenvState = dict[str, Any]

CACHE_TAG = sys.implementation.cache_tag
EXTENSION_SUFFIXES = _imp.extension_suffixes()
# The directory in which plzpex keeps its own files, inside a virtual environment.
OWN = "plzpex"
# Up to this size, reading all first-party code is as quick as mapping it, and then nothing can change under us.
READ_WHOLE_LIMIT = 1 << 20


class PexError(Exception):
    """An expected error, reported as one line."""


class IncompatibleInterpreter(PexError):
    """This interpreter cannot run the pex. The message continues a sentence whose subject is the interpreter."""


def damaged(what: str) -> PexError:
    return PexError(f"the pex is damaged at `{what}`; copy or build it again")


class Archive:
    """The members of a pex that its index lists: all but the distributions. Their positions are in name order."""

    def __init__(self, file: "BinaryIO", trailer: "list[int]", bytecode: "list[str]") -> None:
        self.trailer = trailer
        self.bytecode_suffix = ".pyc" if bytecode[:1] == [CACHE_TAG] else f".{CACHE_TAG}.pyc"
        self.size = trailer[3] + trailer[4]
        self.load(file)

    def load(self, file: "BinaryIO") -> None:
        self.data: bytes | mmap
        if self.size <= READ_WHOLE_LIMIT:
            file.seek(0)
            self.data = file.read(self.size)
        else:
            import mmap as mapping

            self.data = mapping.mmap(file.fileno(), self.size, access=mapping.ACCESS_READ)
        self.offsets = memoryview(self.data)[self.trailer[3] :].cast("Q")
        self.count = len(self.offsets)

    def name_at(self, position: int) -> bytes:
        """Past the last member, this returns a name that matches nothing."""
        if position >= self.count:
            return b"\0"
        data, at = self.data, self.offsets[position] + 30
        return data[at : at + data[at - 4] + data[at - 3] * 256]

    def first_from(self, key: bytes, low: int = 0) -> int:
        """The first position whose name is at least `key`. Steps start small, as it is usually near `low`."""
        name_at, high, step = self.name_at, self.count, 8 if low else self.count
        while low < high:
            middle = min(low + step, (low + high) >> 1)
            if name_at(middle) < key:
                low, step = middle + 1, step * 8
            else:
                high = middle
        return low

    def read_at(self, position: int) -> bytes:
        data, header = self.data, self.offsets[position]
        extra = header + 30 + data[header + 26] + data[header + 27] * 256
        start = extra + data[header + 28] + data[header + 29] * 256
        size = int.from_bytes(data[header + 18 : header + 22], "little")
        if size == 0xFFFFFFFF:
            size = int.from_bytes(data[extra + 12 : extra + 20], "little")
        if data[header + 8] == 0 or size == 0:
            return data[start : start + size]
        import zlib

        try:
            return zlib.decompress(data[start : start + size], -15)
        except zlib.error:
            raise damaged(self.name_at(position).decode()) from None

    def names(self, prefix: str) -> "Iterator[str]":
        """The names that start with `prefix`, in order."""
        key = prefix.encode("utf-8", "surrogatepass")
        for position in range(self.first_from(key), self.count):
            name = self.name_at(position)
            if not name.startswith(key):
                return
            yield name.decode()

    def read(self, name: str, low: int = 0) -> "bytes | None":
        key = name.encode("utf-8", "surrogatepass")
        position = self.first_from(key, low)
        return self.read_at(position) if self.name_at(position) == key else None


class ArchiveLoader(_LoaderBasics):
    """Loads one module, whose source is (or was, before stripping) the member `member`, at position `near` or later."""

    def __init__(self, archive: Archive, root: str, member: str, near: int = 0) -> None:
        self.files, self.root, self.member, self.near = archive, root, member, near
        self.path = f"{root}/{member}"

    def get_filename(self, name: object = None) -> str:
        return self.path

    def get_code(self, name: object = None) -> "CodeType":
        files, member = self.files, self.member
        source = files.read(member, self.near) if sys.flags.optimize and member[:11] != ".bootstrap/" else None
        if source is None:
            bytecode = member[-3:] == ".py" and files.read(member[:-3] + files.bytecode_suffix, self.near)
            if bytecode and bytecode[:4] == MAGIC_NUMBER:
                code: CodeType = marshal.loads(memoryview(bytecode)[16:])
                _imp._fix_co_filename(code, self.path)  # type: ignore[attr-defined,unused-ignore]
                return code
            source = files.read(member, self.near)
        if source is None:
            raise ImportError(f"`{self.path}` has neither source nor bytecode for this Python", path=self.path)
        # The first call of `compile` takes a quarter of Python's whole start, too much for an empty `__init__.py`.
        return compile(source, self.path, "exec", dont_inherit=True) if source else (lambda: None).__code__

    def get_source(self, name: object = None) -> "str | None":
        source = self.files.read(self.member)
        return None if source is None else decode_source(source)

    def get_data(self, path: str) -> bytes:
        from .archive_paths import path_in

        return path_in(self.files, self.root, path).read_bytes()

    def get_resource_reader(self, name: object = None) -> object:
        from .archive_paths import ArchivePath, ResourceReader

        return ResourceReader(ArchivePath(self.files, self.root, self.member).parent)

    def spec(self, name: str) -> ModuleSpec:
        loader: Any = self
        spec = ModuleSpec(name, loader, origin=self.path)
        spec.has_location = True
        return spec


class ArchiveFinder:
    """Finds the modules in one directory of an archive. `prefix` is empty or ends in a slash."""

    def __init__(self, archive: Archive, root: str, prefix: str) -> None:
        self.files, self.root, self.prefix = archive, root, prefix
        self.first = archive.first_from(prefix.encode("utf-8", "surrogatepass")) if prefix else 0

    def _scan(self, key: bytes, position: int) -> "tuple[bool, int]":
        """Whether the module `key` exists, and where the names that begin with it and a dot end."""
        files, found, native = self.files, False, False
        name = files.name_at(position)
        while name.startswith(key + b"."):
            ending = name[len(key) :].decode()
            found = found or ending in (".py", files.bytecode_suffix)
            native = native or ending in EXTENSION_SUFFIXES
            position += 1
            name = files.name_at(position)
        if native and not found:
            from .native_code import refuse

            refuse(key.decode())
        return found, position

    def find_spec(self, name: str, target: object = None) -> "ModuleSpec | None":
        files, stem = self.files, self.prefix + name.rpartition(".")[2]
        key = stem.encode("utf-8", "surrogatepass")
        # A dot sorts just before a slash, so a module's files are followed at once by the directory of its name.
        at = files.first_from(key + b".", self.first)
        is_module, after = self._scan(key, at)
        is_directory = files.name_at(after).startswith(key + b"/")
        init = files.first_from(key + b"/__init__.", after) if is_directory else after
        if is_directory and self._scan(key + b"/__init__", init)[0]:
            spec = ArchiveLoader(files, self.root, stem + "/__init__.py", init).spec(name)
        elif is_module:
            return ArchiveLoader(files, self.root, stem + ".py", at).spec(name)
        elif is_directory:
            spec = ModuleSpec(name, None)
        else:
            return None
        spec.submodule_search_locations = [f"{self.root}/{stem}"]
        return spec

    def iter_modules(self, prefix: str = "") -> "Iterator[tuple[str, bool]]":
        """Serves `pkgutil`."""
        from .archive_paths import modules_in

        return ((prefix + name, is_package) for name, is_package in modules_in(self.files, self.prefix))

    def invalidate_caches(self) -> None:
        """Does nothing, since an archive never changes."""


def mount(archive: Archive, root: str) -> None:
    """Makes `root`, and every path below it, an import path served by `archive`."""

    def finder_for(path: str) -> "Any":
        if path != root and not path.startswith(root + "/"):
            raise ImportError("not in the pex")
        inside = path[len(root) :].strip("/")
        return ArchiveFinder(archive, root, inside and inside + "/")

    sys.path_hooks.insert(0, finder_for)
    for path in list(sys.path_importer_cache):
        if path.startswith(root):
            del sys.path_importer_cache[path]


class Bundle:
    """One pex: an archive, or else a directory (unzipped) or a zip that another tool has edited."""

    # Only an installed pex has this.
    state: "VenvState"
    # Only the test runner has this: where each of its distributions lies, by the wheel's file name.
    wheel_files: "dict[str, str] | None" = None
    # Where a remote test's wheels have been installed for it.
    installed_tree: "str | None" = None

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


def read_state(environment: str) -> "VenvState":
    with open(f"{environment}/{OWN}/state", "rb", 0) as file:
        state: VenvState = marshal.loads(file.read())
    return state


def report(error: object) -> "SystemExit":
    sys.stderr.write(f"{sys.argv[0].rstrip('/').rpartition('/')[2]}: error: {error}\n")
    return SystemExit(1)


def _load_rest_from(archive: Archive, root: str, needed_now: "list[str]") -> None:
    mount(archive, root)
    globals().update(__path__=[root + "/.bootstrap/_plzpex"], __package__=__name__, __spec__=None)
    # Importing them in the usual way would take longer than running them.
    for name in needed_now:
        module = globals()[name] = sys.modules[f"_plzpex.{name}"] = type(sys)(f"_plzpex.{name}")
        module.__package__ = "_plzpex"
        exec(ArchiveLoader(archive, root, f".bootstrap/_plzpex/{name}.py").get_code(), vars(module))


def from_stub(file: "BinaryIO", trailer: "list[bytes]", settings: "Settings") -> None:
    gc.disable()
    del sys.argv[0]
    if sys.path[:1] == [""]:
        del sys.path[0]
    if not sys.flags.no_site:
        for name in [name for name in sys.modules if name.startswith("_plzpex.")]:
            del sys.modules[name]
    archive = Archive(file, list(map(int, trailer, (16,) * 5)), settings["bytecode"])
    bundle = Bundle(real_path(sys.argv[0], file), settings, archive, file)
    needed = ["state", "variables", "search_path", "entry", "start"]
    _load_rest_from(
        archive, bundle.path, [*needed, "cache", "environment"] if settings.get("distributions") else needed
    )
    from .start import start

    # These objects live as long as the process. Hiding them from the garbage collector saves 5% of a start.
    if hasattr(gc, "freeze"):
        gc.freeze()
    gc.enable()
    start(bundle, has_stub=True)


def from_main(path: str) -> None:
    from .open_pex import open_bundle

    del sys.path[0]
    try:
        bundle = open_bundle(path)
    except PexError as error:
        raise report(error) from None
    if bundle.archive:
        _load_rest_from(bundle.archive, bundle.path, [])
    else:
        globals().update(__path__=[bundle.path + "/.bootstrap/_plzpex"])
    from .start import start

    start(bundle)


def from_import(path: str, package: "Any") -> None:
    """Called by `__pex__.py`."""
    del sys.path[0]
    from .imported import activate

    activate(path, package)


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
        _load_rest_from(archive, f"{environment}/{OWN}/code", [])
    from .environment import enter_as_child

    enter_as_child(environment, state, archive)
