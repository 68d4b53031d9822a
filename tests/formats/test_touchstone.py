"""Touchstone's forms, against a lopsided two-port whose matrices are written out by hand."""

import contextlib
import random
from pathlib import Path

import numpy as np
import pytest
from support import write

from spicegen import InputError, verify
from spicegen.formats.sweeps.touchstone import read_touchstone

DATA = Path(__file__).parents[1] / "data" / "touchstone"
F = np.arange(1.0, 9.0)
A, B, C, D = 30 + 9j * F, 4 + 0 * F, 20 - 3j * F, 70 + 5j * F  # Z11, Z12, Z21, Z22
DET = A * D - B * C
MATRICES = {
    "Z": (A, B, C, D),
    "Y": (D / DET, -B / DET, -C / DET, A / DET),
    "H": (DET / D, B / D, -C / D, 1 / D),
    "G": (1 / A, -B / A, C / A, DET / A),
}
NORMALISED = {"Z": (-1, -1, -1, -1), "Y": (1, 1, 1, 1), "H": (-1, 0, 0, 1), "G": (1, 0, 0, -1)}


def scattering(r1=50, r2=50):
    under, root = (A + r1) * (D + r2) - B * C, 2 * np.sqrt(r1 * r2)
    tops = (A - r1) * (D + r2) - B * C, root * B, root * C, (A + r1) * (D - r2) - B * C
    return [top / under for top in tops]


def rows(waves, order=(0, 2, 1, 3), form="ri", wrap=" "):
    def pair(z):
        size = abs(z) if form == "ma" else 20 * np.log10(abs(z))
        return f"{z.real} {z.imag}" if form == "ri" else f"{size} {np.degrees(np.angle(z))}"

    return "".join(f"{f} " + wrap.join(pair(waves[k][i]) for k in order) + "\n" for i, f in enumerate(F))


def check(text, expected, ohms=(50, 50), hertz=1, name="a.s2p"):
    read = read_touchstone(Path(write(name, text)))
    assert read.ohms == pytest.approx(ohms) and read.frequency == pytest.approx(F * hertz) and not read.warnings
    assert np.array([read.s[key] for key in ("s11", "s12", "s21", "s22")]) == pytest.approx(np.array(expected))


S = scattering()
NOISE = "2 0.5 0.6 69 0.38\n4 2.7 0.4 -33 0.4\n"
V2 = "[Version] 2.0\n# Hz {} RI R 50\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n{}[Network Data]\n"
INFORMATION = "[Begin Information]\n[Number of Ports] 7\n# MHz\n1 2 words\n[End Information]\n"
WHOLE = V2.format("S", INFORMATION + "[Reference] 50\n50\n") + rows(S, range(4)) + f"[Noise Data]\n{NOISE}[End]\nbye"


@pytest.mark.parametrize(
    ("line", "form", "hertz"),
    [("#", "ma", 1e9), ("# db", "db", 1e9), ("#r 50 RI s kHz ! x", "ri", 1e3), ("# A title\n#\tMHZ R50.0", "ma", 1e6)],
)
def test_options_come_in_any_order_and_have_defaults(line, form, hertz):
    check(f"{line}\n" + rows(S, form=form), S, hertz=hertz)


@pytest.mark.parametrize("kind", MATRICES)
def test_only_version_1_normalises(kind):
    scaled = [wave * 75.0**power for wave, power in zip(MATRICES[kind], NORMALISED[kind], strict=True)]
    check(f"# Hz {kind} RI R 75\n" + rows(scaled), scattering(75, 75), (75, 75))
    head = V2.format(kind, "[Reference]\n25 ! in\n200\n")
    check(head + rows(MATRICES[kind], range(4)), scattering(25, 200), (25, 200), name="a.ts")


@pytest.mark.parametrize("shape", ["Lower", "Upper"])
def test_half_matrices(shape):
    check(V2.format("S", f"[Matrix Format] {shape}\n") + rows(S, (0, 2, 3)), [S[0], S[2], S[2], S[3]])


@pytest.mark.parametrize("wrap", [" ", "\n"])
def test_noise_data_and_information_are_passed_over(wrap):
    check("# Hz RI\n" + rows(S, wrap=wrap) + NOISE, S)
    check(WHOLE, S)


def test_port_impedances_that_change_with_frequency():
    ohms = 50 + 4 * (F - 4.5)
    lines = zip(rows(scattering(ohms, 2 * ohms)).splitlines(), ohms, strict=True)
    text = "".join(f"{line}\n! Port Impedance{r} 0 {2 * r} 0\n" for line, r in lines)
    check("# Hz S RI\n" + text, scattering(50, 100), (50, 100))


@pytest.mark.parametrize("name", [p.name for p in sorted(DATA.iterdir()) if not p.name.startswith(("ripple", "spike"))])
def test_one_filter_in_every_form(name):
    measured = verify(DATA / name, r0=50).measured
    assert measured.bandwidth_hz == pytest.approx(1.6196e6, rel=1e-4)
    assert measured.insertion_loss_db == pytest.approx(0.19, abs=0.005)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# Hz S XY\n" + rows(S), "line 1, '# Hz S XY', is not an option line"),
        ("# Hz RI R 0\n" + rows(S), "positive reference"),
        ("# Hz RI\n1 2 3 4\n" + rows(S), "row at line 2 "),
        ("# Hz RI\n" + "1 2 3\n" * 9, "extension wrong"),
        ("# Hz RI\n" + rows(S) + "# MHz DB\n" + rows(S), "changes the options"),
        ("# Hz RI\n" + "\n" * 100_000, "no data"),
        (WHOLE.replace("Ports] 2", "Ports] 99999999"), "one or two ports"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_are_named(text, message):
    with pytest.raises(InputError, match=message):
        read_touchstone(Path(write("a.s2p", text)))


def test_damaged_files_are_read_or_refused():
    rng, read = random.Random(1), 0
    seeds = [WHOLE, "# Hz Y RI\n" + rows(S), "# Hz DB\n" + rows(S).replace("\n", "\n! Port Impedance 50 1 60 0\n")]
    junk = ["", "\n", "#", "[", "!", "nan", "1e999", "-1", "0", ",", "R", "H", "[End]", "[Reference]", "²", "1e300"]
    for _ in range(400):
        words = rng.choice(seeds).replace("\n", " \n ").split(" ")
        for _ in range(rng.randint(1, 3)):
            words[rng.randrange(len(words))] = rng.choice(junk)
        with contextlib.suppress(InputError):
            read += len(read_touchstone(Path(write("a.s2p", " ".join(words)))).frequency) > 0
    assert 20 < read < 380
