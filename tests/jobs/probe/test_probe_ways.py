import pytest
from dense import WIDE
from support import stock_ngspice

from spicegen import Spec, design, probe

LC = {"family": "parallel-lc", "order": 3, "center": 7.1e6, "bw": 2e5, "qu": 200}
K, Q = 0.5**0.5, 1.0


@pytest.mark.parametrize(
    "options",
    [
        LC | {"ends": "divider", "coupling": "tee"},
        LC | {"ends": "link", "coupling": "inductor"},
        LC | {"ends": "tap", "coupling": "mixed", "coil_c": 0.5e-12, "cap_esl": 1e-9},
        LC | {"family": "series-lc", "coupling": "mixed"},
        LC | {"bw": 1e5},
        WIDE | {"order": 3, "ripple": None},
    ],
)
def test_both_engines_find_butterworths_k_and_q(ngspice, options):
    made = design(Spec(**options, engine="builtin"))
    ours, theirs = (probe(made, engine=engine) for engine in ("builtin", "ngspice"))
    assert [c.measured for c in ours.checks] == pytest.approx([c.measured for c in theirs.checks], rel=1e-4)
    assert [end.q for end in theirs.ends] == pytest.approx([Q, Q], rel=0.035)
    assert [pair.k for pair in theirs.couplings] == pytest.approx([K, K], rel=0.01)
    for row in theirs.alignment:
        assert row.frequency_hz == pytest.approx(made.measured.center_hz, abs=0.1 * options["bw"])
    for deck in theirs.decks.values():
        stock_ngspice(deck)
