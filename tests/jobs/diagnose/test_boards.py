"""Sweeps of simulated boards with strays, leads, coupled coils and an imperfect analyser, from a separate solver."""

import functools
import json
import random
import tomllib
from pathlib import Path

import boards
import builds
import diagnosis
import numpy as np
import pytest
from support import ROOT

import spicegen
from spicegen.comparator.checks import all_passed

pytestmark = pytest.mark.usefixtures("ngspice")
BOARDS = ROOT / "tests/data/boards"


@functools.cache
def made(name):
    return spicegen.design(spicegen.Spec(**tomllib.loads((BOARDS / f"{name}.toml").read_text()), name=name))


def diagnosed(sweep, name):
    return spicegen.diagnose(BOARDS / f"{sweep}.s2p", against=made(name))


def effects(result, quantity):
    return {effect.parts: effect.fitted for effect in result.board if effect.quantity == quantity}


def test_coupled_coils_are_the_boards_and_need_no_fix():
    result = diagnosed("coupled_coils", "forty")
    assert (
        result.explained and not result.findings and not result.fixes and str(result).startswith("As built, it meets")
    )
    k = effects(result, "coupling")
    assert (k["L1", "L2"], k["L2", "L3"]) == pytest.approx((0.0048, -0.0057), abs=0.0025)


def test_port_2_is_the_analysers():
    result = diagnosed("port2_mismatch", "forty")
    assert result.explained and not result.findings and not result.fixes
    assert -20 * np.log10(effects(result, "port_match")["port 2",]) == pytest.approx(20.5, abs=1.5)


def test_a_sound_ladder_is_neither_accused_nor_turned_round():
    result = diagnosed("sound_ladder", "ssb")
    assert result.explained and not (result.findings or result.fixes or result.reversed)


@pytest.mark.parametrize(
    ("sweep", "name", "part", "kind", "truth"),
    [
        ("wrong_coupling_cap", "twenty", "CK1", "off", 1.59e-9),
        ("open_cap", "twenty", "CK1", "open", None),
        ("solder_bridge", "forty", "CK2", "short", None),
        ("lossy_coil", "forty", "L2", "off", 2.39),
    ],
)
@pytest.mark.slow
def test_the_fault_is_named_and_no_sound_part_with_it(sweep, name, part, kind, truth):
    result = diagnosed(sweep, name)
    (finding,) = (finding for finding in result.findings if not finding.alternative)
    assert (finding.part, finding.kind, result.fixes[0].part) == (part, kind, part)
    assert finding.interval[0] <= truth <= finding.interval[1] if truth else result.first_step
    assert all(fix.part.startswith("CV") for fix in result.fixes[1:])


def test_fresh_trimmers_are_only_turned(cli):
    result = diagnosed("fresh_trimmers", "forty")
    assert not result.findings
    assert [(fix.part, fix.change > 0) for fix in result.fixes] == [("CV1", False), ("CV2", True), ("CV3", False)]
    spicegen.save_design(made("forty"))
    said = cli(f"align forty.json {BOARDS}/fresh_trimmers.s2p --json")
    data = json.loads(said.out)
    assert (said.status, data["passed"], data["needs_parts"]) == (1, False, False)
    assert data["expected"]["bandwidth_hz"] == pytest.approx(4e5, rel=0.1)
    assert cli(f"align forty.json {BOARDS}/coupled_coils.s2p").status == 0


def test_a_sweep_that_rang_is_named_and_corrected():
    result = diagnosed("cw_fast_sweep", "cw")
    checked = spicegen.verify(BOARDS / "cw_fast_sweep.s2p")
    for warnings in (result.warnings, checked.warnings):
        assert any("too fast" in warning and "IF bandwidth" in warning for warning in warnings)
    assert not result.findings and result.as_built.survey.measured.bandwidth_hz == pytest.approx(302, abs=3)


@pytest.mark.parametrize("sweep", ["coupled_coils", "sound_ladder", "lossy_coil", "open_cap", "fresh_trimmers"])
def test_a_slow_sweep_does_not_ring(sweep):
    assert not any("too fast" in warning for warning in spicegen.verify(BOARDS / f"{sweep}.s2p").warnings)


def test_an_unexplained_run_leaves_no_netlist_that_looks_current(cli):
    spicegen.save_design(made("forty")), spicegen.save_design(made("ssb"))
    Path("a.s2p").write_bytes((BOARDS / "coupled_coils.s2p").read_bytes())
    assert cli("diagnose a.s2p --against forty.json").status == 0 and Path("a.fitted.cir").exists()
    assert cli("diagnose a.s2p --against ssb.json").status == 1 and not Path("a.fitted.cir").exists()


def test_coupling_that_spoils_the_filter_is_a_finding_with_its_cure():
    design, rng = spicegen.design("parallel-lc", order=2, center=14.2e6, bw=6e5, qu=200), random.Random(2)
    build = boards.sound_build(design, rng)
    build.couplings["L1", "L2"] = -0.02
    build = boards.aligned(build)
    result = spicegen.diagnose(boards.measure(build, "a.s2p", 1), against=design)
    assert (result.findings[0].quantity, result.fixes[0].parts) == ("coupling", ("L1", "L2"))
    parted, _ = boards.with_fixes(build, result.fixes, rng)
    assert not boards.on_target(build) and boards.on_target(boards.aligned(parted))


def test_a_sweep_from_the_other_end_joins_the_first():
    design = spicegen.design("parallel-lc", order=3, shape="bessel", center=7.1e6, bw=5e5, qu=200)
    build = boards.aligned(boards.sound_build(design, random.Random(1)))
    build.parts["CK2"]["value"] *= 2.2
    sweeps = [boards.measure(build, f"{turned}.s2p", 1, turned=turned, four=False) for turned in (False, True)]
    result = spicegen.diagnose(*sweeps, against=design)
    assert result.findings[0].part == "CK2" and result.residual < 1e-3 and not all_passed(result.as_built.checks)


@pytest.mark.parametrize(
    "seed",
    [
        7,
        22,
        pytest.param(100057, id="nearly the same from both ends", marks=pytest.mark.slow),
        pytest.param(100079, id="port 2 can stand in for the last trimmer", marks=pytest.mark.slow),
        pytest.param(100094, id="a trimmer at its end looks like a wrong coil", marks=pytest.mark.slow),
        pytest.param(300080, id="every trimmer is far out", marks=pytest.mark.slow),
        pytest.param(300046, id="two far settings are as good", marks=pytest.mark.slow),
    ],
)
def test_a_fresh_build_is_aligned_in_four_sweeps(seed):
    assert not boards.on_target(builds.fresh_build(seed))
    row, note = diagnosis.alignment((seed, "fresh", False))
    assert row["aligned"], note


def test_no_trimmer_is_fitted_far_beyond_its_range():
    build = builds.fresh_build(100115)
    result = spicegen.align(build.design, boards.measure(build, "a.s2p", 1001150, four=False))
    settings = [fix.value / (1 + fix.change) for fix in result.fixes]
    assert len(settings) == 3 and all(4e-12 < setting < 64e-12 for setting in settings) and not result.needs_parts


@pytest.mark.parametrize(
    ("seed", "kind"),
    [(200027, "short"), (200100, "swap"), (200203, "value"), (200243, "short"), (200029, "sound"), (200168, "sound")],
)
@pytest.mark.slow
def test_wide_filters_whose_ports_turn_across_the_sweep(seed, kind):
    row, note = diagnosis.trial((seed, kind, True))
    assert row["cured"] and (not row["accused"] if kind == "sound" else row["named first"]), note


@pytest.mark.slow
def test_a_high_pass_is_not_judged_by_what_its_leads_do_far_beyond_the_sweep():
    row, note = diagnosis.alignment((900107, "fresh", True))
    assert row["true PASS"], note


def test_a_pass_that_the_analyser_could_have_made_is_marginal():
    build = boards.aligned(builds.fresh_build(100052))
    sweep = boards.measure(build, "a.s2p", 1, four=False)
    seen = spicegen.diagnose(sweep, against=build.design, tolerance="30%", max_loss=9, center_tolerance="50%")
    assert not seen.marginal and "nothing needs doing" in seen.standing
    loss = seen.as_built.survey.measured.insertion_loss_db
    close = spicegen.diagnose(
        sweep, against=build.design, tolerance="30%", max_loss=loss + 0.01, center_tolerance="50%"
    )
    assert close.marginal and close.data()["marginal"] and "MARGINAL" in close.prognosis and not close.fixes
