"""This tree beside a release (default 496a230): how many times as fast, in process and as a command."""

import compileall
import io
import json
import os
import shutil
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

from boards import measure
from builds import random_build
from diagnosis import SEED, jobs
from timing import SPICEGEN, seconds

RELEASE = sys.argv[1] if sys.argv[1:] else "496a230"
ROOT = Path(__file__).resolve().parents[1]
FOLDERS = ("spicegen", "templates")

SSB = {"family": "lsb", "order": 8, "ripple": 0.1, "bw": 2400, "fs": 9e6, "lm": 0.02, "c0": 4e-12, "qu": 120e3}
DESIGNS = {
    "a design, in ngspice": (SSB | {"engine": "ngspice"}, 9),
    "a design, built-in solver": (SSB | {"engine": "builtin"}, 9),
    "E24 singles": (SSB | {"series": "E24"}, 9),
    "E12 pairs": (SSB | {"series": "E12", "pairs": True}, 9),
}
"""Each with its number of runs."""
REFUSALS = {
    "too wide": SSB | {"bw": 12e3},
    "wrong termination": SSB | {"r0": 50},
    "too low a Q": SSB | {"bw": 200, "qu": 15e3},
    "usb centre": SSB | {"family": "usb", "center": 9.016e6, "r0": 1000},
    "LC, too large a coil": {"family": "parallel-lc", "order": 3, "center": 7e6, "bw": 1e6, "l": 50e-6},
    "LC, too low a Q": {"family": "series-lc", "order": 5, "center": 7e6, "bw": 20e3, "qu": 100},
}

WORKER = """
import json, sys, time
import spicegen

for line in sys.stdin:
    for name, module in list(sys.modules.items()):  # a run must not profit from the one before
        for cached in vars(module).values() if name.startswith("spicegen.designers") else ():
            getattr(cached, "cache_clear", int)()
    options = json.loads(line)
    start, refused, sweep = time.perf_counter(), False, options.pop("sweep", None)
    try:
        design = spicegen.design(spicegen.Spec(**options))
    except spicegen.UnbuildableError:
        refused = True
    if sweep:
        start = time.perf_counter()
        spicegen.diagnose(sweep, against=design)
    print(json.dumps([time.perf_counter() - start, refused]), flush=True)
"""


class Side:
    """One version, in a folder of its own with its bytecode, and a process that has it loaded."""

    def __init__(self, folder):
        compileall.compile_dir(folder / "spicegen", quiet=1)
        (folder / "work").mkdir()
        settings = {"PYTHONPATH": str(folder), "OPENBLAS_NUM_THREADS": "1", "XDG_STATE_HOME": str(folder / "state")}
        self.place = {"cwd": folder / "work", "env": os.environ | settings, "text": True}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.worker = subprocess.Popen([sys.executable, "-c", WORKER], **pipes, **self.place)
        self.design(SSB | {"engine": "ngspice"}, False)

    def design(self, options, refused):
        print(json.dumps(options), file=self.worker.stdin, flush=True)
        taken, outcome = json.loads(self.worker.stdout.readline())
        assert outcome == refused, options
        return taken

    def command(self, words, status):
        def run():
            done = subprocess.run([*SPICEGEN, *words], capture_output=True, check=False, **self.place)
            assert done.returncode == status, done.stderr

        return seconds(run)

    def close(self):
        self.worker.communicate()


def extract(folder):
    try:
        archive = subprocess.run(["git", "archive", RELEASE, *FOLDERS], cwd=ROOT, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        sys.exit(f"There is no history here with commit {RELEASE}: run this in a full git clone.")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")


def report(title, sides, runs, method, *arguments):
    """Medians, taken in turns so that a busy machine slows both alike."""
    show(title, [[method(side, *arguments) for side in sides] for _ in range(runs)])


def show(title, rounds):
    then, now = (statistics.median(column) for column in zip(*rounds, strict=True))
    print(f"{title:44} {then * 1e3:8.0f} {now * 1e3:8.0f} {then / now:6.2f}", flush=True)


def diagnoses(sides, folder):
    """Of the first boards of `diagnosis.py`, in the families that every release has."""
    times = []
    for seed, kind, _ in [job for job in jobs(72, SEED) if job[1] != "fresh" and not job[2]]:
        build = random_build(seed, [kind])
        options = build.design.spec.to_options() | {"sweep": str(measure(build, Path(folder, "a.s2p"), seed))}
        times.append([side.design(options, False) for side in sides])
    show(f"a diagnosis, the median of {len(times)} boards", times)


def command_line(options):
    flags = [word for name, value in options.items() if name != "family" for word in (f"--{name}", str(value))]
    return ["design", options["family"], *flags]


def main():
    start = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        then, now = Path(folder, "release"), Path(folder, "now")
        extract(then)
        for name in FOLDERS:
            shutil.copytree(ROOT / name, now / name, symlinks=True, ignore=shutil.ignore_patterns("__pycache__"))
        sides = [Side(then), Side(now)]
        print(f"{'milliseconds':44} {RELEASE:>8} {'now':>8} {'ratio':>6}")
        for title, (options, runs) in DESIGNS.items():
            report(title, sides, runs, Side.design, options, False)
        for title, options in REFUSALS.items():
            report(f"refused: {title}", sides, 9, Side.design, options, True)
        report("a design, as a command", sides, 15, Side.command, command_line(SSB | {"name": "ssb"}), 0)
        for title in ("too wide", "usb centre"):
            report(f"refused: {title}, as a command", sides, 9, Side.command, command_line(REFUSALS[title]), 2)
        for trials in ("200000", "1000000"):
            report(f"yield of {trials} trials", sides, 5, Side.command, ["yield", "ssb.json", "--trials", trials], 0)
        for word in ("--version", "--help"):
            report(word, sides, 5, Side.command, [word], 0)
        diagnoses(sides, folder)
        for side in sides:
            side.close()
    print(f"The run took {time.perf_counter() - start:.0f} s.")


if __name__ == "__main__":
    main()
