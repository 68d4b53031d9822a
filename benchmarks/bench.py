"""Crystals measured, and boards aligned, through the emulated NanoVNAs."""

import argparse
import math
import operator
import random
import statistics
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import builds
from boards import aligned, measure, on_target
from nanovna import Shell, crystal, obliging

from spicegen.jobs.bench.aligning import align_live
from spicegen.jobs.bench.crystal import measure_crystal
from spicegen.jobs.bench.options import HuntOptions, SweepOptions
from spicegen.jobs.bench.sweep import nobody
from spicegen.jobs.crystals.fit import FitOptions
from spicegen.jobs.diagnose.examination import read_build
from spicegen.jobs.diagnose.model import BuildModel
from spicegen.jobs.diagnose.options import DiagnoseOptions
from spicegen.jobs.diagnose.run import intent_of
from spicegen.jobs.diagnose.tracking import Tracker

MOST_SWEEPS = 60


def one_crystal(seed):
    """From 2 to 25 MHz, with Q from 30,000 to 200,000, and up to 0.3% from its marking."""
    rng = random.Random(seed)
    near, c0 = 2e6 * 12.5 ** rng.random(), rng.uniform(2e-12, 6e-12)
    fs = near * (1 + rng.uniform(-0.003, 0.003))
    lm = rng.uniform(200, 350) / (2 * math.pi * fs) ** 2 / c0
    esr = 2 * math.pi * fs * lm / rng.choice([2e5, rng.uniform(3e4, 2e5)])
    firmware, limit = rng.choice([("dislord", 101), ("dislord", 401), ("old", 101)])
    with Shell(seed=seed, firmware=firmware, limit=limit) as vna, tempfile.TemporaryDirectory() as folder:
        options = HuntOptions(device=vna.port, near=near, out=folder)
        fit, _ = measure_crystal(options, FitOptions(), obliging(vna, crystal(fs, lm, esr, c0)))
    errors = {"fs, Hz": fit.fs_hz - fs, "Lm, %": 100 * (fit.lm_h / lm - 1), "ESR, %": 100 * (fit.esr_ohms / esr - 1)}
    return errors | {"C0, %": 100 * ((fit.c0_f or 0) / c0 - 1), "sweeping, s": vna.seconds}


def hand(build, rng):
    """It turns the part with the longest bar, by 60% to 120% of what the bar shows."""

    def follow(guidance, _=None):
        if turns := [turn for turn in guidance.turns if turn.text]:
            turn = max(turns, key=lambda turn: abs(turn.travel))
            part = build.parts[turn.part]
            value = part["value"] + (turn.best - turn.now) * rng.uniform(0.6, 1.2)
            low, high = part.get("trims", (0, 1))
            part["value"] = min(max(value, low), high)

    return follow


def one_board(seed):
    """The number of sweeps, if it ends in a PASS that is true."""
    build, sweeps = builds.fresh_build(seed), []
    follow = hand(build, random.Random(seed))
    with Shell(list(build.lines()), seed) as vna, tempfile.TemporaryDirectory() as folder:

        def show(guidance, _):
            sweeps.append(guidance)
            if len(sweeps) > MOST_SWEEPS:
                raise TimeoutError
            follow(guidance)
            vna.connected = list(build.lines())

        try:
            result = align_live(build.design, SweepOptions(device=vna.port), DiagnoseOptions(), folder, nobody, show)
        except TimeoutError:
            return "gave up"
    return len(sweeps) if result.passed and on_target(build) else "a false PASS" if result.passed else result.headline


def one_turn(seed, fresh):
    """The times of the first fit, and of the one after a turn, on a board that is fresh or aligned."""
    build, settings = builds.fresh_build(seed), DiagnoseOptions()
    build = build if fresh else aligned(build)
    adjusters = [p for p in build.parts.values() if "trims" in p] or [
        p for p in build.parts.values() if p["kind"] == "inductor"
    ]
    with tempfile.TemporaryDirectory() as folder:
        first = read_build(measure(build, Path(folder, "a.s2p"), seed, four=False), settings)
        random.Random(seed).choice(adjusters)["value"] *= 0.97
        second = read_build(measure(build, Path(folder, "a.s2p"), seed, four=False), settings)
    intent, start = intent_of(build.design, settings, first.ohms), time.process_time()
    tracker = Tracker(BuildModel(intent.assembly, settings, intent.center), intent, first, live=True)
    cold = time.process_time() - start
    if not tracker.follows(second):
        tracker.begin(second)
    return cold, time.process_time() - start - cold


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--crystals", type=int, default=50)
    parser.add_argument("--boards", type=int, default=20)
    parser.add_argument("--seed", type=int, default=30_000, help="it was tuned on lower ones")
    arguments = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(one_crystal, range(arguments.seed, arguments.seed + arguments.crystals)))
        for key in rows[0] if rows else ():
            sizes = [abs(row[key]) for row in rows]
            print(f"{key:12} median {statistics.median(sizes):.3g}, worst {max(sizes):.3g}", flush=True)
        seeds = range(arguments.seed, arguments.seed + arguments.boards)
        for fresh in (True, False) if seeds else ():
            cold, warm = zip(*pool.map(one_turn, seeds, [fresh] * len(seeds)), strict=True)
            quicker = statistics.median(map(operator.truediv, cold, warm))
            print(
                f"{'fresh' if fresh else 'aligned'} boards: a first fit takes {statistics.median(cold):.3f} s", end=" "
            )
            print(f"and the next {statistics.median(warm):.3f} s; the median ratio is {quicker:.1f}", flush=True)
        ends = list(pool.map(one_board, seeds))
    print(f"aligned {sum(isinstance(end, int) for end in ends)} of {len(ends)}; sweeps: {ends}")


if __name__ == "__main__":
    main()
