"""Writing a design's files: the two netlists and the design file."""

from pathlib import Path

from spicegen.formats.files import PathLike, write_files
from spicegen.formats.json_text import dumps
from spicegen.jobs.design.design_file import design_data, design_paths
from spicegen.jobs.design.result import Design


def design_files(design: Design, folder: PathLike) -> dict[Path, str | bytes]:
    contents = (design.decks["ngspice"], design.decks["ltspice"], dumps(design_data(design, folder)))
    return dict(zip(design_paths(design, folder).values(), contents, strict=True))


def save_design(design: Design, folder: PathLike = ".") -> Path:
    """Write NAME.cir, NAME.ltspice.cir and NAME.json, and return the path of the last."""
    write_files(design_files(design, folder), inputs=design.spec.inputs)
    return design_paths(design, folder)["design_file"]
