"""What the releases offered goes on working. Their files in data/ were made by them: never regenerate them."""

import inspect
import json

import pytest
from manual import run_examples
from support import ROOT, SECTIONS, XTAL5, XTAL10, stock_ngspice, write

import spicegen
from spicegen.cli.main import main

RELEASE = ROOT / "tests/data/release-0.1.0"
SURFACE = {
    section: {name: words.split() for name, words in entries.items()}
    for section, entries in json.loads((RELEASE / "surface.json").read_text()).items()
}
DESIGNS = sorted((RELEASE / "designs").glob("*.json"))
LATER = ROOT / "tests/data/release-496a230"


def key_paths(data, prefix=""):
    if isinstance(data, list):
        return {path for item in data for path in key_paths(item, prefix)}
    items = data.items() if isinstance(data, dict) else ()
    return {path for key, value in items for path in {prefix + key} | key_paths(value, f"{prefix}{key}.")}


def cut_to(new, old):
    """Without the keys that have been added since."""
    if isinstance(old, dict):
        return {key: cut_to(new[key], value) for key, value in old.items()}
    return [cut_to(*pair) for pair in zip(new, old, strict=True)] if isinstance(old, list) else new


def test_names_and_arguments():
    for name, released in SURFACE["names"].items():
        assert name in spicegen.__all__
        if released:
            now = {f"{p.name}:{p.kind.name}": p for p in inspect.signature(getattr(spicegen, name)).parameters.values()}
            positional = [entry for entry in released if ":POSITIONAL" in entry]
            assert set(released) <= set(now) and list(now)[: len(positional)] == positional, name
            assert all(p.default is not p.empty or "VAR" in key for key, p in now.items() if key not in released), name


def test_attributes(ngspice, readers_files):
    design = spicegen.load_design(RELEASE / "designs/qer.json")
    subjects = {
        "Spec": [design.spec],
        "design": [design],
        "measured": [design.measured],
        "check": design.checks,
        "iteration": design.iterations,
        "prototype": [design.prototype],
        "ladder": [design.ladder],
        "response": [design.response(9e6)],
        "part": [part for path in DESIGNS for part in spicegen.load_design(path).ladder.parts],
        "verification": [spicegen.verify(write("a.cir", design.decks["ngspice"]))],
        "probes": [spicegen.probe(design)],
        "reading": [spicegen.fit_crystal("x1.s2p"), spicegen.notch_q(depth=10, fs=9e6, lm=0.02)],
        "batch": [spicegen.read_batch("bag.csv")],
        "yield": [spicegen.estimate_yield(design, trials=100)],
    }
    for kind, names in SURFACE["attributes"].items():
        assert [name for name in names for subject in subjects[kind] if not hasattr(subject, name)] == [], kind


@pytest.mark.parametrize("command", SURFACE["flags"])
def test_flags(capsys, command):
    with pytest.raises(SystemExit):
        main([*command.split(), "--help"])
    assert set(SURFACE["flags"][command]) <= set(capsys.readouterr().out.replace(",", " ").split())


def test_json_keys(ngspice, readers_files, cli):
    for command, keys in SURFACE["json"].items():
        assert set(keys) - key_paths(json.loads(cli(command, "--json").out)) == set(), command


def test_the_saved_designs_have_every_kind_of_part():
    parts = [part for path in DESIGNS for part in spicegen.load_design(path).ladder.parts]
    assert {part.kind for part in parts} == {"capacitor", "inductor", "crystal", "line", "transformer", "stray"}
    assert any(part.id for part in parts) and any(getattr(part, "partner", "") for part in parts)


@pytest.mark.parametrize(
    "path",
    [*DESIGNS, *sorted(LATER.glob("designs/*.json")), *sorted(ROOT.glob("tests/data/release-0.3.0/*.json"))],
    ids=lambda path: path.stem,
)
def test_saved_designs_open_whole(ngspice, path):
    saved, opened = json.loads(path.read_text()), spicegen.load_design(path)
    saved.pop("checksum", None)  # it also covers the keys added since
    saved.pop("version", None)
    again = cut_to(json.loads(spicegen.save_design(opened).read_text()), saved)
    worked_out_anew = [pytest.approx(setting, rel=1e-9) for setting in saved.pop("settings", None) or ()]
    assert (again.pop("settings", None) or []) == worked_out_anew and again == saved
    assert spicegen.load_design(path.name).ladder == opened.ladder
    printed, measured = stock_ngspice(saved["decks"]["ngspice"]), saved["measured"]
    if "notch_depth_db" in measured:
        assert -opened.response(measured["center_hz"]).db == pytest.approx(printed["notch_depth_db"], abs=0.05)
    else:
        assert -opened.response(measured["peak_hz"]).db == pytest.approx(
            printed["insertion_loss_db"], abs=0.005 if measured.get("kind") == "highpass" else 0.002
        )


@pytest.mark.parametrize("page", sorted((RELEASE / "manual").iterdir()), ids=lambda page: page.stem)
@pytest.mark.slow
def test_the_manuals_examples(ngspice, readers_files, page):
    run_examples(page)


@pytest.mark.parametrize(
    "options",
    [
        {"family": "lsb", "order": 4, "bw": 2400, "match": 50, "match_with": "transformer", "stray": "1p", **XTAL10},
        {"family": "notch", "order": 2, "layout": "line", **XTAL5},
        SECTIONS[4] | {"cap_q": 1000},
    ],
    ids=lambda options: options["family"],
)
@pytest.mark.parametrize("copied", ["*", "circuit*"])
@pytest.mark.parametrize("release", [RELEASE, LATER], ids=lambda folder: folder.name)
def test_copies_of_the_templates(ngspice, options, copied, release):
    for template in (release / "templates").glob(copied):
        write(f"mine/{template.name}", template.read_text())
    ours, theirs = (spicegen.design(spicegen.Spec(templates=folder, **options)) for folder in (None, "mine"))
    printed = [stock_ngspice(each.decks["ngspice"]) for each in (theirs, ours)]
    if copied == "*" and "match_with" in options:  # they have no line for a core's loss
        assert theirs.passed and any("core_ohms" in warning for warning in theirs.warnings)
        assert printed[0]["bandwidth_hz"] == pytest.approx(printed[1]["bandwidth_hz"], rel=1e-3)
    else:
        assert printed[0] == pytest.approx(printed[1], rel=1e-6)


@pytest.mark.parametrize("path", sorted(LATER.glob("designs/*.toml")), ids=lambda path: path.stem)
def test_saved_specs_open_whole(path):
    assert spicegen.load_spec(path) == spicegen.load_design(path.with_suffix(".json")).spec
