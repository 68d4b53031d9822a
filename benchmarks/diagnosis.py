"""`diagnose` and `align` on simulated boards. Each cure is made on the true board, by an unsteady hand."""

import argparse
import os
import random
import statistics
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import builds
from boards import measure, on_target, with_fixes

import spicegen

SEED = 1_000_000
"""The fit was tuned on lower ones."""
KINDS = [kind for kinds in builds.FAULTS.values() for kind in kinds]


def names(finding, build):
    """A bridge across one part lies across all that are in parallel with it."""
    ((kind, parts, quantity),), nodes = build.faults, {name: (p["a"], p["b"]) for name, p in build.parts.items()}
    parts = [name for name in nodes if nodes[name] == nodes[parts[0]]] if kind == "short" else parts
    wanted = kind if kind in ("open", "short", "swap") else "off"
    return finding.part in parts and finding.kind == wanted and quantity in (None, finding.quantity)


def trial(job):
    """A sound board is accused by any finding, but for a coupling between coils where it does miss its targets."""
    seed, kind, wide = job
    build, rng = builds.random_build(seed, [kind], *[builds.WIDE] * wide), random.Random(seed)
    with tempfile.TemporaryDirectory() as folder:
        path, start = measure(build, Path(folder, "a.s2p"), seed), time.process_time()
        first = spicegen.diagnose(path, against=build.design)
        row = {"seconds": time.process_time() - start}
        cured, ends = with_fixes(build, first.fixes, rng)
        row["cured"] = on_target(cured, ends)
        if first.cured and all(check.passed for check in first.cured.checks) and (first.fixes or not first.marginal):
            row["promise broken"] = not row["cured"]
        if build.faults and any(f.alternative and names(f, build) for f in first.findings):
            cured, ends = with_fixes(build, first.alternative_fixes or first.fixes, rng)  # the advised test tells
            row["cured"] = on_target(cured, ends)
        if not row["cured"] and ends == build.ends:
            again = spicegen.diagnose(measure(cured, path, seed + 1), against=build.design)
            row["cured"] = on_target(*with_fixes(cured, again.fixes, rng))
    if build.faults:
        row["named first"] = any(names(finding, build) for finding in first.findings[:1])
        row["named"] = any(names(finding, build) for finding in first.findings)
    else:
        row["accused"] = any(f.quantity != "coupling" or on_target(build) for f in first.findings)
    said = [line.text for line in (*first.findings, *first.fixes)]
    return row, f"{build.design.title} {build.faults}: {first.headline} {said}"


def alignment(job):
    """Aligned means that by the fourth sweep the verdict is PASS or MARGINAL, and the true board is on
    target.
    """
    seed, _, wide = job
    build, rng, sweeps = builds.fresh_build(seed, *[builds.WIDE] * wide), random.Random(seed), []
    couplings = build.couplings
    with tempfile.TemporaryDirectory() as folder:
        for count in range(4):
            sweeps.append(measure(build, Path(folder, f"{count}.s2p"), 10 * seed + count, four=False))
            start = time.process_time()
            step = spicegen.align(build.design, *sweeps)
            seconds = time.process_time() - start
            if step.passed or step.needs_parts or not step.fixes:
                break
            build, _ = with_fixes(build, step.fixes, rng)
    said = f"{build.design.title}: sweep {len(sweeps)}, {step.headline} {[fix.text for fix in step.fixes]}"
    aligned = (step.passed or step.doubtful) and on_target(build)
    row = {"aligned": aligned, "true PASS": aligned and step.passed, "false PASS": step.passed and not aligned}
    row["coils left in place"] = build.couplings == couplings
    return row | {"seconds": seconds}, said


def jobs(count, first=0):
    """Each fault in turn, with a sound build and a fresh one between them. Then the same of the wide families."""
    turns = [
        (kind, wide)
        for wide, faults in ((False, KINDS[1:]), (True, [*builds.FAULTS["any"][1:], *builds.FAULTS["coils"]]))
        for i, fault in enumerate(faults)
        for kind in (fault, *["sound", "fresh"] * (i % (3 if wide else 2) == 0))
    ]
    return [(first + i, *turns[i % len(turns)]) for i in range(count)]


def work(job):
    return (alignment if job[1] == "fresh" else trial)(job)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--builds", type=int, default=360)
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--misses", action="store_true", help="list the builds that went wrong")
    arguments = parser.parse_args()
    every, groups = jobs(arguments.builds, arguments.seed), defaultdict(lambda: defaultdict(list))
    with ProcessPoolExecutor() as pool:
        for job, (row, note) in zip(every, pool.map(work, every), strict=True):
            for group in (
                job[1],
                *["any one fault"] * (job[1] in KINDS[1:]),
                *["all diagnoses"] * (job[1] in KINDS),
                *["wide families"] * job[2],
            ):
                for key, value in row.items():
                    groups[group][key].append(value)
            wrong = [key for key, value in row.items() if value is (key in ("accused", "promise broken", "false PASS"))]
            if arguments.misses and wrong:
                print(job, wrong, note, flush=True)
    for group in [
        group for group in (*KINDS, "any one fault", "all diagnoses", "fresh", "wide families") if group in groups
    ]:
        seconds = groups[group].pop("seconds")
        counts = ", ".join(f"{key} {sum(values)}/{len(values)}" for key, values in sorted(groups[group].items()))
        print(f"{group:14} {counts}; median {statistics.median(seconds):.1f} s, slowest {max(seconds):.1f} s")


if __name__ == "__main__":
    main()
