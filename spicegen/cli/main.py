"""The entry point: exit statuses, and errors without tracebacks."""

import codecs
import importlib
import io
import os
import sys
from collections.abc import Sequence

from spicegen.cli.parsing import Parser, add_command, failure
from spicegen.errors import SpicegenError
from spicegen.formats.json_text import dumps
from spicegen.text.words import plain
from spicegen.version import __version__

_EPILOG = """\
example:
  spicegen design lsb --order 4 --bw 2.4k --fs 9MHz --lm 20mH --c0 4p --qu 120k

exit status:
  0 target met; 1 simulated but missed; 2 bad input, or no such filter can be built;
  3 the simulator is missing or failed

`spicegen COMMAND --help` lists a command's options."""


_COMMANDS = {
    "design": ("design", "design a filter, simulate it, and correct it until it meets the target"),
    "run": ("design", "design from TOML files whose keys are the options of `design`"),
    "verify": ("verify", "measure and judge any netlist (.cir, .net, .sp) or measured sweep (.s2p, .csv)"),
    "probe": ("probe", "run a design's end-Q and coupling test benches, and print its alignment table"),
    "crystal": ("crystals", "find crystals' parameters from measurements"),
    "yield": ("montecarlo", "Monte Carlo: what share of builds will meet the target, and what to tighten"),
    "report": ("report", "write a design's build sheet: one HTML page that works offline"),
    "plot": ("report", "draw designs, netlists and measured sweeps together"),
    "doctor": ("doctor", "say which simulator was found, and how to get one"),
}
"""The module of each command, whose function `define_NAME` fills in its parser; and its summary."""


def build_parser(words: Sequence[str]) -> Parser:
    """Only the command in these words is imported and given its options."""
    parser = Parser(
        prog="spicegen", description="Design LC and crystal ladder filters, and prove them in ngspice.", epilog=_EPILOG
    )
    parser.add_argument("--version", action="version", version=f"spicegen {__version__}")
    parser.add_argument("--debug", action="store_true", help="show tracebacks")
    parser.set_defaults(handler=None, parser=parser)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    chosen = next((word for word in words if not word.startswith("-")), None)
    for name, (module, summary) in _COMMANDS.items():
        command = add_command(commands, name, summary)
        if name == chosen:
            getattr(importlib.import_module(f"spicegen.cli.{module}"), f"define_{name}")(command)
    return parser


def _run(words: list[str]) -> int:
    arguments, unknown = build_parser(words).parse_known_args(words)
    if unknown:
        arguments.parser.reject(unknown)
    if not arguments.handler:
        arguments.parser.print_help()
        return SpicegenError.exit_status
    status: int = arguments.handler(arguments)
    sys.stdout.flush()
    return status


def _spelled(error: UnicodeError) -> tuple[str, int]:
    """For a console without Ω."""
    assert isinstance(error, UnicodeEncodeError)
    return plain(error.object[error.start : error.end]).encode("ascii", "replace").decode(), error.end


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    codecs.register_error("spelled", _spelled)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spelled")
    try:
        return _run(words)
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        if "--debug" in words:
            raise
        fault = SpicegenError(f"a fault in spicegen ({error!r}). Run with --debug and report the traceback")
        known = error if isinstance(error, SpicegenError) else fault
        data = failure(known)
        if "--json" in words:
            print(dumps(data), end="")
        return known.exit_status
