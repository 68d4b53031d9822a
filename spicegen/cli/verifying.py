"""`verify`."""

import argparse
from pathlib import Path

from spicegen.cli.parsing import Commands, Outcome, add_command, add_options, for_each_file, read_options, warn
from spicegen.errors import SpicegenError
from spicegen.files import write_files
from spicegen.results.design_file import load_design
from spicegen.verification.junit import junit_xml
from spicegen.verification.result import Verification
from spicegen.verification.verify import VerifyOptions, verify

_GROUPS = {
    "reading the file": "",
    "targets (with none, it only measures)": "bw center max_loss max_ripple min_depth stop tolerance center_tolerance",
    "terminations (for a bare .subckt, to replace a deck's, or to renormalise a sweep)": "r0 rs rl",
}


def _verify(arguments: argparse.Namespace) -> int:
    options = read_options(VerifyOptions, arguments).given()
    design = load_design(arguments.against) if arguments.against else None
    inputs = [*arguments.files, *filter(None, [arguments.against])]
    outcomes: dict[str, Verification | SpicegenError] = {}

    def job(path: str, prefix: str) -> Outcome:
        try:
            outcomes[path] = result = verify(path, against=design, **options)
        except SpicegenError as error:
            outcomes[path] = error
            raise
        inputs.extend(result.inputs)
        warn(result.warnings, prefix)
        return result.passed, result.data(), str(result)

    def finish() -> None:
        if arguments.junit:
            write_files({Path(arguments.junit): junit_xml(outcomes)}, inputs=inputs)

    return for_each_file(arguments, job, finish)


def register(commands: Commands) -> None:
    summary = "measure and judge any netlist (.cir, .net, .sp) or measured sweep (.s2p, .csv)"
    parser = add_command(commands, "verify", _verify, summary, "spicegen verify ssb.cir --bw 2.4k --max-loss 2")
    parser.add_argument("files", nargs="+", metavar="FILE")
    parser.add_argument(
        "--against", metavar="DESIGN.json", help="take the targets from a design, and show it alongside"
    )
    parser.add_argument("--junit", metavar="FILE", help="write the checks as JUnit XML")
    add_options(parser, VerifyOptions, _GROUPS)
