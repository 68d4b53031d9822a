"""Low-pass, high-pass and band-stop filters, against closed forms."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import write

from spicegen import verify


def butterworth(order, hertz, low_pass=True, extra=""):
    omega, lines = 2 * math.pi * hertz, ["* ladder", "V1 s 0 AC 1", "Rs s n0 50"]
    for i in range(order):
        g, at = 2 * math.sin((2 * i + 1) * math.pi / (2 * order)), i // 2
        henries, farads = (50 * g / omega, g / 50 / omega) if low_pass else (50 / g / omega, 1 / g / 50 / omega)
        nodes = f"n{at} n{at + 1}" if i % 2 else f"n{at} 0"
        lines.append(f"L{i} {nodes} {henries}" if i % 2 == low_pass else f"C{i} {nodes} {farads}")
    return write("a.cir", "\n".join([*lines, f"RL n{order // 2} 0 50", extra, ".end"]))


@settings(max_examples=25)
@given(st.integers(2, 9), st.floats(0.5, 9.3), st.booleans(), st.floats(-1, 1))
def test_cutoff_and_stops_whatever_the_decks_sweep(order, decade, low_pass, zoom):
    hertz = 10**decade
    far = hertz * (3 if low_pass else 1 / 3)
    deck = butterworth(order, hertz, low_pass, f".ac lin 10 {hertz * 10**zoom} {hertz * 10**zoom * 1.2}")
    result = verify(deck, cutoff=hertz, stop=f"1dB@{far - hertz:+f}", reject=f"1dB@{far - hertz:+f}", engine="builtin")
    assert result.measured.kind == ("lowpass" if low_pass else "highpass") and result.passed
    attenuation = 10 * math.log10(1 + 9**order)
    assert [check.measured for check in result.checks] == pytest.approx([hertz, attenuation, attenuation], rel=2e-4)


def test_every_target_on_a_low_pass(ngspice, cli):
    butterworth(3, 10e6)
    done = cli(
        "verify a.cir --json --cutoff 10M --stop 28dB@30MHz --band 1MHz..7MHz --max-loss 0.4 --min-return-loss 9"
    )
    data = json.loads(done.out)
    power = 1 + 0.7**6
    wanted = {
        "cutoff": 1e7,
        "stop 30MHz": 28.633,
        "band_loss": 10 * math.log10(power),
        "band_return_loss": -10 * math.log10(1 - 1 / power),
    }
    assert {c["name"]: c["measured"] for c in data["checks"] if c["name"] in wanted} == pytest.approx(wanted, rel=1e-4)
    assert (done.status, data["measured"]["kind"]) == (1, "lowpass")
    assert all(text in cli("verify a.cir --report").out for text in ("low-pass", "cutoff", "10 MHz"))
    assert cli("verify a.cir --cutoff 10.2M").status == cli("verify a.cir --cutoff 10M --kind highpass").status == 1


def test_parasitics_and_a_blocking_capacitor_leave_it_a_low_pass():
    text = butterworth(5, 10e6).read_text().replace("Rs s n0 50", "Rs s b 50\nCb b n0 10u")
    text = "\n".join(line + {"L": " Cpar=0.3p", "C": " Lser=1n"}.get(line[:1], "") for line in text.splitlines())
    for deck in (text, text.replace("Cb b n0 10u Lser=1n", "Lb b n0 1n")):
        measured = verify(write("b.cir", deck), engine="builtin").measured
        assert (measured.kind, measured.anchor) == ("lowpass", pytest.approx(10e6, rel=0.01))


def test_a_ringing_low_pass_is_measured_from_its_plateau():
    measured = verify(
        write("a.cir", "*\nV1 in 0 AC 1\nL1 in out 1m\nC1 out 0 1n\nRL out 0 3k"), engine="builtin"
    ).measured
    x = max(np.roots([1, 1 / 9 - 2, -1]))
    assert (measured.kind, measured.anchor) == ("lowpass", pytest.approx(math.sqrt(x) * 1e6 / (2 * math.pi), rel=1e-4))


@pytest.mark.parametrize("sweep", [".ac lin 9 1k 2k", ".ac lin 9 1meg 100meg", ""])
def test_a_band_stop(sweep):
    deck = write("a.cir", f"*\nV1 s 0 AC 1\nRs s out 50\nL1 out m 250n\nC1 m x 1n\nR1 x 0 0.25\nRL out 0 50\n{sweep}")
    result = verify(deck, stop="39dB@10.0658MHz", reject="10dB@9.5MHz..10.5MHz", band="100kHz..1MHz", engine="builtin")
    assert result.passed and result.measured.kind == "notch" and "band-stop" in str(result)
    assert result.measured.notch_depth_db == pytest.approx(20 * math.log10(101), abs=1e-3)
    assert not verify(deck, reject="10dB@5MHz..10.5MHz", engine="builtin").passed


def test_a_measured_low_pass():
    hertz = np.linspace(1e5, 4e7, 201)
    np.savetxt(
        "a.csv",
        np.column_stack([hertz, -10 * np.log10(1 + (hertz / 1e7) ** 10)]),
        delimiter=",",
        header="Frequency (Hz),S21 (dB)",
        comments="",
    )
    result = verify("a.csv", cutoff="10MHz", stop="30dB@20MHz")
    assert result.passed and result.measured.cutoff_hz == pytest.approx(1e7, rel=1e-3)


def test_deep_ripple_does_not_make_a_low_pass_a_notch():
    sections = "".join(f"L{i} n{i} n{i + 1} 1u\nC{i} n{i + 1} 0 400p\n" for i in range(1100))
    result = verify(write("a.cir", f"*\nV1 s 0 AC 1\nRs s n0 50\n{sections}RL n1100 0 50"))
    assert (result.engine, result.measured.kind) == ("builtin", "lowpass")
    assert result.measured.cutoff_hz == pytest.approx(1 / (math.pi * math.sqrt(400e-18)), rel=0.01)
