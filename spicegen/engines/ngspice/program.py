"""Sweeps through the `ngspice` program, for machines that lack the shared library."""

import re
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spicegen.engines.ngspice.locate import child_environment, find_program, named_program
from spicegen.engines.ngspice.pool import RunFailure
from spicegen.errors import SimulatorError
from spicegen.model.arrays import Complexes


def _call(arguments: list[str], folder: str | None, timeout: float) -> str:
    try:
        done = subprocess.run(
            arguments,
            cwd=folder,
            env=child_environment(),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            timeout=timeout,
        )
    except subprocess.TimeoutExpired as expired:
        output = (expired.output or b"").decode(errors="replace")
        raise RunFailure(f"did not finish within {timeout:g} s", output) from None
    except OSError as error:
        raise RunFailure(f"could not be started ({error.strerror})", "") from None
    log = done.stdout.decode(errors="replace")
    if done.returncode < 0:
        raise RunFailure("crashed", log)
    return log


class Program(NamedTuple):
    path: str
    version: str


def working_program() -> Program | None:
    """None if there is no program. One that does not work, or a wrong SPICEGEN_NGSPICE, is an error."""
    path, named = find_program(), named_program()
    if not path:
        if named:
            raise SimulatorError(f"SPICEGEN_NGSPICE is {named}, which is not a program that can be run")
        return None
    subject = f"{path}, which SPICEGEN_NGSPICE names," if named else path
    try:
        banner = _call([path, "--version"], None, 20)
    except RunFailure as failure:
        raise SimulatorError(f"{subject} {failure}") from None
    if "ngspice" not in banner.lower():
        raise SimulatorError(f"{subject} is not ngspice")
    match = re.search(r"ngspice-(\S+)", banner)
    return Program(path, match[1] if match else "of unknown version")


def run_program(
    program: str, deck: str, commands: list[str], names: list[str], timeout: float
) -> tuple[list[dict[str, Complexes]], str]:
    """The same request and reply as the worker's."""
    steps = [line for i, command in enumerate(commands) for line in (command, f"write {i}.raw", "destroy all")]
    control = [".control", "set filetype=binary", "save " + " ".join(names), *steps, "quit", ".endc", ".end", ""]
    with tempfile.TemporaryDirectory(prefix="spicegen-") as folder:
        circuit = re.sub(r"(?im)^\s*\.end\s*$", "", deck)
        Path(folder, "deck.cir").write_text("\n".join([circuit, *control]), encoding="utf-8")
        log = _call([program, "-b", "-n", "deck.cir"], folder, timeout)
        return [_read_raw(Path(folder, f"{i}.raw")) for i in range(len(commands))], log


def _read_raw(path: Path) -> dict[str, Complexes]:
    header, _, body = (path.read_bytes() if path.exists() else b"").partition(b"\nBinary:\n")
    names = re.findall(r"(?m)^\t\d+\t(?:v\()?([^\s)]+)", header.decode(errors="replace"))
    if "frequency" not in names or len(body) % (16 * len(names)):
        return {}
    return dict(zip(names, np.frombuffer(body, np.complex128).reshape(-1, len(names)).T, strict=True))
