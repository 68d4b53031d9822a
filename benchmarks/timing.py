"""What the benchmarks share."""

import statistics
import subprocess
import sys
import tempfile
import time

SPICEGEN = [sys.executable, "-m", "spicegen"]


def seconds(function):
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def medians(*functions, runs=7):
    """Median times, taken in turns so that a busy machine slows all alike."""
    rounds = [[seconds(function) for function in functions] for _ in range(runs)]
    return [statistics.median(column) for column in zip(*rounds, strict=True)]


def process(arguments):
    with tempfile.TemporaryDirectory() as folder:
        return subprocess.run(arguments, cwd=folder, check=True, capture_output=True, text=True).stdout
