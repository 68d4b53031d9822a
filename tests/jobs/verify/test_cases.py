"""Each deck in data/netlists states its right result in a comment."""

import re

import pytest
from support import ROOT

from spicegen import verify

DECKS = sorted(path for path in (ROOT / "tests/data/netlists").iterdir() if path.suffix != ".lib")


@pytest.mark.parametrize("engine", ["ngspice", "builtin"])
@pytest.mark.parametrize("path", DECKS, ids=lambda path: path.stem)
def test_the_stated_result(ngspice, path, engine):
    result, stated = verify(path, engine=engine), re.search(r"right.*", path.read_text())[0]
    measured, gain = result.measured, "gain" in stated or path.stem == "no_load"
    figures = {
        r"bandwidth ([\d.]+) Hz": (measured.bandwidth_hz, {"rel": 3e-4}),
        r"centre ([\d.]+) Hz": (measured.center_hz, {"rel": 1e-4}),
        r"(?:loss|gain) ([\d.]+) dB": (measured.insertion_loss_db, {"abs": 0.006}),
        r"peak at ([\d.]+) MHz": (measured.peak_hz / 1e6, {"abs": 0.002}),
        r"([\d.]+) MHz wide": ((measured.bandwidth_hz or 0) / 1e6, {"abs": 0.002}),
        r"-3 dB at ([\d.]+) MHz": ((measured.anchor or 0) / 1e6, {"abs": 0.001}),
        r"-3 dB at ([\d.]+) Hz": (measured.anchor, {"abs": 1}),
    }
    found = [
        (got, pytest.approx(float(m[1]), **close))
        for text, (got, close) in figures.items()
        if (m := re.search(text, stated))
    ]
    assert found and [got for got, _ in found] == [wanted for _, wanted in found]
    assert result.engine == engine and ("voltage gain" in str(result)) == gain == (
        "insertion loss, " not in str(result)
    )
