"""Wrong settings are named, and no candidate is left untried."""

import shutil

import pytest
from support import SECTIONS, write

from spicegen import SimulatorError, Spec, design
from spicegen.engines.ngspice import driver, locate
from spicegen.engines.ngspice.doctor import check_up


@pytest.mark.parametrize("wrong", ["missing/ngspice", ".", shutil.which("true")])
def test_a_wrong_program_is_named(no_ngspice, monkeypatch, wrong):
    monkeypatch.setenv("SPICEGEN_NGSPICE", wrong)
    assert "SPICEGEN_NGSPICE " in check_up().problem
    assert "SPICEGEN_NGSPICE " in design(Spec(**SECTIONS[4])).warnings[0]


def test_doctor_names_a_wrong_program_even_when_the_library_works(ngspice, monkeypatch):
    monkeypatch.setenv("SPICEGEN_NGSPICE", "missing")
    found = check_up()
    assert found.passed and found.warnings == ("SPICEGEN_NGSPICE is missing, which is not a program that can be run",)


def test_a_wrong_library_is_named(ngspice, monkeypatch):
    monkeypatch.setenv("SPICEGEN_NGSPICE_LIBRARY", "missing.so")
    found = check_up()
    assert found.route == "program" and "missing.so, which SPICEGEN_NGSPICE_LIBRARY names" in found.warnings[0]
    monkeypatch.setenv("SPICEGEN_NGSPICE", "missing")
    with pytest.raises(SimulatorError, match=r"SPICEGEN_NGSPICE_LIBRARY names.*SPICEGEN_NGSPICE is missing"):
        driver.find_ngspice()


def test_every_library_is_tried(ngspice, monkeypatch):
    good, bad = locate.find_library(), str(write("libngspice.so", "not a library").resolve())
    monkeypatch.setattr(driver, "find_libraries", lambda: (bad, good))
    monkeypatch.setattr(driver, "_loaded", set())
    found = check_up()
    assert (found.route, found.library) == ("shared library", good) and bad in found.warnings[0]
