"""Ctrl-C while the program is loading."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress


def _quit(*_: object) -> None:
    with suppress(OSError):
        os.write(2, b"interrupted\n")
    os._exit(130)


@contextmanager
def quitting_at_once() -> Iterator[None]:
    """For imports, which may swallow a KeyboardInterrupt or turn it into another error, and leave nothing to tidy."""
    usual = signal.default_int_handler
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is not usual:
        yield
        return
    signal.signal(signal.SIGINT, _quit)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
