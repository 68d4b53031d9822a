"""The examples in the README, the docs and `--help` are run as written."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, bag_of_crystals, crystal_sweep

import spicegen
from spicegen.cli.main import main

PAGES = [ROOT / "README.md", ROOT / "ngspice.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"(?ms)^```(sh|python|toml)\n(.*?)^```")


@pytest.fixture
def readers_files():
    bag_of_crystals("bag.csv", 20)
    for number in (1, 2):
        crystal_sweep(f"x{number}.s2p", 9e6 + 20 * number, 0.02, 10, 4e-12, (-3000, 20000))


def run_shell(text):
    for line in text.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if words[:1] == ["spicegen"]:
            assert main(words[1:]) == 0, line
        elif words[:1] == ["printf"]:
            subprocess.run(line, shell=True, check=True)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if EXAMPLE.search(page.read_text())], ids=lambda page: page.name
)
def test_examples(ngspice, readers_files, page):
    for language, text in EXAMPLE.findall(page.read_text()):
        if language == "sh":
            run_shell(text)
        elif language == "toml":
            Path(text.split()[1]).write_text(text)  # its first line is a comment with its name
        else:
            subprocess.run([sys.executable, "-c", text], check=True)


def test_every_commands_help_has_a_working_example(ngspice, readers_files, capsys):
    crystal = [f"crystal {method}" for method in ("fit", "g3uur", "notch-q", "batch")]
    for name in ["", "design", "run", "verify", "probe", *crystal, "yield", "report", "plot", "doctor"]:
        with pytest.raises(SystemExit):
            main([*name.split(), "--help"])
        example = capsys.readouterr().out.split("example:\n")[1].split("\n\n")[0]
        assert f"spicegen {name}" in example
        run_shell(example)
        capsys.readouterr()


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
    assert all(f"{page.name})" in PAGES[0].read_text() for page in PAGES[1:])


def test_the_public_api_is_what_the_manual_lists():
    listed = re.findall(r"`(\w+)", " ".join(re.findall(r"(?m)^\| (`.*?) \|", (ROOT / "docs/library.md").read_text())))
    assert set(listed) == set(spicegen.__all__)
