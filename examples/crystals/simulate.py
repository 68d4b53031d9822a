"""Writes the sweeps in this folder, for docs/tutorial.md. They are simulated: no real crystal was measured.

Twelve 9 MHz crystals, each in series between 50 Ω ports, with noise at -70 dB. Number 7 is a dud.
"""

from pathlib import Path

import numpy as np

rng = np.random.default_rng(3)
frequency = 8_996_000 + 120 * np.arange(201)
omega = 2 * np.pi * frequency


def save(name, ohms):
    """S11 and S21 of an impedance in series. Like a NanoVNA, it leaves S12 and S22 at zero."""
    waves = np.column_stack([ohms / (ohms + 100), 100 / (ohms + 100)]).view(float)
    rows = np.column_stack([frequency, waves + rng.normal(0, 2.2e-4, waves.shape)])
    header = "! Simulated by simulate.py, not measured\n# Hz S RI R 50"
    np.savetxt(Path(__file__).with_name(name), rows, "%d %.4f %.4f %.4f %.4f 0 0 0 0", header=header, comments="")


for number in range(1, 13):
    fs, lm, c0 = rng.normal([8_998_500, 0.02, 4e-12], [40, 5e-4, 1e-13])
    esr = 48 if number == 7 else rng.uniform(8, 14)
    motional = esr + 1j * lm * (omega - (2 * np.pi * fs) ** 2 / omega)
    save(f"x{number:02}.s2p", 1 / (1 / motional + 1j * omega * c0))
