"""Shows an uncaught exception as Python would outside a pex: with source lines, and without our frames."""

import sys

from . import PexError, report, running

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import TracebackType
    from typing import Any


def prepare_to_show(error: BaseException) -> None:
    if isinstance(error, PexError):
        raise report(error) from None
    if running.native_refusal and isinstance(error, ImportError):
        raise report(running.native_refusal) from None
    hook = sys.excepthook
    frames = without_bootstrap(error.__traceback__)

    def show(kind: "type[BaseException]", value: BaseException, _: object) -> None:
        sys.excepthook = hook
        sys.last_traceback = value.__traceback__ = frames
        if hook is sys.__excepthook__ and running.archive and sys.version_info < (3, 13):
            print_exception(value)
        else:
            hook(kind, value, frames)
        if running.environment and isinstance(value, (ImportError, FileNotFoundError)):
            from .install.entries import condemn_if_incomplete

            if condemn_if_incomplete(running.environment):
                report(f"files were missing from `{running.environment}`; run again, and they will be unpacked afresh")

    sys.excepthook = show


def without_bootstrap(frames: "TracebackType | None") -> "TracebackType | None":
    while frames and frames.tb_frame.f_globals.get("__package__") == __package__:
        frames = frames.tb_next
    return frames


def print_exception(error: BaseException) -> None:
    try:
        import traceback

        traceback.print_exception(type(error), error, error.__traceback__)
    except Exception:
        # First-party code may hide a module that `traceback` needs, such as `token`.
        sys.__excepthook__(type(error), error, error.__traceback__)


def show_in_thread(failure: "Any") -> None:
    if failure.exc_type is not SystemExit and sys.stderr:
        sys.stderr.write(f"Exception in thread {getattr(failure.thread, 'name', 'unknown')}:\n")
        print_exception(failure.exc_value)
        sys.stderr.flush()
