"""The decks in netlists/ give the same response in neospice as in the stock ngspice program."""

import importlib
import importlib.util
import os
import re
import subprocess

import numpy as np
import pytest
from support import ROOT, write

DECKS = sorted(path for path in (ROOT / "netlists").glob("*.cir") if not path.name.endswith(".ltspice.cir"))
WRITE_OUT = ".control\nrun\nset numdgt=15\nwrdata out.txt v(out)\nquit\n.endc\n.end\n"


@pytest.fixture
def neospice():
    if not importlib.util.find_spec("neospice"):
        (pytest.fail if os.environ.get("SPICEGEN_REQUIRE_TOOLS") else pytest.skip)("neospice is not installed")
    return importlib.import_module("neospice")


@pytest.mark.parametrize("path", DECKS, ids=lambda path: path.name)
def test_both_simulators_give_one_response(ngspice, neospice, capfd, path):
    circuit = re.sub(r"(?ms)^\.control$.*^\.endc\n|^\.print .*?\n|^\.end\n", "", path.read_text())
    subprocess.run(["ngspice", "-b", "-n", write("deck.cir", circuit + WRITE_OUT)], capture_output=True, check=True)
    frequency, real, imaginary = np.loadtxt("out.txt").T

    simulator = neospice.Simulator()
    other = simulator.run(simulator.parse(circuit + ".end\n")).ac
    assert "skipping" not in capfd.readouterr().err
    assert len(frequency) > 3000
    np.testing.assert_allclose(other.frequency, frequency, rtol=1e-12)
    np.testing.assert_allclose(other.voltage("out"), real + 1j * imaginary, rtol=1e-5)
