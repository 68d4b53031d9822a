"""The usual ways to sweep a deck from Python, for the benchmarks to stand beside."""

import logging
import re
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from spicegen.engines.ngspice.locate import find_library


def bare_deck(deck, start, stop, points=401):
    """A spicegen deck without its .control block, with this sweep, saving only what is read."""
    return re.sub(r"(?s)\n\.ac .*", f"\n.ac lin {points} {start!r} {stop!r}\n.save v(in) v(out)\n.end\n", deck)


@cache
def _library():
    logging.disable(logging.CRITICAL)
    from PySpice.Spice.NgSpice.Shared import NgSpiceShared

    NgSpiceShared.LIBRARY_PATH = find_library()
    return NgSpiceShared.new_instance()


def pyspice(deck):
    ngspice = _library()
    ngspice.load_circuit(deck)
    ngspice.run()
    s21 = ngspice.plot(None, ngspice.last_plot)["out"]._data
    ngspice.remove_circuit()
    ngspice.destroy()
    return s21


def batch_process(deck):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "a.cir").write_text(deck)
        subprocess.run(["ngspice", "-b", "-n", "-r", "a.raw", "a.cir"], cwd=folder, check=True, capture_output=True)
        header, _, body = Path(folder, "a.raw").read_bytes().partition(b"Binary:\n")
    names = re.findall(rb"(?m)^\t\d+\t(\S+)", header)
    return np.frombuffer(body, complex).reshape(-1, len(names))[:, names.index(b"v(out)")]
