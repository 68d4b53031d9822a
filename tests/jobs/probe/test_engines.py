import json

import pytest
from support import SECTIONS, XTAL10

from spicegen import Spec, design, probe, save_design


@pytest.mark.parametrize(
    "options",
    [
        *(SECTIONS[section] for section in (5, 7, 9, 11)),
        {"family": "lsb", "order": 4, "bw": 2400, **XTAL10, "match": 50, "stray": 1e-12},
        {"family": "lsb", "order": 3, "bw": 500, "fs": 5e6, "lm": 0.1, "c0": 3e-12, "qu": 1e9},
        {"family": "series-lc", "order": 1, "bw": 2e5, "center": 7e6},
    ],
)
def test_both_engines_read_the_benches_alike(options, ngspice):
    made = design(Spec(**options, engine="builtin"))
    ours, theirs = (probe(made, engine=engine) for engine in ("builtin", "ngspice"))
    assert (ours.engine, theirs.engine) == ("builtin", "ngspice") and ours.decks == theirs.decks
    assert [c.measured for c in ours.checks] == pytest.approx([c.measured for c in theirs.checks], rel=1e-4)
    assert [e.probe_loss_db for e in ours.ends] == pytest.approx([e.probe_loss_db for e in theirs.ends], abs=1e-3)


def test_it_works_without_ngspice_and_says_so(cli, no_ngspice):
    path = save_design(design(Spec(**SECTIONS[5])))
    done = cli("probe --json", path)
    assert done.status == 0 and json.loads(done.out)["engine"] == "builtin" and "built-in engine" in done.err
    chosen = cli("probe --engine builtin", path)
    assert chosen.status == 0 and "(builtin)" in chosen.out and "built-in engine" not in chosen.err
    assert cli("probe --engine ngspice", path).status == 3
