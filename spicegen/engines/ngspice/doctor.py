"""Which simulator was found, and whether it gives the right answer."""

import math
from dataclasses import dataclass

from spicegen.engines.ngspice.driver import find_ngspice
from spicegen.engines.ngspice.locate import find_library, find_program, install_command
from spicegen.engines.ngspice.program import working_program
from spicegen.errors import SimulatorError
from spicegen.model.response import Span

_RC = "* RC low-pass\nV1 in 0 DC 0 AC 1\nR1 in out 1e3\nC1 out 0 1.5e-9\n.end\n"


@dataclass(frozen=True)
class Checkup:
    passed: bool
    engine: str
    route: str | None
    ngspice_version: str | None
    library: str | None
    program: str | None
    problem: str | None
    install_command: str
    warnings: tuple[str, ...]
    """What is wrong with a library or a program that is not the one in use."""


def _program_faults() -> list[str]:
    try:
        working_program()
    except SimulatorError as error:
        return [str(error)]
    return []


def check_up() -> Checkup:
    route = version = problem = None
    library, warnings = find_library(), list[str]()
    try:
        ngspice = find_ngspice()
        route, version = "shared library" if ngspice.shared else "program", ngspice.version
        warnings += ngspice.passed_over
        if ngspice.shared:
            library = ngspice.path
            warnings += _program_faults()
        got = ngspice.run(_RC, [Span(1e5, 1e5, 1)], ["out"])["out"][0]
        if abs(got * (1 + 2j * math.pi * 1e5 * 1.5e-6) - 1) > 1e-9:
            problem = f"ngspice gives {got:.6g} for an RC low-pass, which is wrong: reinstall it"
    except SimulatorError as error:
        problem = str(error)
    engine = "ngspice" if route else "builtin"
    return Checkup(
        not problem, engine, route, version, library, find_program(), problem, install_command(), tuple(warnings)
    )
