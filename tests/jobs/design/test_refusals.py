import json
from pathlib import Path

import numpy as np
import pytest
from support import bag_of_crystals

import spicegen
from spicegen import InputError, UnbuildableError, design
from spicegen.progress import listening

X = {"fs": 9e6, "lm": 0.02, "c0": 4e-12, "qu": 120e3, "engine": "builtin"}
WIDE = {"order": 4, "bw": 19e3, **X}


def flags(options):
    return " ".join(f"--{name.replace('_', '-')} {value}" for name, value in options.items())


def test_the_cause_is_announced_once_and_before_any_remedy_is_tried():
    heard = []
    with listening(heard.append), pytest.raises(UnbuildableError) as caught:
        design("lsb", **WIDE)
    (cause,) = (progress for progress in heard if progress.refused)
    assert cause.text.startswith("a 19 kHz") and str(caught.value).startswith(f"{cause.text}. What would work:")
    trials = [index for index, progress in enumerate(heard) if "would work" in progress.text]
    assert trials and heard.index(cause) < trials[0]


@pytest.mark.parametrize("kind", [TimeoutError, InputError, UnbuildableError])
@pytest.mark.parametrize(
    "options",
    [WIDE, {"reject": "40dB@+4kHz", "bw": 2e3, **X}, {"order": 2, "band": "9.0005M..9.0025M", **X}],
    ids=["refusal", "auto", "band"],
)
def test_a_listener_stops_the_work_with_any_error(options, kind):
    heard, stop = [], kind("enough")

    def listener(progress):
        heard.append(progress)
        if len(heard) == 2:
            raise stop

    with listening(listener), pytest.raises(kind) as caught:
        design("lsb", **options)
    assert caught.value is stop and len(heard) == 2


@pytest.mark.parametrize(
    ("family", "options"),
    [
        ("lsb", WIDE),
        ("lsb", {"order": 4, "bw": 500, "center": 8.999e6, "r0": 50, **X}),
        ("lsb", {"order": 6, "bw": 2e3, "crystals": "bag.csv", "c0": 4e-12}),
        ("notch", {"order": 1, "min_depth": 70, **X}),
        ("notch", {"order": 2, "r0": 50, "match": 5000, "coil_q": 5, **X}),
        ("parallel-lc", {"order": 3, "center": 7e6, "bw": 2e5, "l": 1e-6, "r0": 1e6}),
    ],
)
def test_the_command_says_nothing_twice_and_its_remedies_merge_into_the_spec(cli, family, options):
    bag_of_crystals("bag.csv", 4)
    done = cli("design", family, flags(options), "--json")
    data = json.loads(done.out)
    assert done.status == 2 and done.err == f"error: {data['error']}\n".replace(". What would", ".\nWhat would")
    assert data["remedies"]
    for remedy in data["remedies"]:
        assert remedy["text"] in data["error"]
        assert design(family, **options | remedy["changes"]).passed, remedy


def test_run_names_the_file_with_the_cause(cli):
    Path("wide.toml").write_text(
        "\n".join(f"{name} = {json.dumps(value)}" for name, value in (WIDE | {"family": "lsb"}).items())
    )
    done = cli("run wide.toml")
    assert done.err.startswith("error: wide.toml: a 19 kHz") and done.err.count("cannot be built") == 1
    assert "\nWhat would work:\n  - " in done.err


@pytest.mark.parametrize(
    ("family", "options", "name", "beyond"),
    [
        ("lsb", {"order": 8, "ripple": 0.1, "bw": 12e3, **X}, "bw", 1.01),
        ("usb", {"order": 8, "ripple": 0.1, "bw": 2400, "center": 9.0062e6, "r0": 200, **X}, "r0", 0.99),
        ("parallel-lc", {"order": 3, "center": 7e6, "bw": 1e6, "l": 50e-6, "engine": "builtin"}, "l", 1.01),
    ],
)
def test_a_value_that_is_offered_lies_at_the_border(family, options, name, beyond):
    with pytest.raises(UnbuildableError) as caught:
        design(family, **options)
    changes = next(way.changes for way in caught.value.remedies if f"(--{name}" in way.text)
    offered = design(family, **options | changes)
    assert offered.passed
    with pytest.raises(UnbuildableError):
        design(offered.spec, **{name: beyond * np.ravel(getattr(offered.spec, name))[0]})


@pytest.mark.parametrize(
    ("changes", "option"), [({"r0": 50}, "r0"), ({"rs": 50, "rl": 50}, "rs"), ({"bw": 200, "qu": 15e3}, "qu")]
)
def test_a_refusal_is_data(changes, option):
    spec = {"order": 4, "bw": 2400, "fs": 9e6, "lm": 0.02, "c0": 4e-12, "qu": 120e3} | changes
    with pytest.raises(spicegen.UnbuildableError) as caught:
        spicegen.design("lsb", **spec)
    error = caught.value
    assert error.option == option and "What would work" not in error.cause and str(error).startswith(error.cause)
    assert spicegen.design("lsb", **spec | dict(error.remedies[0].changes)).passed


def test_a_width_that_works_is_not_called_a_limit_when_wider_ones_do_too():
    spec = {"order": 6, "ripple": 0.1, "fs": 9e6, "lm": 0.02, "c0": 4e-12, "qu": 120e3, "engine": "builtin"}
    with pytest.raises(UnbuildableError) as refused:
        design("usb", bw="9k", **spec)
    assert design("usb", bw="7.5k", **spec).passed and "a bandwidth of 6.72 kHz" in str(refused.value)
