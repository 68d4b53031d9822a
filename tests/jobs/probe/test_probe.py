import json
import math
import subprocess

import pytest
from support import SECTIONS, XTAL5, XTAL10

from spicegen import InputError, Spec, design, probe, save_design

pytestmark = pytest.mark.usefixtures("ngspice")


def first_pass(section, **changes):
    return design(Spec(no_iterate=True, **SECTIONS[section] | changes))


@pytest.mark.parametrize("probe_cap", [None, "0.1pF"])
def test_section_5(probe_cap):
    result = probe(first_pass(5), probe_cap=probe_cap)
    assert result.couplings[1].peak_spacing_hz == pytest.approx(108.2e3, rel=0.03)
    assert result.ends[0].loaded_q == pytest.approx(19.1, rel=0.03)
    assert [row.frequency_hz for row in result.alignment] == pytest.approx([5e6] * 4, abs=200)
    assert result.passed and not result.warnings


@pytest.mark.parametrize(
    "options",
    [
        *(SECTIONS[section] for section in (7, 9, 11)),
        {"family": "lsb", "order": 4, "shape": "qer", "bw": 2400, **XTAL10},
        {"family": "lsb", "order": 3, "shape": "bessel", "bw": 1500, **XTAL10},
        {"family": "usb", "order": 1, "bw": 1000, **XTAL10},
        {"family": "series-lc", "order": 1, "bw": 2e5, "center": 7e6},
        {"family": "parallel-lc", "order": 1, "bw": 2e5, "center": 7e6},
    ],
)
def test_every_family_shows_its_k_and_q(options):
    assert probe(design(Spec(**options))).passed


def test_lsb_meshes_resonate_where_the_paper_says_once_c0_is_gone():
    rows = probe(first_pass(9, c0=0)).alignment
    assert [row.frequency_hz - 5e6 for row in rows] == pytest.approx([744.861] * 4, abs=0.1)
    assert [(row.neighbours, row.adjust) for row in rows[:2]] == [("open 2", ()), ("open 1 and 3", ("CT2",))]


def test_heavy_probes_are_warned_of():
    assert "probes load the circuit" in probe(first_pass(5), probe_cap="20p").warnings[0]


def test_a_wrong_capacitor_fails_its_bench_and_shifts_its_nodes(cli):
    path = save_design(first_pass(5))
    data = json.loads(path.read_text())
    next(part for part in data["components"] if part["name"] == "CK2")["value"] *= 1.3
    path.write_text(json.dumps(data))
    done = cli("probe", path, "--json")
    result = json.loads(done.out)
    assert done.status == 1 and [check["name"] for check in result["checks"] if not check["passed"]] == ["k2-3"]
    assert result["alignment"][1]["frequency_hz"] == pytest.approx(5e6 / math.sqrt(1 + 0.3 * 0.541 / 25), abs=200)
    for deck in result["netlists"]:
        stock = subprocess.run(["ngspice", "-b", deck], capture_output=True, text=True, check=True)
        assert "vdb(out)" in stock.stdout and "singular" not in stock.stderr


def test_a_notch_cannot_be_probed():
    with pytest.raises(InputError, match="band-pass"):
        probe(design("notch", **XTAL5))


SSB = {"family": "lsb", "order": 6, "ripple": 0.1, "bw": 2400, "fs": 9e6, "lm": 0.02, "c0": 4e-12, "qu": 120e3}


@pytest.mark.parametrize(
    "options",
    [
        SSB | {"series": "E24"},
        SSB | {"series": "E12", "pairs": True, "match": 50},
        SSB | {"series": "E12", "order": 4, "r0": 600, "stray": 2e-12},
        SSB | {"series": "E24", "order": 4, "shape": "qer", "ripple": None},
        {"family": "lsb", "order": 5, "bw": 2400, "crystals": "bag.csv", "series": "E24"},
        {"family": "lsb", "order": 5, "bw": 2400, "crystals": "bag.csv"},
        SECTIONS[5] | {"series": "E24"},
        SECTIONS[7] | {"series": "E24", "pairs": True},
        SECTIONS[11] | {"series": "E24"},
        SSB | {"series": "E12", "pairs": True, "ripple": None, "stray": 1.5e-12},
        SSB | {"family": "usb", "series": "E12", "ripple": None, "bw": 1800},
    ],
)
def test_stock_parts_are_judged_as_fitted(readers_files, options):
    assert probe(design(Spec(**options)), tolerance="3%").passed


def test_a_stock_capacitors_k_is_in_inverse_proportion_to_it():
    """A mesh's coupling is its shunt capacitor's reactance."""
    result = design(Spec(**SSB, series="E24"))
    farads = [part.value for part in result.ladder.capacitors if part.role == "coupling"]
    scale = 4 * math.pi**2 * 9e6 * 0.02 * result.iterations[-1].design_bandwidth_hz
    couplings = probe(result).couplings
    assert [pair.design_k for pair in couplings] == pytest.approx([1 / (scale * c) for c in farads], rel=5e-3)
    assert tuple(pair.prototype_k for pair in couplings) == result.prototype.k


def test_an_edited_stock_capacitor_still_shows_as_wrong():
    path = save_design(design(Spec(**SSB, series="E24")))
    data = json.loads(path.read_text())
    next(part for part in data["components"] if part["name"] == "CK3")["value"] *= 1.5
    path.write_text(json.dumps(data))
    result = probe(path)
    assert "k3-4" in [check.name for check in result.checks if not check.passed] and "edited" in result.warnings[0]
