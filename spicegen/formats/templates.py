"""Our Jinja2 templates, and the user's own in their place."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from jinja2.sandbox import SandboxedEnvironment

from spicegen.errors import InputError
from spicegen.formats.files.disk import is_confined, read_text
from spicegen.formats.spice_numbers import DERIVED_DIGITS, number
from spicegen.model.units import show
from spicegen.spelling import plain
from spicegen.text.words import one_line

_PACKAGE = Path(__file__).parent.parent
TEMPLATES = _PACKAGE / "templates" if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent / "templates"
LEAST_RESISTOR_OHMS, HIGHEST_RESISTOR_Q = 1e-3, 1e7
"""A resistor in series with a reactance costs that reactance about Q × 1e-16 of its value in ngspice's rounding."""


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
        optimized=False,  # that takes longer than it saves
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    result.filters |= {"number": number, "quoted": quoted, "plain": plain, "show": show}
    result.globals |= {
        "least_resistor_ohms": LEAST_RESISTOR_OHMS,
        "highest_resistor_q": HIGHEST_RESISTOR_Q,
        "derived": DERIVED_DIGITS,
    }
    return result


def render(template: str, context: Mapping[str, Any], folder: Path | None = None) -> str:
    try:
        return environment(folder).get_template(template).render(context)
    except jinja2.TemplateSyntaxError as error:
        raise InputError(f"template {error.filename}, line {error.lineno}: {error.message}") from error
    except (jinja2.TemplateError, TypeError, ArithmeticError) as error:
        raise InputError(f"template {template}: {error}. Its variables are {', '.join(context)}") from error


def template_folder(folder: str | None) -> Path | None:
    if folder and is_confined():
        raise InputError("this design has templates of its own, which the server never takes: use the command line")
    if folder and not any(Path(folder).glob("*.j2")):
        raise InputError(f"--templates: {folder} holds no .j2 file. Copy one from {TEMPLATES} and edit it")
    return Path(folder).resolve() if folder else None
