import numpy as np
import pytest
from dense import WIDE, dense_sweep
from support import SECTIONS, write

from spicegen import Spec, design, load_design, save_design, verify
from spicegen.comparator.survey import survey_passband
from spicegen.model.response import Response


@pytest.mark.parametrize("changes", [{}, {"coil_q": 1000, "order": 9}, {"order": 3, "bw": 3e3}])
def test_it_is_where_a_dense_sweep_finds_it(ngspice, changes):
    made = design(Spec(**WIDE | changes))
    frequency, db = dense_sweep(made.decks["ngspice"], "lin 20001 1meg 8.5meg")
    worst = made.measured.spurious[0]
    assert worst.loss_db == pytest.approx(-db.max(), abs=0.03)
    assert worst.loss_db == pytest.approx(-np.interp(worst.center_hz, frequency, db), abs=0.03)
    assert load_design(save_design(made)).measured == made.measured


def test_a_deck_and_a_sweep_show_the_crystals_passband_and_warn_of_the_other(ngspice):
    made = design(Spec(**WIDE))
    rows = np.hstack(
        [dense_sweep(made.decks["ngspice"], s) for s in ("lin 400 1meg 8.9meg", "lin 801 8.97meg 9.04meg")]
    )
    sweep = write("wide.csv", "frequency,s21_db\n" + "".join(f"{hz},{db}\n" for hz, db in rows.T))
    for result in (made, verify(write("wide.cir", made.decks["ngspice"])), verify(sweep)):
        assert result.measured.bandwidth_hz == pytest.approx(12e3, rel=1e-3)
        assert result.measured.spurious[0].center_hz == pytest.approx(3.23e6, rel=0.01)
        assert any("spurious passband at 3.2" in line and "high-pass" in line for line in result.warnings)


def test_reject_sees_it():
    assert design(Spec(**WIDE, stop="40dB@-50kHz")).passed
    (missed,) = (check for check in design(Spec(**WIDE, reject="40dB@-50kHz")).checks if not check.passed)
    assert missed.measured < 1


@pytest.mark.parametrize("section", [5, 7, 9, 11])
def test_plain_filters_have_none(section):
    assert design(Spec(**SECTIONS[section], engine="builtin")).measured.spurious == ()


@pytest.mark.parametrize("seed", range(20))
def test_a_narrow_one_is_found_if_it_is_within_20_db(seed):
    rng = np.random.default_rng(seed)
    where, q, loss = 1e7 * rng.uniform(1.5, 9) ** rng.choice([-1, 1]), 10 ** rng.uniform(1.5, 4), rng.uniform(1, 30)

    def sweep(spans):
        f = np.concatenate([np.linspace(*span) for span in spans])
        main, other = (1 / (1 + 1j * each * (f / at - at / f)) for at, each in ((1e7, 100), (where, q)))
        return Response(f, main**4 + 10 ** (-loss / 20) * other**2)

    found = [(s.center_hz, s.loss_db) for s in survey_passband(sweep, 1e7, 5e4).measured.spurious]
    assert found == [(pytest.approx(where, rel=0.1 / q), pytest.approx(loss, abs=0.05))] * int(loss < 20)
