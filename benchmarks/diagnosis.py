"""`diagnose` on seeded builds: how often it names the cause, flags a sound build, and cures the true circuit."""

import argparse
import os
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import builds
import numpy as np

import spicegen

KINDS = [kind for kinds in builds.FAULTS.values() for kind in kinds]


def named(build, diagnosis):
    """Every fault is among the findings, which hold the first explanation and the stated alternatives to it."""
    if not build.faults:
        return diagnosis.explained and not diagnosis.findings

    def found(kind, part, quantity):
        wanted = kind if kind in ("open", "short", "swap") else "off"
        return any(f.part == part and f.kind == wanted and quantity in (None, f.quantity) for f in diagnosis.findings)

    return all(found(kind, part, quantity) for kind, parts, quantity in build.faults for part in parts)


def held(build, diagnosis):
    """For a wrong value that was named: whether its interval holds the truth."""
    wrong = {part for kind, parts, _ in build.faults if kind == "value" for part in parts}
    found = [f for f in diagnosis.findings if f.part in wrong and (f.kind, f.quantity) == ("off", "value")]
    return [f.interval[0] <= build.parts[f.part]["value"] <= f.interval[1] for f in found]


def with_fixes(build, fixes):
    """As a builder would: a new part has its marked value, and an adjusted one moves by the share that is asked."""
    parts, extra = {name: dict(p) for name, p in build.parts.items()}, dict(build.extra)
    meant, ends = {p.name: p for p in build.design.ladder.parts}, {}
    for fix in fixes:
        if fix.quantity == "stray":
            extra.pop(("in", "out") if fix.part == "leakage" else (fix.part, "0"), None)
        elif fix.part not in parts:
            ends[fix.part] = fix.value
        elif fix.change is not None:
            parts[fix.part] |= {key: parts[fix.part][key] * (1 + fix.change) for key in ("value", "esr")}
            parts[fix.part] |= {"esr": meant[fix.part].esr} if fix.quantity == "esr" else {}
        else:
            new = meant[fix.part]
            parts[fix.part] |= {"value": fix.value, "lm": new.lm, "c0": new.c0, "esr": new.esr, "state": None}
    ladder = build.design.ladder
    return replace(build, parts=parts, extra=extra), (
        ends.get("Rsource", ladder.source_ohms),
        ends.get("Rload", ladder.load_ohms),
    )


def on_target(build, ends):
    """The width within 3%, a stated centre within 15% of it, and loss and ripple within 1.5 dB; or a notch's depth."""
    design, meant = build.design, build.design.measured
    width = builds.width_of(design)
    f, _, s21 = build.sweep(max(meant.center_hz - 4 * width, 1e3), meant.center_hz + 4 * width, 4001, ends)
    db = 20 * np.log10(np.abs(s21) + 1e-30)
    if design.spec.family == "notch":
        return -db.min() > 0.9 * meant.notch_depth_db - 3
    first, last = np.flatnonzero(db > db.max() - 3.0103)[[0, -1]]
    inside = db[first : last + 1]
    dip = (np.minimum(np.maximum.accumulate(inside), np.maximum.accumulate(inside[::-1])[::-1]) - inside).max()
    centred = not design.spec.center or abs((f[first] + f[last]) / 2 - design.spec.center) < 0.15 * width
    shaped = -db.max() < meant.insertion_loss_db + 1.5 and dip < meant.ripple_db + 1.5
    return bool(abs((f[last] - f[first] + f[1] - f[0]) / width - 1) <= 0.03 and centred and shaped)


def trial(job):
    seed, kinds = job
    build = builds.random_build(seed, kinds)
    with tempfile.TemporaryDirectory() as folder:
        path, start = builds.measure(build, Path(folder, "a.s2p"), seed), time.process_time()
        first = spicegen.diagnose(path, against=build.design)
        taken = time.process_time() - start
        cured, ends = with_fixes(build, first.fixes)
        once = twice = on_target(cured, ends)
        if not once and any("sweep again" in line for line in first.advice):
            again = spicegen.diagnose(builds.measure(cured, path, seed + 1), against=build.design)
            twice = on_target(*with_fixes(cured, again.fixes))
    if (
        not twice
        and first.alternative_fixes
        and not named(build, replace(first, findings=[f for f in first.findings if not f.alternative]))
    ):
        twice = on_target(*with_fixes(build, first.alternative_fixes))
    ambiguous = any(finding.alternative for finding in first.findings)
    said = [line.text for line in (*first.findings, *first.fixes)]
    note = f"{seed} {build.design.title} {build.faults}: {first.headline} {said}"
    return named(build, first), ambiguous, once, twice, taken, (bool(first.findings), held(build, first)), note


def jobs(singles, doubles):
    """Each kind in turn, sound builds twice as often, and then pairs of faults that leave a passband."""
    turns = ["sound", *KINDS]
    pairs = [("value", other) for other in ("value", "stray", "coil Q", "crystal fs", "crystal lossy", "batch Lm")]
    return [(i, (turns[i % len(turns)],)) for i in range(singles)] + [
        (10_000 + i, pairs[i % len(pairs)]) for i in range(doubles)
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--builds", type=int, default=312)
    parser.add_argument("--doubles", type=int, default=36)
    parser.add_argument("--misses", action="store_true", help="list the builds that were not named or not cured")
    arguments = parser.parse_args()
    work, rows = jobs(arguments.builds, arguments.doubles), defaultdict(list)
    with ProcessPoolExecutor() as pool:
        for (_, kinds), (*row, note) in zip(work, pool.map(trial, work), strict=True):
            for group in (
                ["two faults"] if len(kinds) > 1 else [kinds[0], *["all single faults"] * (kinds[0] != "sound")]
            ):
                rows[group].append(row)
            if arguments.misses and not (row[0] and row[3]):
                print("not named:" if not row[0] else "not cured:", note, flush=True)
    print(f"{'':18} builds  named  ambiguous  cured  after the advised tests  median  slowest")
    for group in [group for group in (*KINDS, "all single faults", "two faults") if group in rows]:
        *counts, times, _ = zip(*rows[group], strict=True)
        print(f"{group:18} {len(times):6} {'{:6} {:10} {:6} {:24}'.format(*map(sum, counts))}", end="")
        print(f" {statistics.median(times):5.1f} s {max(times):6.1f} s")
    print(f"sound builds with a finding: {sum(row[-1][0] for row in rows['sound'])}")
    intervals = [holds for group in ("value", "two faults") for row in rows[group] for holds in row[-1][1]]
    print(f"intervals of wrong values that hold the truth: {sum(intervals)} of {len(intervals)}")


if __name__ == "__main__":
    sys.exit(main())
