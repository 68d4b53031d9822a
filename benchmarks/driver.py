"""The driver's time per sweep beside a bare PySpice loop (limit 1.5 times) and `ngspice -b`; and its memory."""

import numpy as np
import psutil
from peers import bare_deck, batch_process, pyspice
from timing import medians

import spicegen
from spicegen.engines.ngspice.driver import find_ngspice
from spicegen.model.response import Span

deck = spicegen.design("lsb", order=4, bw=1000, fs=5e6, lm=0.1, c0=3.3e-12, qu=1e5).decks["ngspice"]
span = Span(4.999e6, 5.003e6, 401)
bare, ngspice = bare_deck(deck, *span), find_ngspice()


def driver():
    return ngspice.run(deck, [span], ["out", "in"])["out"]


def megabytes():
    ours = psutil.Process()
    return sum(process.memory_info().rss for process in (ours, *ours.children())) / 1e6


for done in range(1, 10_001):
    driver()
    if done in (100, 1000, 5000, 10_000):
        print(f"after {done:6,} sweeps: {megabytes():.1f} MB, with the worker")

assert np.allclose(driver(), pyspice(bare), rtol=1e-7) and np.allclose(driver(), batch_process(bare), rtol=1e-7)
ways = {"bare PySpice": lambda: pyspice(bare), "spicegen's driver": driver, "ngspice -b": lambda: batch_process(bare)}
times = medians(*(lambda way=way: [way() for _ in range(100)] for way in ways.values()))
for name, seconds in zip(ways, times, strict=True):
    print(f"{name:18} {seconds * 10:6.2f} ms a sweep, {seconds / times[0]:5.2f} times bare PySpice")
