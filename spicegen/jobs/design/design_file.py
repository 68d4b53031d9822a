"""The design file: JSON that holds all that is needed to rebuild a filter. docs/formats.md describes it."""

import json
from dataclasses import MISSING, asdict, fields
from pathlib import Path
from typing import Any

from spicegen.comparator.checks import Check
from spicegen.comparator.measure import Measured, Notch, Passband
from spicegen.errors import InputError
from spicegen.formats.files import PathLike, file_stem, read_text
from spicegen.formats.json_text import SCHEMA
from spicegen.formats.ladder_data import ladder_data, read_ladder
from spicegen.jobs.design.result import Design, Iteration
from spicegen.jobs.design.spec import Spec
from spicegen.model.prototype import Prototype


def design_paths(design: Design, folder: PathLike) -> dict[str, Path]:
    suffixes = {"netlist": ".cir", "ltspice_netlist": ".ltspice.cir", "design_file": ".json"}
    return {key: Path(folder, file_stem(design.name) + suffix) for key, suffix in suffixes.items()}


def design_data(design: Design, folder: PathLike) -> dict[str, Any]:
    iterations = [
        {
            "design_bandwidth_hz": step.design_bandwidth_hz,
            "design_center_hz": step.design_center_hz,
            "bandwidth_hz": None,
        }
        | asdict(step.measured)
        | ({} if step is design.iterations[-1] else ladder_data(step.ladder))
        for step in design.iterations
    ]
    return {
        "schema": SCHEMA,
        "name": design.name,
        "passed": design.passed,
        "engine": design.engine,
        **{key: str(path) for key, path in design_paths(design, folder).items()},
        "spec": design.spec.to_options(),
        "prototype": design.prototype and asdict(design.prototype),
        **ladder_data(design.ladder),
        "measured": asdict(design.measured),
        "checks": [asdict(check) for check in design.checks],
        "iterations": iterations,
        "warnings": list(design.warnings),
        "decks": design.decks,
    }


def _own_fields(kind: type[Measured | Check], data: dict[str, Any]) -> dict[str, Any]:
    """A field with a default may be newer than the file."""
    return {f.name: data[f.name] for f in fields(kind) if f.name in data or f.default is MISSING}


def _read_measured(data: dict[str, Any]) -> Measured:
    kind = Notch if "notch_depth_db" in data else Passband
    values: dict[str, Any] = {key: value and float(value) for key, value in _own_fields(kind, data).items()}
    return kind(**values)


def _read_design(data: dict[str, Any]) -> Design:
    shape = data["prototype"]
    if not data["iterations"]:
        raise ValueError("it has no iterations")
    return Design(
        name=str(data["name"]),
        spec=Spec.from_options(data["spec"]),
        engine=str(data["engine"]),
        prototype=shape
        and Prototype(shape["name"], tuple(shape["k"]), (shape["q"][0], shape["q"][1]), shape["ripple"]),
        iterations=tuple(
            Iteration(
                step["design_bandwidth_hz"],
                step["design_center_hz"],
                read_ladder(step if "components" in step else data, coupled=bool(shape)),
                _read_measured(step),
            )
            for step in data["iterations"]
        ),
        checks=tuple(Check(**_own_fields(Check, check)) for check in data["checks"]),
        warnings=tuple(data["warnings"]),
        decks={dialect: str(data["decks"][dialect]) for dialect in ("ngspice", "ltspice")},
    )


def load_design(path: PathLike) -> Design:
    """Read a NAME.json that `design` saved."""
    text = read_text(path)
    try:
        data = json.loads(text)
        schema = int(data["schema"])
        if schema == SCHEMA:
            return _read_design(data)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, InputError) as error:
        detail = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(f"{path} is not a design file ({detail}): give the NAME.json that `design` saved") from None
    raise InputError(f"{path} has schema {schema!r} and this release reads schema {SCHEMA}: upgrade spicegen")


def as_design(design: Design | PathLike) -> Design:
    return design if isinstance(design, Design) else load_design(design)
