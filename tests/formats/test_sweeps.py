import numpy as np
import pytest
from support import write

from spicegen import InputError, verify

# A series resonator, 10 MHz, with 10 Ω of loss.
HENRIES, LOSS = 20e-6, 10.0
F = np.linspace(7e6, 14e6, 1401)
Z = LOSS + 2j * np.pi * HENRIES * (F - 1e14 / F)
S21, S11 = 100 / (100 + Z), Z / (100 + Z)
DB, DEG = 20 * np.log10(abs(S21)), np.degrees(np.angle(S21))


def rows(*columns, separator=" "):
    return "".join(separator.join(f"{value:.10g}" for value in row) + "\n" for row in zip(*columns, strict=True))


def parts(*waves):
    return [part for wave in waves for part in (wave.real, wave.imag)]


def check(name, content, ohms=50, **options):
    result = verify(write(name, content), **options)
    assert result.measured.bandwidth_hz == pytest.approx((2 * ohms + LOSS) / (2 * np.pi * HENRIES), rel=1e-4)
    assert result.measured.insertion_loss_db == pytest.approx(20 * np.log10(1 + LOSS / 2 / ohms), abs=1e-4)
    return result


FULL = rows(F, *parts(S11, S21, S21, S11))
V2 = "[Version] 2.0\n# Hz S RI R 50\n[Number of Ports] 2\n[Two-Port Data Order] 21_12\n[Network Data]\n"
FILES = {
    "plain.s2p": "# HZ S RI R 50\n" + FULL,
    "commas.S2P": "Exported by my analyser\n# HZ S RI R 50\n" + FULL.replace(".", ","),
    "backwards.s2p": "# hz s ri r 50\n" + "".join(reversed(FULL.splitlines(keepends=True) * 2)),
    "wide.s2p": ("! µ\n# HZ S RI R 50\n" + FULL).replace("\n", "\r\n").encode("utf-16"),
    "two.ts": V2 + FULL + "[End]\n",
    "vnaj.csv": "Frequency(Hz),Transmission Loss(dB),Phase(deg),SWR\n" + rows(F, DB, DEG, 0 * F, separator=","),
    "german.csv": "Filter 1\n\nFrequenz [MHz];S21 [dB]\n" + rows(F / 1e6, DB, separator=";").replace(".", ","),
    "loss.csv": "Freq (kHz)\tInsertion loss\n" + rows(F / 1e3, -DB, separator="\t"),
    "parts.csv": "!CSV\nBEGIN CH1\nfreq[Hz];re:Trc1_S21;im:Trc1_S21;\n" + rows(F, *parts(S21), separator=";") + "END",
    "units.csv": "Frequency,S21\nMHz,dB\n" + rows(F / 1e6, DB, separator=","),
    "bare.txt": rows(F, DB),
}


@pytest.mark.parametrize("name", FILES)
def test_files_as_analysers_save_them(name):
    check(name, FILES[name])


def test_renormalising_says_when_it_assumes_symmetry():
    assert not check("full.s2p", FILES["plain.s2p"], ohms=200, r0=200).warnings
    nano = "# HZ S RI R 50\n" + rows(F, *parts(S11, S21, 0 * Z, 0 * Z))
    assert "symmetric" in check("nano.s2p", nano, ohms=200, r0=200).warnings[0]
    assert not check("nano.s2p", nano).warnings


def test_noise_is_not_ripple():
    noisy = DB + np.random.default_rng(1).normal(0, 0.05, len(F))
    assert verify(write("noisy.csv", rows(F, noisy, separator=","))).measured.ripple_db < 0.3


def test_a_measured_notch():
    wave = 2 * Z / (2 * Z + 50)
    measured = verify(write("n.csv", rows(F, 20 * np.log10(abs(wave)), separator=","))).measured
    assert (measured.notch_depth_db, measured.center_hz) == pytest.approx((20 * np.log10(3.5), 10e6))


def test_a_sweep_that_stops_short_has_no_bandwidth():
    result = verify(write("short.csv", rows(F[:640], DB[:640], separator=",")), bw="875k")
    assert result.measured.bandwidth_hz is None and not result.passed and "wider span" in result.warnings[0]


@pytest.mark.parametrize(
    ("name", "content", "options", "message"),
    [
        ("a.s2p", FULL, {}, "no option line"),
        ("a.s2p", "# HZ S RI R 50\n" + FULL[:-30], {}, "not valid Touchstone"),
        ("a.s2p", "# HZ S RI R 50\n" + FULL + "oops", {}, "line 1403"),
        ("a.s1p", "# HZ S RI R 50\n" + rows(F, *parts(S11)), {}, "no S21"),
        ("a.csv", FILES["loss.csv"], {"r0": 200}, "needs S11"),
        ("a.csv", rows(F, np.random.default_rng(2).normal(-40, 4, len(F))), {}, "no resonance"),
        ("a.csv", "name,age\nx,1\n", {}, "not a sweep"),
        ("a.csv", "1,2\n" * 200_200, {}, "200,000 points"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_unusable_sweeps_say_why(name, content, options, message):
    with pytest.raises(InputError, match=message):
        verify(write(name, content), **options)
