"""An independent-sideband pair (after Hayward's Fig 11-5): an LSB and a USB ladder on either side of one carrier.

An LSB ladder sits where its crystals put it, so it is designed first and sets the carrier. The loop then moves the USB
ladder until both filters are equally far down at that carrier.
"""

import sys

import numpy as np

import spicegen

SHARED = {"order": 4, "bw": 3000, "fs": "10MHz", "lm": "20mH", "c0": "3.3pF", "qu": "100k"}
CARRIER_DB = 20


def attenuation(design, frequency):
    return -design.response(frequency).db - design.measured.insertion_loss_db


lsb = spicegen.design("lsb", r0=800, name="isb-lower", **SHARED)
skirt = lsb.measured.upper_edge_hz + np.linspace(0, 3000, 3001)
carrier = np.interp(CARRIER_DB, attenuation(lsb, skirt), skirt)

center = 2 * carrier - lsb.measured.center_hz  # the mirror image is a good start
for _ in range(10):
    usb = spicegen.design("usb", center=center, r0=3300, name="isb-upper", **SHARED)
    skirt = usb.measured.lower_edge_hz - np.linspace(0, 2000, 2001)
    miss = carrier - np.interp(CARRIER_DB, attenuation(usb, skirt), skirt)
    print(f"USB centre {center:.0f} Hz: its {CARRIER_DB} dB point is {miss:+.1f} Hz from the carrier")
    if abs(miss) < 1:
        break
    center += miss
else:
    sys.exit("the pair did not settle")

print(f"carrier {carrier:.0f} Hz")
for design in (lsb, usb):
    edges = sorted(abs(edge - carrier) for edge in (design.measured.lower_edge_hz, design.measured.upper_edge_hz))
    print(f"{design.name}: audio {edges[0]:.0f} to {edges[1]:.0f} Hz, saved as {spicegen.save_design(design)}")
