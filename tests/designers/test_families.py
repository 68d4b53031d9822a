from dataclasses import replace

import pytest
from support import XTAL5

import spicegen
from spicegen.designers.families import FAMILIES


@pytest.fixture(autouse=True)
def forget_added_families():
    before = set(FAMILIES)
    yield
    for name in set(FAMILIES) - before:
        del FAMILIES[name]


def test_an_added_family_goes_through_the_loop_and_its_file():
    def lossier(ladder, center):
        return ladder.substitute(lambda part: [replace(part, esr=2 * part.esr)])

    spicegen.add_family("lossy", lossier, like="series-lc")
    result = spicegen.design("lossy", order=1, center=7e6, bw=140e3, qu=200)
    assert result.passed and result.title.startswith("1-pole lossy filter")
    assert result.measured.insertion_loss_db == pytest.approx(6.02, abs=0.05)  # a loaded Q of half the unloaded
    assert spicegen.load_design(spicegen.save_design(result)) == result


def test_a_notch_is_a_family_like_the_others():
    spicegen.add_family("high-notch", lambda ladder, center: replace(ladder, load_ohms=200), like="notch")
    assert spicegen.design("high-notch", **XTAL5).ladder.load_ohms == 200


@pytest.mark.parametrize(("name", "like", "message"), [("lsb", "usb", "new name"), ("x", "lbs", "no family 'lbs'")])
def test_bad_names(name, like, message):
    with pytest.raises(spicegen.InputError, match=message):
        spicegen.add_family(name, lambda ladder, center: ladder, like=like)
