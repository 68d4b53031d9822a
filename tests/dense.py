"""A plain, dense sweep in the stock ngspice program, and a ladder that needs one."""

import re

import numpy as np
from support import stock_ngspice

WIDE = {"family": "lsb", "order": 6, "ripple": 0.1, "bw": 12e3, "neutralize": True}
WIDE |= {"fs": 9e6, "lm": 0.02, "c0": 4e-12, "qu": 1.2e5}


def dense_sweep(deck, points):
    """Frequencies and V(out) in dB, for the words of an `ac` command in place of the deck's own."""
    control = f".control\nset numdgt=12\nac {points}\nwrdata dense.txt vdb(out)\nquit\n.endc"
    stock_ngspice(re.sub(r"(?ms)^\.control.*^\.endc", control, deck))
    return np.loadtxt("dense.txt").T
