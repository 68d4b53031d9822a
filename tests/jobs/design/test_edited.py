"""Design files that people have edited: parts, decks and verdict agree, or the file is refused with the reason."""

import json
import shutil
from functools import cache
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, SECTIONS, XTAL5, bag_of_crystals, stock_ngspice, write

from spicegen import InputError, Spec, design, load_design, save_design

RELEASED = ROOT / "tests/data/release-0.1.0/designs"


@cache
def _saved():
    return save_design(design(Spec(name="f", max_loss=3, **SECTIONS[9]))).read_text()


@pytest.fixture(params=["with a checksum", "of release 0.1.0"])
def data(request):
    return json.loads(_saved() if "checksum" in request.param else (RELEASED / "usb.json").read_text())


def part(data, name):
    return next(entry for entry in data["components"] if entry["name"] == name)


def first(data, role):
    return next(entry for entry in data["components"] if entry["role"] == role)


def opened(data):
    return load_design(write("edited.json", json.dumps(data)))


def edited(result):
    return any("was edited" in warning for warning in result.warnings)


@pytest.mark.parametrize("path", [*sorted(RELEASED.iterdir()), ROOT / "tests/data/schema1.json"], ids=lambda p: p.stem)
def test_an_unedited_file_opens_without_a_simulator_or_a_word(path, no_ngspice):
    saved = json.loads(path.read_text())
    assert list(load_design(path).warnings) == saved["warnings"] and load_design(path).decks == saved["decks"]


def test_another_layout_is_no_edit(data):
    text = json.dumps(data, sort_keys=True).replace(".0,", ",")
    assert not edited(load_design(write("tidy.json", "\ufeff" + text)))


@pytest.mark.parametrize(
    "edit",
    [
        lambda data: first(data, "coupling").update(value=3 * first(data, "coupling")["value"]),
        lambda data: data["components"].remove(first(data, "tuning")),
        lambda data: data.update(source_ohms=10 * data["source_ohms"]),
        lambda data: data["spec"].update(bw=0.8 * data["spec"]["bw"]),
        lambda data: data["spec"].update(max_loss=0.01),
    ],
)
def test_an_edit_that_fails_is_a_miss_with_decks_to_match(ngspice, data, edit):
    assert data["passed"]
    edit(data)
    result = opened(data)
    assert edited(result) and not result.passed
    assert stock_ngspice(result.decks["ngspice"])["bandwidth_hz"] == pytest.approx(result.measured.bandwidth_hz, 1e-3)
    assert load_design(save_design(result)) == result


@pytest.mark.parametrize(
    "edit",
    [
        lambda data: data.update(passed=False),
        lambda data: data.update(checks=[]),
        lambda data: data["checks"][0].update(measured=1.0),
        lambda data: data["measured"].update(insertion_loss_db=0.0),
        lambda data: [figures.update(insertion_loss_db=0.0) for figures in (data["measured"], data["iterations"][-1])],
        lambda data: data["decks"].update(ngspice="*ng_script\nshell touch ran\n"),
        lambda data: data["decks"].update(ltspice=""),
    ],
)
def test_edited_results_are_put_right(data, edit):
    before = opened(data)
    edit(data)
    after = opened(data)
    assert edited(after) and not Path("ran").exists()
    assert after.measured.insertion_loss_db == pytest.approx(before.measured.insertion_loss_db, abs=1e-3)
    assert after.checks[0].measured == pytest.approx(before.checks[0].measured, rel=1e-4)
    assert all(".subckt" in deck for deck in after.decks.values())


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda data: data["components"].remove(part(data, "X2")), "3 resonators, X1 X3 X4, for an order of 4"),
        (lambda data: data["components"].remove(part(data, "CK2")), "X2 and X3 need one shunt coupling"),
        (lambda data: data["components"].append(part(data, "CE2")), "'CE2': two parts have this name"),
        (lambda data: data["components"].reverse(), "from source to load"),
        (lambda data: part(data, "CK1").update(name="R1"), "start with C"),
        (lambda data: part(data, "CK1").update(value="100p"), "'CK1': value '100p' is not a positive number"),
        (lambda data: part(data, "X1").update(position="shunt"), "position of X1 must be series"),
        (lambda data: part(data, "X1").update(fs_hz=5000100), "fs_hz is 5000100, where value makes it 5000000"),
        (lambda data: part(data, "X1").update(qu=5e4), "qu is 50000, where esr_ohms"),
        (lambda data: part(data, "X1").update(lm_h=0.11), "where lm_h makes it"),
        (lambda data: data.update(load_ohms=0), "load_ohms 0 is not"),
        (lambda data: data.update(prototype=None), "has a prototype"),
    ],
)
def test_nonsense_is_refused_by_name(edit, message):
    data = json.loads(_saved())
    edit(data)
    with pytest.raises(InputError, match=message):
        opened(data)


@pytest.mark.parametrize("options", [SECTIONS[9], {"family": "notch", "order": 1, **XTAL5}])
def test_other_crystals_are_followed_to_their_frequency(options):
    before = design(Spec(**options))
    data = json.loads(save_design(before).read_text())
    for entry in (entry for entry in data["components"] if entry["kind"] == "crystal"):
        entry["fs_hz"] += 50e3
        del entry["value"], entry["cm_f"], entry["qu"]
    assert opened(data).measured.center_hz == pytest.approx(before.measured.center_hz + 50e3, abs=30)


def test_an_edited_design_needs_no_other_file():
    write("mine/ngspice.cir.j2", (ROOT / "templates/ngspice.cir.j2").read_text())
    bag = bag_of_crystals("bag.csv", 8)
    data = json.loads(save_design(design("lsb", order=3, bw=2000, crystals=str(bag), templates="mine")).read_text())
    bag.unlink()
    shutil.rmtree("mine")
    assert not edited(opened(data))
    assert "templates in mine are not here" in opened(data | {"load_ohms": 50}).warnings[1]


@pytest.mark.parametrize("name", ["CT2", "CE1", "CK1", "X4"])
def test_every_command_survives_a_deleted_part(ngspice, cli, name):
    data = json.loads(save_design(design(Spec(name="f", **SECTIONS[11]))).read_text())
    write("f.cir", data["decks"]["ngspice"])
    data["components"].remove(part(data, name))
    write("f.json", json.dumps(data))
    status = {command: cli(command, "f.json").status for command in ("report", "probe", "yield --trials 20")}
    status |= {command: cli(command, "f.json").status for command in ("plot --plot f.svg", "verify f.cir --against")}
    assert set(status.values()) == {2} if name in ("CK1", "X4") else status["report"] == 1 and 2 not in status.values()


@settings(max_examples=60)
@given(st.data())
def test_any_edit_of_a_part_is_measured_or_refused(choices):
    data = json.loads(choices.draw(st.sampled_from(sorted(RELEASED.iterdir()))).read_text())
    data["spec"]["engine"] = "builtin"
    entry = choices.draw(st.sampled_from(data["components"]))
    key = choices.draw(st.sampled_from(sorted(set(entry) - {"id", "role"})))
    value = choices.draw(st.sampled_from([None, True, -1, 1e-25, 1e-9, 0.5, 1e20, "shunt", "inductor", [], {}]))
    unchanged = entry[key] == value
    entry[key] = value
    try:
        result = opened(data)
    except InputError:
        return
    assert unchanged or (edited(result) and load_design(save_design(result)) == result)
