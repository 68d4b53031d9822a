import json
import re
import subprocess
import sys
from pathlib import Path

import make_netlists
import pytest
from support import ROOT, write

from spicegen import load_spec

GOOD = 'family = "series-lc"\norder = 2\ncenter = "14.1MHz"\nbw = 4e5\nl = "2µH"\nmax-loss = 3\n'


def test_one_bad_file_does_not_stop_the_others(cli):
    files = [write("a.toml", GOOD + "riple = 0.1"), write("b.toml", "bw = 2.4k"), write("sub/c.toml", GOOD)]
    done = cli("run --json missing.toml", *files)
    assert [result["passed"] for result in json.loads(done.out)["results"]] == [False, False, False, True]
    assert done.status == 2 and Path("sub/c.cir").exists()
    assert all(text in done.err for text in ("did you mean ripple?", "need quotes", "missing.toml does not exist"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16", "utf-16-le"])
def test_files_as_editors_save_them(encoding):
    untidy = GOOD.replace("order", "[Filter]\nOrder").replace("max-loss", "max_loss").replace("\n", "\r\n")
    assert load_spec(write("x/a.toml", untidy.encode(encoding))) == load_spec(write("a.toml", GOOD))


def test_outputs_overwrite_neither_an_input_nor_each_other(cli):
    assert "is an input" in cli("run", write("a.json", GOOD)).err and Path("a.json").read_text() == GOOD
    assert "its own name" in cli("run --out o", write("x/b.toml", GOOD), write("y/b.toml", GOOD)).err


def test_the_papers_netlists_are_not_stale(ngspice):
    made = make_netlists.decks()
    assert set(made) == {path.name for path in make_netlists.FOLDER.iterdir() if path.suffix in (".cir", ".asc")}, (
        "run `make netlists`"
    )
    number = r"\d+\.\d{6,}(?:e[-+]\d+)?"  # last digits may differ between maths libraries
    for name, text in made.items():
        kept = (make_netlists.FOLDER / name).read_text()
        assert re.sub(number, "", kept) == re.sub(number, "", text), f"{name} is stale: run `make netlists`"
        old, new = ([float(found) for found in re.findall(number, deck)] for deck in (kept, text))
        assert old == pytest.approx(new, rel=1e-8, abs=0), f"{name} is stale: run `make netlists`"


def test_the_independent_sideband_example():
    printed = subprocess.check_output([sys.executable, ROOT / "examples/independent_sideband.py"], text=True)
    carrier = float(re.search(r"carrier (\d+) Hz", printed)[1])
    lower, upper = (json.loads(Path(f"isb-{side}.json").read_text())["measured"] for side in ("lower", "upper"))
    assert lower["upper_edge_hz"] < carrier < upper["lower_edge_hz"] < carrier + 1000
