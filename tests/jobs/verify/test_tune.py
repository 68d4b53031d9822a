import math
import subprocess
import sys

import pytest
from support import ROOT, write

from spicegen import InputError, tune, verify

pytestmark = pytest.mark.usefixtures("ngspice")

DECK = "*\nV1 s 0 AC 1\nR1 s a 50\nL1 a m {h}\nC1 m b {c}\nRL b 0 50\n"
BOUNDS = {"h": ("10u", "1m"), "c": (1e-13, 1e-10)}
TARGETS = {"bw": "100k", "center": "7M"}


@pytest.mark.parametrize(
    ("name", "text"),
    [("a.cir", DECK + ".param H = 2 * 10u c=3p ; start\n"), ("a.cir.j2", DECK.replace("{", "{{ ").replace("}", " }}"))],
)
def test_tuning_finds_the_closed_form(name, text):
    tuned = tune(write(name, text), BOUNDS, **TARGETS)
    assert tuned.passed and tuned.values["h"] == pytest.approx(100 / (2 * math.pi * 1e5), rel=0.0101)
    assert verify(write("out.cir", tuned.netlist), **TARGETS).passed


def test_bounds_hold_and_are_named_when_they_bind():
    tuned = tune(write("a.cir", DECK + ".param h=20u c=3p"), BOUNDS | {"h": ("10u", "50u")}, max_runs=60, **TARGETS)
    assert not tuned.passed and tuned.at_bounds == ("h",) and tuned.values["h"] <= 50e-6


def test_an_unknown_parameter_gets_a_suggestion():
    with pytest.raises(InputError, match="did you mean ctune"):
        tune(ROOT / "examples/double_tuned.cir", {"ctun": (1, 2)}, **TARGETS)


def test_the_worked_example():
    subprocess.run([sys.executable, ROOT / "examples/tune_netlist.py"], check=True)
    assert verify("double_tuned.tuned.cir", center="7.15M", bw="350k", max_ripple=0.2).passed
