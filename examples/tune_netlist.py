"""Tunes the three capacitor values of double_tuned.cir until it covers the 40 m band."""

from pathlib import Path

import spicegen

tuned = spicegen.tune(
    Path(__file__).with_name("double_tuned.cir"),
    {"cend": ("20p", "200p"), "ccouple": ("2p", "30p"), "ctune": ("100p", "300p")},
    center="7.15MHz",
    bw="350kHz",
    max_ripple=0.2,
    max_loss=1.5,
)
print(tuned.verification)
print(f"after {tuned.runs} runs:", {name: f"{farads * 1e12:.1f} pF" for name, farads in tuned.values.items()})
tuned.save("double_tuned.tuned.cir")
raise SystemExit(not tuned.passed)
