"""`design`."""

import argparse

from spicegen.cli.parsing import Commands, add_command, add_options, emit, read_options, warn
from spicegen.designers.families import FAMILIES
from spicegen.loop.run import design
from spicegen.results.design_file import design_data, design_paths, save_design
from spicegen.spec.spec import Spec

_GROUPS = {
    "filter": "order shape ripple k end_q",
    "resonators": "fs lm cm c0 qu esr l",
    "terminations (left out: 50 Ω, or for crystal ladders one that works)": "r0 rs rl",
    "targets": "bw center max_loss max_ripple min_depth stop tolerance center_tolerance",
    "loop": "strategy no_iterate engine templates name",
}


def _design(arguments: argparse.Namespace) -> int:
    result = design(read_options(Spec, arguments))
    save_design(result, arguments.out)
    warn(result.warnings)
    emit(arguments, design_data(result, arguments.out), str(result), design_paths(result, arguments.out).values())
    return 0 if result.passed else 1


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "design",
        _design,
        "design a filter, simulate it, and correct it until it meets the target",
        "spicegen design lsb --order 4 --bw 2.4k --fs 9MHz --lm 20mH --c0 4p --qu 120k --name ssb",
    )
    parser.add_argument("family", metavar="FAMILY", help=", ".join(FAMILIES))
    add_options(parser, Spec, _GROUPS, skip=["family"])
    parser.add_argument("--out", default=".")
