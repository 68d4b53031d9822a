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


def _batch(deck, *arguments):
    """The vectors of each raw file that the stock program writes for a deck."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "a.cir").write_text(deck)
        subprocess.run(["ngspice", "-b", "-n", *arguments, "a.cir"], cwd=folder, check=True, capture_output=True)
        for path in sorted(Path(folder).glob("*.raw")):
            header, _, body = path.read_bytes().partition(b"Binary:\n")
            names = re.findall(r"(?m)^\t\d+\t(\S+)", header.decode())
            yield dict(zip(names, np.frombuffer(body, complex).reshape(-1, len(names)).T, strict=True))


def batch_process(deck):
    (vectors,) = _batch(deck, "-r", "a.raw")
    return vectors["v(out)"]


def stock_vectors(circuit, sweeps, nodes):
    """Frequencies and two nodes' voltages over several sweeps, such as "dec 100 1e6 1e8", in order."""
    saved = [f"v({node})" for node in nodes]
    commands = "".join(f"ac {sweep}\nwrite {i}.raw {' '.join(saved)}\n" for i, sweep in enumerate(sweeps))
    runs = list(_batch(f"{circuit}\n.control\n{commands}quit\n.endc\n.end\n"))
    frequency, first, second = (np.concatenate([run[name] for run in runs]) for name in ("frequency", *saved))
    order = np.argsort(frequency.real)
    order = order[np.diff(frequency.real[order], prepend=0) > 1e-10 * frequency.real[order]]  # no rounding noise
    return frequency.real[order], first[order], second[order]


def stock_sweep(deck, sweeps):
    """Frequencies, V(in) and V(out) of a spicegen deck."""
    return stock_vectors(deck[: deck.index("\n.ac ")], sweeps, ("in", "out"))
