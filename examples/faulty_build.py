"""Stands in for a soldering iron and an analyser, for the manual. Needs the ngspice program.

    python faulty_build.py [DESIGN.json]

Writes built.s2p, a simulated sweep of a crystal ladder with 47 pF for CK2, and mended.s2p, the same build with the
right one. Given no design, it makes rx.json and builds that.
"""

import random
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import spicegen


def soldered(design, wrong):
    """SPICE lines from node n0 onwards, with every capacitor and coil up to 1% off; and the last node."""
    rng, lines, node = random.Random(1), [], 0
    for arm in design.ladder.arms:
        a, b = f"n{node}", "0" if arm.shunt else f"n{node + 1}"
        for part in arm.parts:
            name = part.name
            if part.kind == "crystal":
                lines += [f"L{name} {a} {name}a {part.lm}", f"Cm{name} {name}a {name}b {part.cm}"]
                lines += [f"R{name} {name}b {b} {part.esr}", f"Co{name} {a} {b} {part.c0}"]
            else:
                end = f"{name}a" if part.esr else b
                lines.append(f"{name} {a} {end} {wrong.get(name, part.value) * rng.uniform(0.99, 1.01)}")
                lines += [f"R{name} {end} {b} {part.esr}"] if part.esr else []
        node += not arm.shunt
    return [*lines, *(f"Rdc{n} n{n} 0 1e12" for n in range(node))], f"n{node}"


def sweep(design, path, **wrong):
    """S11 and S21 at 201 points in 50 Ω, with noise at -60 dB."""
    (lines, out), center = soldered(design, wrong), design.measured.center_hz
    bench = ["V1 s 0 DC 0 AC 2", "Rs s n0 50", f"Rl {out} 0 50", ".control", "set numdgt=12"]
    bench += [f"ac lin 201 {center - 4e3} {center + 4e3}", f"wrdata volts v(n0) v({out})", "quit", ".endc", ".end"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "build.cir").write_text("\n".join(["* build", *lines, *bench, ""]))
        subprocess.run(["ngspice", "-b", "-n", "build.cir"], cwd=folder, check=True, capture_output=True)
        volts = np.loadtxt(Path(folder, "volts"))
    waves = volts[:, [1, 2, 4, 5]] - [1, 0, 0, 0] + np.random.default_rng(1).normal(0, 7e-4, (201, 4))
    np.savetxt(path, np.column_stack([volts[:, 0], waves, np.zeros((201, 4))]), header="Hz S RI R 50")


if __name__ == "__main__" and sys.argv[1:]:
    rx = spicegen.load_design(sys.argv[1])
else:
    rx = spicegen.design(
        "lsb", order=4, ripple=0.1, bw="2.4k", fs="9MHz", lm="20mH", c0="4p", qu="120k", series="E24", name="rx"
    )
    spicegen.save_design(rx)
sweep(rx, "built.s2p", CK2=47e-12)
sweep(rx, "mended.s2p")
