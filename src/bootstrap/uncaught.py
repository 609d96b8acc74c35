"""Shows an uncaught exception as Python would outside a pex: with source lines, and without our frames."""

import sys

from . import PexError, native_code, report, state

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import TracebackType
    from typing import Any


def prepare_to_show(error: BaseException) -> None:
    if isinstance(error, PexError):
        raise report(error) from None
    if native_code.last_error and isinstance(error, ImportError):
        raise report(native_code.last_error) from None
    hook = sys.excepthook
    frames = without_bootstrap(error.__traceback__)
    # Format it now, because an import inside the hook can make Python forget to exit by SIGINT.
    needs_sources = hook is sys.__excepthook__ and state.archive and sys.version_info < (3, 13)
    text = formatted(error, frames) if needs_sources else None

    def show(kind: "type[BaseException]", value: BaseException, _: object) -> None:
        sys.excepthook = hook
        sys.last_traceback = value.__traceback__ = frames
        if text and sys.stderr:
            sys.stderr.write(text)
        else:
            hook(kind, value, frames)
        if state.environment and isinstance(value, (ImportError, FileNotFoundError)):
            from .install.entries import invalidate_if_incomplete

            if invalidate_if_incomplete(state.environment):
                report(f"files were missing from `{state.environment}`; run again, and they will be unpacked afresh")

    sys.excepthook = show


def without_bootstrap(frames: "TracebackType | None") -> "TracebackType | None":
    while frames and frames.tb_frame.f_globals.get("__package__") == __package__:
        frames = frames.tb_next
    return frames


def formatted(error: BaseException, frames: "TracebackType | None") -> "str | None":
    try:
        import traceback

        return "".join(traceback.format_exception(type(error), error, frames))
    except Exception:
        return None  # First-party code may hide a module that `traceback` needs, such as `token`.


def show_in_thread(failure: "Any") -> None:
    if failure.exc_type is SystemExit or not sys.stderr:
        return
    sys.stderr.write(f"Exception in thread {getattr(failure.thread, 'name', 'unknown')}:\n")
    text = formatted(failure.exc_value, failure.exc_traceback)
    if text:
        sys.stderr.write(text)
    else:
        sys.__excepthook__(failure.exc_type, failure.exc_value, failure.exc_traceback)
    sys.stderr.flush()
