"""Makes the manual's pictures, those of the tutorial by following it."""

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

import spicegen
from spicegen.reports.schematic import schematic

ROOT = Path(__file__).resolve().parent.parent
DOCS = ROOT / "docs"
OTHER_PAGES = """
spicegen run ../netlists/fig09-4-corrected.toml --out . >/dev/null
spicegen plot fig09-4-corrected.json --view passes --view without-c0 --plot correction.png
python faulty_build.py
spicegen diagnose built.s2p --against rx.json --plot diagnosis.png
"""


def shell(commands, folder):
    """What the commands print, warnings too. The first that fails stops them."""
    python = shlex.quote(sys.executable)
    script = f'python() {{ {python} "$@"; }}\nspicegen() {{ python -m spicegen "$@"; }}\n{commands}'
    run = subprocess.run(
        ["sh", "-ec", script], cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8"
    )
    if run.returncode:
        raise RuntimeError(run.stdout)
    return run.stdout


def blocks(language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", (DOCS / "tutorial.md").read_text(encoding="utf-8"))


def follow_tutorial(folder):
    shutil.copytree(ROOT / "examples", Path(folder, "examples"))
    return shell("".join(blocks("sh")), folder)


def shrink(source, target):
    picture = Image.open(source).convert("RGB")
    picture.thumbnail((1620, 1620), Image.Resampling.LANCZOS)
    picture.quantize(128, Image.Quantize.FASTOCTREE).save(target, optimize=True)


def drawing(design):
    """The build sheet's schematic as one picture."""
    width, height, placed = 0, 0, []
    for cell in schematic(design.ladder):
        wide, high = map(int, re.match(r'<svg width="(\d+)" height="(\d+)"', cell).groups())
        placed.append(f'<g transform="translate({width})">{cell}</g>')
        width, height = width + wide, max(height, high)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" color="black" '
        f'font-family="sans-serif"><rect width="100%" height="100%" fill="white"/>{"".join(placed)}</svg>\n'
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        print(follow_tutorial(folder))
        made = Path(folder, "first-filter")
        for picture in made.glob("*.png"):
            shrink(picture, DOCS / "tutorial" / picture.name)
        (DOCS / "tutorial/schematic.svg").write_text(drawing(spicegen.load_design(made / "ssb.json")), encoding="utf-8")
        shutil.copytree(ROOT / "netlists", Path(folder, "netlists"))
        shell(OTHER_PAGES, made)
        for name in ("correction.png", "diagnosis.png"):
            shrink(made / name, DOCS / name)
