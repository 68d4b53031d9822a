"""Other ends and couplings, against closed forms."""

import math

import numpy as np
import pytest
from support import values

from spicegen import InputError, Spec, design
from spicegen.designers.couplings import between_nodes
from spicegen.designers.ends import divider
from spicegen.engines.builtin.chain import solve

CENTER = 7.1e6
OMEGA = 2 * math.pi * CENTER
LC = {"family": "parallel-lc", "center": CENTER, "engine": "builtin"}


@pytest.mark.parametrize("farads", [0.05e-12, 0.4e-12, 12e-12])
def test_a_tee_is_its_capacitor_by_the_star_to_delta_rule(farads):
    tee = between_nodes(1, farads, OMEGA, coil_q=None, tee=True)
    left, leg, right = (arm.parts[0].value for arm in tee.arms)
    assert min(left, leg, right) >= 1e-12
    assert left * right / (left + leg + right) / farads == pytest.approx(1)
    assert left * (leg + right) / (left + leg + right) / tee.farads == pytest.approx(1)


@pytest.mark.parametrize(("r0", "rp"), [(50, 2000), (50, 20e3), (200, 5000)])
def test_a_divider_presents_the_resistance_that_the_node_needs(r0, rp):
    made = divider(0, r0, rp, CENTER, 220e-12)
    lower, upper = (arm.parts[0].value for arm in made.arms)
    assert ((1 + lower / upper) ** 2 * r0 + 1 / (r0 * (OMEGA * upper) ** 2)) == pytest.approx(rp)


def test_a_link_loads_its_coil_by_the_mutual_inductance():
    made = design(Spec(**LC, order=2, bw=1e5, qu=1e9, ends="link", core="T50-6", winding_k=0.7, no_iterate=True))
    link, farads = next(part for part in made.ladder.parts if part.kind == "link"), values(made).get("CE1", math.inf)
    henries, ratio = link.coil.value, link.turns[0] / link.turns[1]
    primary = 50 + 1j * OMEGA * henries * ratio**2 - 1j / (OMEGA * farads)
    reflected = (OMEGA * 0.7 * ratio * henries) ** 2 / primary
    assert OMEGA * henries / reflected.real == pytest.approx(math.sqrt(2) * CENTER / 1e5, rel=0.1)


@pytest.mark.parametrize("ends", ["divider", "link", "tap"])
@pytest.mark.parametrize("coupling", ["capacitor", "inductor", "mixed", "tee"])
def test_uncorrected_and_lossless_they_all_give_butterworths_curve(ends, coupling):
    made = design(Spec(**LC, order=3, bw=5e4, qu=1e9, ends=ends, coupling=coupling, no_iterate=True))
    x = np.linspace(-1.5, 1.5, 31)
    assert solve(made.ladder, CENTER + 2.5e4 * x).db == pytest.approx(-10 * np.log10(1 + x**6), abs=0.3)


@pytest.mark.parametrize("family", ["parallel-lc", "series-lc"])
def test_mixed_couplings_even_the_skirts(family):
    def lopsided(coupling):
        made = design(Spec(**LC | {"family": family}, order=7, bw=4e5, coupling=coupling))
        return np.diff(solve(made.ladder, CENTER + np.array([-8e5, 8e5])).db)[0]

    capacitors, coils, mixed = map(lopsided, ("capacitor", "inductor", "mixed"))
    assert capacitors * coils < 0 and abs(mixed) < min(3, abs(capacitors) / 2)


def test_one_coil_cannot_be_tapped_for_both_ends():
    options = {"center": "7.1MHz", "bw": "200kHz", "qu": 200, "ends": "tap"}
    with pytest.raises(InputError, match="a tap for each end"):
        Spec(family="parallel-lc", order=1, **options)
    assert len(design("parallel-lc", order="auto", stop="3dB@+1MHz", **options).ladder.resonators) == 2
