"""Rendering a ladder through the Jinja2 templates."""

import math
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from jinja2.sandbox import SandboxedEnvironment

from spicegen.comparator.response import Span
from spicegen.decks.wiring import crystal_models, wire
from spicegen.errors import InputError
from spicegen.files import one_line, read_text
from spicegen.ladder import LEAK_OHMS, Ladder
from spicegen.spec.quantities import show

_PACKAGE = Path(__file__).parent.parent
TEMPLATES = _PACKAGE / "templates" if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent / "templates"
DIALECTS = ("ngspice", "ltspice")
_ASCII = {"Ω": "ohm", "µ": "u", "°": " deg", "π": "pi", "±": "+/-", "≥": ">=", "≤": "<=", "–": "-", "…": "..."}


def number(value: float) -> str:
    """The shortest text that reads back as the same float: a crystal's frequency lives in the tenth digit."""
    if not math.isfinite(value):
        raise InputError(f"{value} cannot be written to a netlist")
    if value == int(value) and abs(value) < 1e6:
        return str(int(value))
    return repr(float(value)) if 0.01 <= abs(value) < 1e6 else np.format_float_scientific(value, trim="-")


def plain(text: str) -> str:
    """Our own words in ASCII, which every simulator and editor reads alike."""
    return "".join(_ASCII.get(character, character) for character in text)


def quoted(text: str) -> str:
    """Users' text for a comment: on one line, and closed by a quote so that it cannot continue onto the next."""
    return f'"{one_line(text)[:200]}"'


@cache
def environment(folder: Path | None = None) -> jinja2.Environment:
    """The user's folder first, then ours."""

    def load(name: str) -> tuple[str, str, Any] | None:
        path = folder / name if folder and Path(name).name == name else None
        return (read_text(path), str(path), lambda: False) if path and path.is_file() else None

    result = SandboxedEnvironment(
        loader=jinja2.ChoiceLoader([jinja2.FunctionLoader(load), jinja2.FileSystemLoader(TEMPLATES)]),
        undefined=jinja2.StrictUndefined,
        autoescape=jinja2.select_autoescape(["html.j2"], default_for_string=False),
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    result.filters |= {"number": number, "quoted": quoted, "plain": plain, "show": show}
    return result


def render(template: str, context: Mapping[str, Any], folder: Path | None = None) -> str:
    try:
        return environment(folder).get_template(template).render(context)
    except jinja2.TemplateSyntaxError as error:
        raise InputError(f"template {error.filename}, line {error.lineno}: {error.message}") from error
    except (jinja2.TemplateError, TypeError, ArithmeticError) as error:
        raise InputError(f"template {template}: {error}. Its variables are {', '.join(context)}") from error


def template_folder(folder: str | None) -> Path | None:
    if folder and not any(Path(folder).glob("*.j2")):
        raise InputError(f"--templates: {folder} holds no .j2 file. Copy one from {TEMPLATES} and edit it")
    return Path(folder).resolve() if folder else None


def source_volts(source_ohms: float, load_ohms: float) -> float:
    """The amplitude that makes V(out) equal S21."""
    return 2 * math.sqrt(source_ohms / load_ohms)


def render_deck(
    dialect: str, ladder: Ladder, *, name: str, header: list[str], sweep: Span, notch: bool, folder: Path | None = None
) -> str:
    subckt = re.sub(r"[^a-z0-9]+", "_", name.lower())[:40].strip("_")
    subckt = subckt if subckt[:1].isalpha() and subckt != "gnd" else f"filter_{subckt}".rstrip("_")
    wired, nodes = wire(ladder.arms)
    models, model_of = crystal_models(ladder.parts, subckt)
    context = {
        "name": name,
        "header": header,
        "subckt": subckt,
        "crystals": models,
        "model_of": model_of,
        "elements": wired,
        "straight_through": all(arm.shunt for arm in ladder.arms),
        "inner_nodes": nodes[1:-1],
        "leak_ohms": LEAK_OHMS,
        "source_ohms": ladder.source_ohms,
        "load_ohms": ladder.load_ohms,
        "source_volts": source_volts(ladder.source_ohms, ladder.load_ohms),
        "sweep": sweep,
        "notch": notch,
    }
    return render(f"{dialect}.cir.j2", context, folder)
