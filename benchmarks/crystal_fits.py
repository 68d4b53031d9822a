"""Seeded sweeps of known crystals in random fixtures: is a wrong Lm always warned of, and do the intervals hold?

The sweeps come from chain matrices of pads, cables and the crystal, and share no code with the fit.
"""

import argparse
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

import spicegen

KEYS = ("fs_hz", "lm_h", "esr_ohms", "c0_f")


def chain(a, b, c, d):
    return np.stack(np.broadcast_arrays(a, b, c, d), axis=-1).reshape(-1, 2, 2).astype(complex)


def sweep(rng, folder):
    """Write one sweep. Gives its path, the options that its owner would give, and the truth."""
    fs, cm, c0 = rng.uniform(2e6, 25e6), rng.uniform(6e-15, 25e-15), rng.uniform(2e-12, 6e-12)
    lm, esr, r0 = (
        1 / (2 * np.pi * fs) ** 2 / cm,
        np.exp(rng.uniform(np.log(6), np.log(200))),
        rng.choice([50, 50, 12.5]),
    )
    fixture = rng.choice(["series", "series", "shunt", "reflection"])
    width = (esr + r0 * {"series": 2, "shunt": 0.5, "reflection": 1}[fixture]) / (2 * np.pi * lm)
    gap = fs * cm / (2 * c0)
    above = rng.choice([rng.uniform(1, 8) * width, rng.uniform(1.1, 1.6) * gap])
    frequency = fs + np.linspace(-rng.uniform(1, 8) * width, above, rng.choice([101, 201, 401, 801]))
    omega = 2 * np.pi * frequency
    arms = [(fs, lm, esr)]
    if rng.random() < 0.25:
        arms.append((fs + rng.uniform(0.3, 1.5) * gap, lm * rng.uniform(8, 50), esr * rng.uniform(3, 20)))
    y = 1j * omega * c0 + sum(1 / (r + 1j * h * (omega - (2 * np.pi * f) ** 2 / omega)) for f, h, r in arms)
    pads = rng.choice([0, rng.uniform(0, 0.5), rng.uniform(1, 10)]) * rng.uniform(0.7, 1, 2)
    delays = rng.choice([0, 1]) * rng.uniform(0, 15e-9, 2)
    ends = [db / 8.685889638 + 1j * omega * delay for db, delay in zip(pads, delays, strict=True)]
    left, right = (chain(np.cosh(g), r0 * np.sinh(g), np.sinh(g) / r0, np.cosh(g)) for g in ends)
    noise, jitter = 10 ** (rng.uniform(-90, -50) / 20), rng.choice([0, 0.003])
    scalar = fixture != "reflection" and rng.random() < 0.3
    source, both = rng.choice([0, -10]) if scalar else 0, rng.random() < 0.5

    def save(name, middle):
        (a, b), (c, d) = np.moveaxis(left @ middle @ right, 0, -1)
        total = a + b / r0 + c * r0 + d
        s11, s21 = (a + b / r0 - c * r0 - d) / total, 2 / total
        if fixture == "reflection":
            (a, _), (c, _) = np.moveaxis(left @ middle, 0, -1)
            s11 = (a - c * r0) / (a + c * r0)
        waves = np.array([s11, s21])
        hiss = rng.normal(size=(2, *waves.shape)) + 1j * rng.normal(size=(2, *waves.shape))
        s11, s21 = waves * (1 + jitter * hiss[0]) + noise * hiss[1]
        if scalar:
            path, heading = folder / f"{name}.csv", "Frequency (Hz)," + ("Level (dBm)" if source else "S21 (dB)")
            rows = np.column_stack([frequency, source + 20 * np.log10(abs(s21))])
            np.savetxt(path, rows, delimiter=",", header=heading, comments="")
            return path
        columns = [s11] if fixture == "reflection" else [s11 * both, s21, 0 * s21, 0 * s21]
        path = folder / f"{name}.s{1 if fixture == 'reflection' else 2}p"
        np.savetxt(path, np.column_stack([frequency, np.column_stack(columns).view(float)]), header="Hz S RI R 50")
        return path

    path = save("crystal", chain(1, 1 / y, 0, 1) if fixture == "series" else chain(1, 0, y, 1))
    options = [{}, {}, {"fixture_loss": pads.sum() - source}, {"through": save("through", chain(1, 0, 0, 1))}]
    truth = {"fs_hz": fs, "lm_h": lm, "esr_ohms": esr, "c0_f": c0, "fixture": fixture}
    return path, {"r0": r0} | options[rng.integers(4)], truth


def tally(seeds, folder, verbose=False):
    counts = Counter()
    for seed in seeds:
        path, options, truth = sweep(np.random.default_rng(seed), folder)
        counts["sweeps"] += 1
        try:
            fit = spicegen.fit_crystal(path, **options)
        except spicegen.InputError as error:
            counts["refused"] += 1
            if verbose:
                print(seed, error)
            continue
        warned, wrong = any("Lm" in w or "trust" in w for w in fit.warnings), abs(fit.lm_h / truth["lm_h"] - 1) > 0.05
        counts[f"Lm {'over' if wrong else 'within'} 5%, {'warned' if warned else 'no warning'}"] += 1
        counts["connection right"] += int(fit.fixture == truth["fixture"])
        for key in fit.intervals.keys() & KEYS:
            low, high = fit.intervals[key]
            counts[f"{key} stated"] += 1
            counts[f"{key} held"] += int(low <= truth[key] <= (high or np.inf))
        if verbose and (wrong or fit.fixture != truth["fixture"]):
            print(seed, truth["fixture"], fit.fitted, *options, f"{fit.lm_h / truth['lm_h']:.3f}", f"{warned=}")
    return counts


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=300)
    parser.add_argument("--seed", type=int, default=2000, help="the first seed")
    parser.add_argument("--verbose", action="store_true", help="list the refusals and the wrong values")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        found = tally(range(given.seed, given.seed + given.count), Path(scratch), given.verbose)
    for label, count in sorted(found.items()):
        print(f"{label}: {count}")
