import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import crystal_sweep, sample

from spicegen import InputError, fit_crystal, read_batch


@settings(max_examples=30)
@given(
    fs=st.floats(2e6, 25e6),
    cm=st.floats(10e-15, 25e-15),
    esr=st.floats(6, 60),
    c0=st.floats(2.5e-12, 6e-12),
    suffix=st.sampled_from(["s2p", "s1p"]),
    ohms=st.sampled_from([12.5, 50]),
)
def test_fits_to_noisy_sweeps(tmp_path_factory, fs, cm, esr, c0, suffix, ohms):
    lm, gap = 1 / ((2 * np.pi * fs) ** 2 * cm), fs * cm / (2 * c0)
    path = tmp_path_factory.mktemp("fit") / f"x.{suffix}"
    fit = fit_crystal(crystal_sweep(path, fs, lm, esr, c0, (-0.3 * gap, 1.2 * gap), ohms), r0=ohms)
    assert fit.fs_hz == pytest.approx(fs, abs=2)
    assert fit.lm_h == pytest.approx(lm, rel=0.01) and fit.esr_ohms == pytest.approx(esr, rel=0.03)
    assert fit.c0_f == pytest.approx(c0, rel=0.02, abs=0) and fit.residual < 0.02


def test_a_narrow_span_cannot_tell_c0():
    fit = fit_crystal(crystal_sweep("x.s2p", 5e6, 0.1, 30, 3.3e-12, (-150, 150)))
    assert fit.c0_f is None and "C0 cannot be told" in fit.warnings[0] and fit.lm_h == pytest.approx(0.1, rel=0.01)


def test_a_sweep_beside_the_resonance_is_refused():
    with pytest.raises(InputError, match="no resonance"):
        fit_crystal(crystal_sweep("x.s2p", 5e6, 0.1, 30, 3.3e-12, (-9000, -2000)))


def test_many_sweeps_make_a_table_that_batch_reads(cli):
    files = [crystal_sweep(f"={n}.s2p", 5e6 + 10 * n, 0.1, 30, 3.3e-12, (-1000, 9000)) for n in range(3)]
    done = cli("crystal fit --json --csv bag.csv missing.s2p", *files)
    assert done.status == 2 and len(json.loads(done.out)["crystals"]) == 3
    for n, crystal in enumerate(read_batch("bag.csv").usable()):
        assert crystal.id == f"={n}" and crystal.fs == pytest.approx(5e6 + 10 * n, abs=0.5)
        assert (crystal.lm, crystal.esr, crystal.c0) == pytest.approx((0.1, 30, 3.3e-12), rel=0.01, abs=0)


def test_builders_sweeps():
    fit = fit_crystal(sample("sweeps/overtone_crystal_repeated_rows.s2p"))
    assert (fit.fs_hz, fit.peak_hz, fit.null_hz) == pytest.approx((10003990, 10003990, 10004650), abs=30)
    assert "fits badly" in " ".join(fit.warnings)
    with pytest.raises(InputError, match="no resonance found"):
        fit_crystal(sample("sweeps/vnaj_no_resonance.csv"))
