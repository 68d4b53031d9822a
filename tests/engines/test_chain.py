"""One ladder, walked in whole complex numbers, beside the same ladder as an ensemble of one."""

import numpy as np
import pytest

import spicegen
from spicegen.engines.builtin.chain import scattering
from spicegen.model.variations import SOURCE

LC = {"order": 3, "center": 7e6, "bw": 4e5}
CRYSTAL = {"order": 4, "bw": 2400, "fs": 9e6, "lm": 0.02, "c0": 4e-12, "qu": 1.2e5}


@pytest.mark.parametrize(
    "options",
    [
        {"family": "lsb", **CRYSTAL, "match": 50, "match_with": "transformer"},
        {"family": "usb", **CRYSTAL, "stray": 1e-12, "cap_q": 1000},
        {"family": "parallel-lc", **LC, "ends": "link", "cap_esl": 1e-9, "coil_c": 1e-12},
        {"family": "bandstop", **LC, "bw": 2e6},
    ],
    ids=lambda options: options["family"],
)
def test_both_walks_agree(options):
    design = spicegen.design(spicegen.Spec(**options, engine="builtin"))
    ladder, f = design.ladder, design.measured.center_hz + design.measured.width * np.linspace(-3, 3, 301)
    in_halves = scattering(ladder, f[:, None], {SOURCE: np.array([ladder.source_ohms])})
    assert np.array(scattering(ladder, f, {})) == pytest.approx(np.array(in_halves)[..., 0], rel=1e-7)
