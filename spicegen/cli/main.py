"""The entry point. It imports next to nothing until it is ready for Ctrl-C."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence


def main(argv: Sequence[str] | None = None) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are small, and threads only slow them
    if argv is None:  # the process is ours, and loading it makes little garbage to look for
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    try:
        from spicegen.cli.interrupts import quitting_at_once

        with quitting_at_once():
            from spicegen.cli.commands import run

        return run(list(sys.argv[1:] if argv is None else argv))
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
