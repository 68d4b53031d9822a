import json
from pathlib import Path

import numpy as np
import pytest

from spicegen import verify


def test_the_wrong_part_is_named_and_both_netlists_are_saved_beside_the_sweep(cli, faulty_build):
    Path("bench").mkdir()
    Path("built.s2p").rename("bench/built.s2p")
    run = cli("diagnose bench/built.s2p --against rx.json --json")
    data = json.loads(run.out)
    assert (run.status, data["explained"]) == (0, True)
    assert [(f["part"], f["fitted"]) for f in data["findings"]] == [("CK2", pytest.approx(47e-12, rel=0.03, abs=0))]
    assert Path(data["fitted_netlist"]) == Path("bench/built.fitted.cir")
    assert Path(data["fixed_netlist"]) == Path("bench/built.fixed.cir")
    assert verify(data["fitted_netlist"]).measured.ripple_db > 3
    assert verify(data["fixed_netlist"], bw=2400, tolerance=0.03, max_ripple=0.5).passed


def test_a_sweep_of_something_else_exits_1_with_a_page_and_no_netlists(cli, faulty_build):
    table = np.loadtxt("built.s2p")
    table[:, 1:5] = [0.2, 0, 0.5, 0]
    np.savetxt("pad.s2p", table, header="Hz S RI R 50")
    run = cli("diagnose pad.s2p --against rx.json --json --report --out there")
    data = json.loads(run.out)
    assert (run.status, data["findings"], data["fitted_netlist"], data["fixed_netlist"]) == (1, [], None, None)
    assert [path.name for path in Path("there").iterdir()] == ["pad.diagnosis.html"]
    assert "rejected fit" in Path(data["report"]).read_text()


def test_the_netlist_that_it_is_diagnosed_against_is_not_overwritten(cli, faulty_build):
    deck = Path("rx.cir").read_text()
    Path("mended.fixed.cir").write_text(deck)
    run = cli("diagnose mended.s2p --against mended.fixed.cir")
    assert run.status == 2
    assert "is an input" in run.err
    assert Path("mended.fixed.cir").read_text() == deck
