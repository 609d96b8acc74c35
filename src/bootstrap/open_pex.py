"""Opens a pex by its path. The stub does this for itself."""

import marshal

from . import Archive, Bundle, PexError, real_path

TRAILER_SIZE = 73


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
    from .edited_pex import open_edited

    return open_edited(real_path(path, file), file)
