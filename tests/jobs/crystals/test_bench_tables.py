"""Tables of what was read at the bench: G3UUR frequencies, loaded Q, and numbers grouped by spaces."""

import math
import random
from pathlib import Path

import pytest

from spicegen import InputError, design, read_batch

DATA = Path(__file__).parents[2] / "data/tables"


def table(heading, rows):
    Path("a.csv").write_text("\n".join([heading, *(",".join(map(str, row)) for row in rows)]), encoding="utf-8")
    return "a.csv"


def running(fs, lm, c0, load):
    return fs * math.sqrt(1 + 1 / ((math.tau * fs) ** 2 * lm) / (c0 + load))


@pytest.mark.parametrize(
    ("heading", "cells", "options"),
    [
        ("F closed (Hz),F open (Hz)", lambda a, b: (a, b), {"cs": "33p", "c0": "4p", "c_osc": "470p"}),
        ("F1,F2", lambda a, b: (b / 1e6, a / 1e6), {"cs": "33p", "c0": "4p", "c_osc": "470p"}),
        ("Freq,Δf,C0", lambda a, b: (a, b - a, 4), {"cs": "33p", "c_osc": "470p"}),
        ("F,F open,Cs,C0,Cosc", lambda a, b: (a, b, 33, 4, 470), {}),
        ("F,Shift,Cs (pF),C0,Cosc", lambda a, b: (a, b - a, 33, 4, 470), {}),
    ],
)
def test_g3uur_readings_give_back_the_crystals(heading, cells, options):
    pick = random.Random(heading)
    bag = [(9e6 + pick.uniform(-50, 50), pick.uniform(0.019, 0.021)) for _ in range(6)]
    rows = [cells(*(running(*c, 4e-12, load) for load in (235e-12, 1 / (1 / 235e-12 + 1 / 33e-12)))) for c in bag]
    batch = read_batch(table(heading, rows), **options)
    assert not batch.warnings and not batch.unused_columns
    for crystal, (fs, lm) in zip(batch.crystals, bag, strict=True):
        assert crystal.fs_hz == pytest.approx(fs, abs=0.01) and crystal.lm_h == pytest.approx(lm, rel=1e-6)


@pytest.mark.parametrize("name", ["g3uur_table.csv", "g3uur_f1_f2.csv"])
def test_g3uur_tables_say_what_they_lack(name):
    batch = read_batch(DATA / name, cs="33p", c0="4p")
    assert len(batch.crystals) == 4 and len(batch.warnings) == 1 and "--c-osc" in batch.warnings[0]
    assert batch.crystals[0].cm_f == pytest.approx(2 * 37e-12 * 2200 / 9000850, rel=1e-3, abs=0)
    with pytest.raises(InputError, match=r"need --cs: run `spicegen crystal batch .* --csv"):
        design("lsb", order=3, bw="2k", crystals=DATA / name, c0="4p", qu=1e5)
    assert "lies above it" in read_batch(DATA / name, lm="20m").warnings[0]


def test_a_swapped_pair_is_left_out():
    batch = read_batch(table("closed,open", [(9000850, 9003050), (9003050, 9000850)]), cs="33p", c0="4p", c_osc="1n")
    assert len(batch.crystals) == 1 and "row 3: opening the switch" in batch.warnings[0]


def test_a_q_that_is_fs_over_the_width_is_loaded():
    for options, esr in (({}, 12), ({"r0": 50}, 12), ({"r0": 12.5}, 87)):
        batch = read_batch(DATA / "loaded_q.csv", **options)
        assert batch.crystals[0].esr_ohms == pytest.approx(esr, abs=0.1)
        assert any("50 Ω each" in warning for warning in batch.warnings) == (not options)
    assert "check --r0" in read_batch(DATA / "loaded_q.csv", r0=75).warnings[0]


@pytest.mark.parametrize(
    ("heading", "row", "options"),
    [
        ("fs,Loaded Q,Lm", (30567, 20), {"r0": 12.5}),
        ("fs,Q,Lm", (30567, 20), {"r0": 12.5}),
        ("fs,BW,ESR", (294.4, 12), {"r0": 12.5}),
        ("fs,F1,F2,ESR", (8999852.8, 9000147.2, 12), {"r0": 12.5}),
        ("fs,BW,Q,ESR", (891.3, 10098, 12), {"r0": 50}),
        ("fs,BW,Q,Lm", (891.3, 94248, 20), {}),
        ("fs,QL,Qu,Lm", (10098, 94248, 20), {}),
    ],
)
def test_loaded_and_unloaded_q_give_the_same_crystal(heading, row, options):
    batch = read_batch(table(heading, [(9000000, *row)]), **options)
    assert (batch.crystals[0].lm_h, batch.crystals[0].esr_ohms) == pytest.approx((0.02, 12), rel=1e-3)
    assert not batch.warnings


def test_a_fixture_is_not_guessed_where_50_ohms_does_not_fit_or_lm_hangs_on_it():
    for heading, row in (("fs,QL,Lm", (30567, 20)), ("fs,BW,ESR", (891, 12))):
        with pytest.raises(InputError, match="without the fixture's --r0"):
            read_batch(table(heading, [(9000000, *row)]), c0="4p").usable()
    assert "--r0 50" in read_batch(table("fs,Q,Lm", [(9000000, 10098, 20)])).warnings[0]


@pytest.mark.parametrize("space", " \xa0\u202f\u2009")
def test_digits_grouped_by_spaces(space):
    expected = [8998512.5, 8998540, 8998471.5, 8998555]
    assert [c.fs_hz for c in read_batch(DATA / "nbsp_thousands.xlsx").crystals] == expected
    numbers = [f"{fs:,}".replace(",", space).replace(".", ",") for fs in expected]
    for heading, form in (("id;fs", "a;{}"), ("fs (Hz)", "{}"), ("", "{}"), ("fs\tLm", "{} Hz\t20,15")):
        assert [c.fs_hz for c in read_batch(table(heading, [[form.format(n)] for n in numbers])).crystals] == expected
