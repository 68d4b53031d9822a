"""Writing a design's files, in the place of whatever design had its name."""

import json
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from spicegen.errors import InputError
from spicegen.formats.files.backups import Succession, listing
from spicegen.formats.files.disk import PathLike, encoded, file_stem, on_disk, read_bytes, readable, write_files
from spicegen.formats.files.manifest import Edition, digest, open_manifest
from spicegen.formats.json_text import dumps
from spicegen.jobs.design.files.design_file import checksum, design_data, design_paths, read_design
from spicegen.jobs.design.files.sheet import design_sheet
from spicegen.jobs.design.result import Design

_USUAL_OUTPUTS = (
    r"\.((yield\.|(ltspice\.)?cir\.|asc\.)?html|(worst|end\d|coupling\d+-\d+)\.cir|kicad_sch|csv|s2p|png|svg|pdf)"
)
"""After a design's name. For files that the manifest never saw: those of release 0.1.0, or from another computer."""
_DECKS = {"netlist": "ngspice", "ltspice_netlist": "ltspice"}


def edition(design: Design) -> Edition:
    """The same for a design that is made again, or saved and loaded."""
    state = json.dumps([design.decks["ngspice"], design.spec.to_options()], sort_keys=True)
    return Edition(file_stem(design.name), digest(state.encode()))


def design_files(design: Design, folder: PathLike) -> dict[Path, str | bytes]:
    contents = {key: design.decks[dialect] for key, dialect in _DECKS.items()}
    contents["schematic"] = design_sheet(design)
    contents["design_file"] = dumps(design_data(design, folder))
    return {path: contents[key] for key, path in design_paths(design, folder).items()}


def _succession(design: Design, folder: PathLike, spec_file: PathLike | None) -> Succession:
    paths = {key: on_disk(path) for key, path in design_paths(design, folder).items()}
    vouched: dict[Path, str] = {}
    same_name, same_spec, same_deck = True, False, False
    with suppress(InputError, ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError):
        old = json.loads(saved := read_bytes(paths["design_file"]))
        if file_stem(old["name"]) == file_stem(design.name):
            vouched = {paths[key]: digest(encoded(old["decks"][dialect])) for key, dialect in _DECKS.items()}
            if old.get("checksum") == checksum(old) and old.keys() <= design_data(design, folder).keys():
                vouched[paths["design_file"]] = digest(saved)
            same_name, same_deck = old["name"] == design.name, old["decks"]["ngspice"] == design.decks["ngspice"]
            new_spec = json.loads(json.dumps(design.spec.to_options()))
            same_spec = old["spec"] | {"engine": None} == new_spec | {"engine": None}
            if paths["design_file"] in vouched:
                vouched[paths["schematic"]] = digest(encoded(design_sheet(read_design(old))))
    origin, chosen = "", bool(design.spec.name)
    if spec_file and design.name == readable(Path(spec_file).stem):  # a default name too
        origin = digest(os.fsencode(_relative(spec_file, folder)))
        with open_manifest() as manifest:
            origins = {entry.origin for entry in manifest.of_file(paths["design_file"])}
        chosen = not origins or origin in origins
    repeated = same_spec and (same_deck or not design.spec.inputs)
    usual = re.compile(re.escape(paths["design_file"].stem) + _USUAL_OUTPUTS)
    named = [on_disk(folder) / name for name in listing(on_disk(folder)) if usual.fullmatch(name)]
    return Succession(
        edition(design),
        own_files=list(paths.values()),
        origin=origin,
        vouched=vouched,
        displaces=not same_name or not (chosen or repeated),
        suspects=[] if same_spec and same_deck else named,
    )


def _relative(path: PathLike, folder: PathLike) -> str:
    with suppress(ValueError):  # on another drive
        return os.path.relpath(on_disk(path), on_disk(folder))
    return os.path.abspath(path)


def write_design(
    design: Design,
    folder: PathLike,
    files: Mapping[Path, str | bytes],
    inputs: Iterable[PathLike] = (),
    spec_file: PathLike | None = None,
) -> None:
    """Write the design's own files, and any others, as one set."""
    write_files(
        files,
        inputs=[*inputs, *design.spec.inputs],
        succession=_succession(design, folder, spec_file),
    )


def save_design(design: Design, folder: PathLike = ".") -> Path:
    """Write NAME.cir, NAME.ltspice.cir, NAME.asc and NAME.json, and return the path of the last.

    A file in the way that is not ours, or was edited, is first moved to a backup, and a warning is logged.
    """
    write_design(design, folder, design_files(design, folder))
    return on_disk(design_paths(design, folder)["design_file"])
