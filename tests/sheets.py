"""Small LTspice sheets and raw files for the readers' tests."""

import math

import numpy as np

HEAD = "Version 4\nSHEET 1 880 680\n"
BANDWIDTH = 100 / (2 * math.pi * 10e-6)
FREQUENCY = np.linspace(2e6, 12e6, 801)


def part(symbol, x, y, name, value=None, turn="R0", **more):
    attributes = {"InstName": name} | ({"Value": value} if value else {}) | more
    return f"SYMBOL {symbol} {x} {y} {turn}\n" + "".join(f"SYMATTR {key} {text}\n" for key, text in attributes.items())


def flags(*places):
    return "".join(f"FLAG {x} {y} {name}\n" for x, y, name in places)


def directive(text):
    return f"TEXT 0 300 Left 2 !{text}\n"


def bench(middle):
    """50 Ω at both ends, with loose wire ends at (96, 0) and (304, 0)."""
    return (
        HEAD
        + "WIRE 0 16 0 0\nWIRE 0 0 96 0\nWIRE 304 0 400 0\nWIRE 400 0 400 16\n"
        + flags((0, 96, 0), (400, 96, 0))
        + part("voltage", 0, 0, "V1", '""', Value2="AC 1", SpiceLine="Rser=50")
        + part("res", 384, 0, "R1", "50")
        + middle
    )


COIL = part("ind", 80, 16, "L1", "10µ", "R270", SpiceLine="Rser=0")
CAPACITOR = part("cap", 304, -16, "C1", "100p", "R90")
SERIES = bench("WIRE 176 0 240 0\n" + COIL + CAPACITOR)
"""10 µH and 100 pF in series, whose bandwidth is `BANDWIDTH`."""


def series_traces(henries=10e-6, volts=1.0, source=50.0, load=50.0):
    omega = 2 * np.pi * FREQUENCY
    amps = volts / (source + load + 1j * omega * henries + 1 / (1j * omega * 100e-12))
    return {"V(in)": volts - source * amps, "V(out)": load * amps, "I(R1)": amps, "I(V1)": -amps}


def raw_file(*runs, flag="", text=False, encoding="utf-16-le", newline="\n"):
    """In LTspice's layout."""
    table = np.hstack([np.array([FREQUENCY, *run.values()]) for run in runs])
    names = "\t0\tfrequency\tfrequency\n" + "".join(f"\t{i}\t{name}\tvoltage\n" for i, name in enumerate(runs[0], 1))
    head = (
        f"Title: * a.asc\nDate: today\nPlotname: AC Analysis\nFlags: complex forward {flag}\n"
        f"No. Variables: {len(table)}\nNo. Points:   {table.shape[1]}\nOffset: 0.0\n"
        f"Command: Linear Technology Corporation LTspice XVII\nVariables:\n{names}"
    )
    if not text:
        body = (table if "fastaccess" in flag.lower() else table.T).astype("<c16").tobytes()
        return f"{head}Binary:\n".encode(encoding) + body
    rows = (f"{i}\t" + "".join(f"\t{z.real:.15e},{z.imag:.15e}\n" for z in row) for i, row in enumerate(table.T))
    return f"{head}Values:\n{''.join(rows)}".replace("\n", newline).encode(encoding)
