"""A receiver's band-pass filters for the nine bands from 160 to 10 m, and one shopping list for them all."""

import math
import sys
from collections import Counter

import spicegen

BANDS_MHZ = {
    160: (1.8, 2.0),
    80: (3.5, 4.0),
    40: (7.0, 7.3),
    30: (10.1, 10.15),
    20: (14.0, 14.35),
    17: (18.068, 18.168),
    15: (21.0, 21.45),
    12: (24.89, 24.99),
    10: (28.0, 29.7),
}
SHAPE = {"order": 3, "ripple": 0.1, "max_loss": 3, "qu": 180}
PARTS = {"core": "T37,T50", "series": "E12", "pairs": True, "trimmer": "5p..30p", "stray": "1p", "cap_esl": "2n"}

capacitors, trimmers, cores, wire = Counter(), Counter(), Counter(), Counter()
missed = []
for metres, (low, high) in BANDS_MHZ.items():
    design = spicegen.design("parallel-lc", band=f"{low}MHz..{high}MHz", name=f"bpf-{metres}m", **SHAPE, **PARTS)
    spicegen.save_design(design)
    for part in design.ladder.capacitors:
        if part.trims:
            trimmers[part.trims] += 1
        else:
            capacitors[part.value] += 1
    for coil in design.ladder.coils:
        cores[coil.wound.core] += 1
        wire[coil.wound.wire_mm] += coil.wound.length_m

    wound, measured = design.ladder.coils[0].wound, design.measured
    print(
        f"{metres:3} m  {'PASS' if design.passed else 'FAIL'}  {measured.bandwidth_hz / 1e3:4.0f} kHz wide, at most "
        f"{measured.band_loss_db:.1f} dB of loss in the band; {wound.turns} turns of {wound.wire_mm} mm on {wound.core}"
    )
    for warning in design.warnings:
        print(f"       warning: {warning}")
    missed += [] if design.passed else [design.name]

print("\nShopping list")
for farads, count in sorted(capacitors.items()):
    print(f"{count:4} x capacitor, C0G, {farads * 1e12:g} pF")
for (least, most), count in trimmers.items():
    print(f"{count:4} x trimmer, {least * 1e12:g} to {most * 1e12:g} pF")
for core, count in sorted(cores.items()):
    print(f"{count:4} x core, {core}")
for diameter, length in sorted(wire.items()):
    print(f"{math.ceil(length):4} m enamelled wire, {diameter} mm")
if missed:
    sys.exit(f"missed their targets: {', '.join(missed)}")
