from __future__ import annotations

from .. import PexError


def write(text: str, path: str | None = None) -> None:
    """Writes the text and a line end to a file, or to standard output."""
    if path is None or path == "-":
        print(text)
        return
    try:
        with open(path, "w", encoding="utf-8", errors="surrogateescape") as file:
            print(text, file=file)
    except OSError as error:
        raise PexError(f"cannot write `{path}`: {error.strerror}; give `--output` another path") from None
