"""A whole `design` command beside a bare import of what it stands on. The limit is 5 times."""

import sys

from timing import SPICEGEN, medians, process

IMPORT = [sys.executable, "-c", "import numpy, jinja2, PySpice.Spice.NgSpice.Shared"]
CRYSTAL = "--fs 5MHz --lm 0.1 --c0 3.3p --qu 100k --engine ngspice"
DESIGNS = {
    "4 poles, ratio": "--k 0.841,0.541,0.841 --end-q 0.7654 --bw 1k --r0 1000 --strategy ratio",
    "12 poles, auto": "--order 12 --ripple 0.1 --bw 2.4k",
}

for title, options in DESIGNS.items():
    command = [*SPICEGEN, "design", "lsb", *options.split(), *CRYSTAL.split()]
    bare, whole = medians(lambda: process(IMPORT), lambda command=command: process(command))
    print(f"{title}: {whole:.2f} s, import {bare:.2f} s, ratio {whole / bare:.1f}")
