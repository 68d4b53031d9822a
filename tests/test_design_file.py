import json
from pathlib import Path

import pytest
from support import SECTIONS, XTAL5, write

from spicegen import InputError, Spec, design, load_design, save_design
from spicegen.files import write_files


@pytest.mark.parametrize(
    "options",
    [
        SECTIONS[9] | {"strategy": "ratio", "stop": ["30dB@±2k", "20dB@4.99M"]},
        SECTIONS[5],
        {"family": "notch", "order": 2, "layout": "line", **XTAL5},
    ],
)
def test_a_saved_design_opens_whole(options):
    result = design(Spec(**options))
    assert load_design(save_design(result)) == result


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: data.update(schema=2), "upgrade spicegen"),
        (lambda data: data.pop("components"), "lacks 'components'"),
        (lambda data: data["components"][0].update(value=-1), "not a positive number"),
        (lambda data: data["components"][0].update(name="C1\n.control"), "letters and digits"),
    ],
)
def test_a_damaged_design_is_refused(damage, message):
    data = json.loads(save_design(design(Spec(**SECTIONS[8]))).read_text())
    damage(data)
    with pytest.raises(InputError, match=message):
        load_design(write("bad.json", json.dumps(data)))


def test_a_failed_write_leaves_the_old_files_and_no_litter():
    old, blocker = write("a.cir", "old"), write("file", "")
    with pytest.raises(InputError, match="cannot write"):
        write_files({old: "new", blocker / "b.cir": "new"})
    with pytest.raises(InputError, match="is an input"):
        write_files({Path("x/../a.cir").resolve(): "new"}, inputs=[old])
    assert old.read_text() == "old" and set(Path().iterdir()) == {old, blocker}
