"""The design file: JSON that holds all that is needed to rebuild a filter. docs/formats.md describes it."""

import itertools
import json
import math
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any, get_args

from spicegen.comparator.checks import Check
from spicegen.comparator.measure import Measured, Notch, Passband
from spicegen.errors import InputError
from spicegen.files import PathLike, file_stem, read_text, write_files
from spicegen.ladder import Arm, Kind, Ladder, Part, Role
from spicegen.prototypes.prototype import Prototype
from spicegen.results.design import Design, Iteration
from spicegen.spec.spec import Spec

SCHEMA = 1
_PART_KEYS = {"esr": "esr_ohms", "lm": "lm_h", "c0": "c0_f", "delay": "delay_s", "coupling": "coupling"}


def dumps(data: dict[str, Any]) -> str:
    return json.dumps(data, indent=2, allow_nan=False) + "\n"


def _ladder_data(ladder: Ladder) -> dict[str, Any]:
    components = []
    for index, arm in enumerate(ladder.arms):
        for part in arm.parts:
            entry: dict[str, Any] = {"name": part.name, "kind": part.kind, "value": part.value, "role": part.role}
            entry |= {"arm": index, "position": "shunt" if arm.shunt else "series"}
            entry |= {key: getattr(part, field) for field, key in _PART_KEYS.items() if getattr(part, field)}
            if part.kind == "crystal":
                entry |= {"fs_hz": part.value, "cm_f": part.cm, "c0_f": part.c0, "qu": part.qu, "id": part.id or None}
            if part.kind == "transformer":
                entry["turns"] = list(part.turns)
            components.append(entry)
    return {"source_ohms": ladder.source_ohms, "load_ohms": ladder.load_ohms, "components": components}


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
        | ({} if step is design.iterations[-1] else _ladder_data(step.ladder))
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
        **_ladder_data(design.ladder),
        "measured": asdict(design.measured),
        "checks": [asdict(check) for check in design.checks],
        "iterations": iterations,
        "warnings": list(design.warnings),
        "decks": design.decks,
    }


def design_files(design: Design, folder: PathLike) -> dict[Path, str | bytes]:
    contents = (design.decks["ngspice"], design.decks["ltspice"], dumps(design_data(design, folder)))
    return dict(zip(design_paths(design, folder).values(), contents, strict=True))


def save_design(design: Design, folder: PathLike = ".") -> Path:
    """Write NAME.cir, NAME.ltspice.cir and NAME.json, and return the path of the last."""
    write_files(design_files(design, folder), inputs=design.spec.inputs)
    return design_paths(design, folder)["design_file"]


def _positive(value: object, zero: bool = False) -> float:
    if not isinstance(value, int | float) or not (0 < value < math.inf or (zero and value == 0)):
        raise ValueError(f"{value!r} is not a positive number")
    return float(value)


def _read_part(entry: dict[str, Any]) -> Part:
    name, kind = entry["name"], entry["kind"]
    if kind not in get_args(Kind) or entry["role"] not in get_args(Role) or not (name.isascii() and name.isalnum()):
        raise ValueError(f"component {name!r} has an unknown kind or role, or a name that is not letters and digits")
    needed = {"crystal": ("lm", "esr"), "line": ("delay",), "transformer": ("coupling",)}.get(kind, ())
    numbers = {field: _positive(entry.get(key, 0.0), field not in needed) for field, key in _PART_KEYS.items()}
    first, second = (int(_positive(turns)) for turns in entry["turns"]) if kind == "transformer" else (0, 0)
    identity = str(entry.get("id") or "")
    return Part(name, kind, entry["role"], _positive(entry["value"]), id=identity, turns=(first, second), **numbers)


def _read_ladder(data: dict[str, Any]) -> Ladder:
    groups = itertools.groupby(data["components"], key=lambda entry: (entry["arm"], entry["position"]))
    arms = tuple(Arm(position == "shunt", tuple(map(_read_part, entries))) for (_, position), entries in groups)
    if not any(arm.has("resonator") for arm in arms):
        raise ValueError("it has no resonator")
    return Ladder(_positive(data["source_ohms"]), _positive(data["load_ohms"]), arms)


def _read_measured(data: dict[str, Any]) -> Measured:
    kind = Notch if "notch_depth_db" in data else Passband
    values: dict[str, Any] = {f.name: None if data[f.name] is None else float(data[f.name]) for f in fields(kind)}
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
                _read_ladder(step if "components" in step else data),
                _read_measured(step),
            )
            for step in data["iterations"]
        ),
        checks=tuple(Check(**{f.name: check[f.name] for f in fields(Check)}) for check in data["checks"]),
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
