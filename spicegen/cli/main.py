"""The entry point. It imports next to nothing until it is ready for Ctrl-C."""

import sys
from collections.abc import Sequence


def main(argv: Sequence[str] | None = None) -> int:
    try:
        from spicegen.cli.interrupts import quitting_at_once

        with quitting_at_once():
            from spicegen.cli.commands import run

        return run(list(sys.argv[1:] if argv is None else argv))
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
