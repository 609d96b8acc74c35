"""Explains why an extension module cannot be imported from an archive."""

# The cache directories that could not be used, as a parenthesis for a message.
places_tried = ""
# Kept because packages often replace an ImportError with one of their own, which hides the cause.
last_error: "str | None" = None


def refuse(stem: str) -> None:
    global last_error
    last_error = (
        f"`{stem.replace('/', '.')}` is native code, which must be unpacked, and there is nowhere to do so"
        f"{places_tried}; set `PEX_ROOT` to a writable directory"
    )
    raise ImportError(last_error)
