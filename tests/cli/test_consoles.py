"""No traceback, whatever the program is started from."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import words, write

LC = "design series-lc --order 2 --center 14.1M --bw 400k --qu 200 --engine builtin"
STARTS = {
    "script": "from spicegen.cli.main import main; sys.exit(main())",
    "module": "import runpy; runpy.run_module('spicegen', run_name='__main__')",
}
needs_full_device = pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")


def python(*parts, **settings):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.run([sys.executable, *words(*parts)], text=True, **streams | settings)


@needs_full_device
@pytest.mark.parametrize("line", ["--version", "design --help", LC, f"{LC} --json", "design lsb --json"])
def test_a_full_standard_output(line):
    with open("/dev/full", "w") as full:
        done = python("-m spicegen", line, stdout=full)
    errors = [line for line in done.stderr.splitlines() if not line.startswith("warning:")]
    assert done.returncode == 2 and len(errors) == 1
    assert ("--bw" if "lsb" in line else "standard output: No space") in errors[0]


@needs_full_device
def test_a_full_standard_error_keeps_the_exit_status():
    with open("/dev/full", "w") as full:
        assert python("-m spicegen design lsb", stderr=full).returncode == 2


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("module", ["argparse", "numpy", "spicegen.cli.design", "spicegen.cli.interrupts"])
def test_ctrl_c_during_start_up(start, module):
    code = "import signal, sys; signal.signal(2, signal.default_int_handler)\n"
    code += "class Finder:\n def find_spec(name, *_):\n"
    code += f"  if name == {module!r}: signal.raise_signal(2)\n"
    done = python("-c", [f"{code}sys.meta_path.insert(0, Finder)\n{STARTS[start]}"], LC)
    assert (done.returncode, done.stderr) == (130, "interrupted\n")


def test_accented_names_under_an_ascii_locale():
    env = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    spec = 'family = "series-lc"\norder = 2\ncenter = "14.1MHz"\nbw=4e5\nname="été"\nout = "dé"\nparts_csv = "ç.csv"'
    for line in (f"{LC} --name café", f"run {write('à.toml', spec)}", "yield dé/été.json --trials 20 --cap-tol 1%"):
        done = python("-m spicegen", line, env=env)
        assert done.returncode == 0 and "error" not in done.stderr.lower(), done.stderr
    assert json.loads(Path("café.json").read_text())["name"] == "café"
    assert Path("dé/été.worst.cir").exists() and Path("ç.csv").exists()
