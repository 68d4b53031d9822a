"""A design for other programs: its parts as CSV, its response as Touchstone, and the command that makes it again."""

import os
import re
import shlex
from dataclasses import Field, fields
from typing import Any

import numpy as np

from spicegen.engines.builtin.chain import solve
from spicegen.formats.files import csv_text
from spicegen.formats.templates import quoted
from spicegen.jobs.design.result import Design
from spicegen.jobs.design.spec import Spec
from spicegen.model.units import typed
from spicegen.options.fields import flag
from spicegen.reports.traces import traces_of
from spicegen.text.words import one_line, part_id, part_note, part_value

_UNITS = {
    "capacitor": "F",
    "inductor": "H",
    "crystal": "Hz",
    "line": "ohm",
    "transformer": "H",
    "link": "H",
    "tap": "H",
}


def parts_csv(design: Design) -> str:
    rows = [
        [
            p.name,
            p.kind,
            "shunt" if arm.shunt else "series",
            p.value,
            _UNITS[p.kind],
            part_value(p),
            part_id(p),
            part_note(p),
        ]
        for arm in design.ladder.arms
        for p in arm.parts
        if p.kind != "stray"
    ]
    return csv_text([["name", "kind", "position", "value", "unit", "label", "id", "note"], *rows])


def touchstone(design: Design) -> str:
    """Referred to the design's own terminations. Only version 2 of the format can say that they differ."""
    ladder, frequency = design.ladder, np.linspace(*traces_of(design)[0].span(5), 4001)
    forward, backward = solve(ladder, frequency), solve(ladder.mirrored(), frequency)
    waves = np.array([forward.s11, forward.s21, backward.s21, backward.s11]).T.copy().view(float)
    rows = [f"{f!r} {' '.join(f'{x:.12e}' for x in row)}" for f, row in zip(frequency.tolist(), waves, strict=True)]
    lines = [f"# Hz S RI R {ladder.source_ohms!r}", *rows]
    if ladder.source_ohms != ladder.load_ohms:
        keywords = ["[Number of Ports] 2", "[Two-Port Data Order] 21_12", f"[Number of Frequencies] {len(rows)}"]
        keywords += [f"[Reference] {ladder.source_ohms!r} {ladder.load_ohms!r}", "[Network Data]"]
        lines = ["[Version] 2.0", lines[0], *keywords, *rows, "[End]"]
    return "\n".join([f"! spicegen {quoted(design.name)}", *lines, ""])


def command(spec: Spec, *, windows: bool = os.name == "nt") -> str:
    words, given = ["spicegen", "design", spec.family], spec.given()
    for item in (item for item in fields(spec) if item.name in given and item.name != "family"):
        name, value = flag(item.name), given[item.name]
        for each in value if item.metadata["repeat"] else [value]:
            text = _as_typed(each, item)
            words += [name] if each is True else [f"{name}={text}"] if text.startswith("-") else [name, text]
    return " ".join(_shell_word(word, windows) for word in words)


def _as_typed(value: object, item: Field[Any]) -> str:
    if isinstance(value, tuple) and not hasattr(value, "_fields"):  # a named tuple is one value
        return ",".join(map(str, value))
    if not isinstance(value, float):
        return str(value)
    if item.metadata["metavar"] == "PERCENT":
        return f"{100 * value:.12g}%"
    return typed(value, getattr(item.metadata["read"], "unit", ""), 15)


def _shell_word(word: str, windows: bool) -> str:
    """Written alike for sh, cmd and PowerShell if that can be done, since a page travels; else for sh, or for cmd."""
    if re.fullmatch(r"(?a)(--)?[\w./][\w@+=:./-]*%?", word) and not re.match(r"-.*[.:]", word):
        return word
    if word.isprintable() and not re.search(r'[$`"!%“”„]|\\\\|\\$', word):
        return f'"{word}"'
    if not windows:
        return shlex.quote(word)
    # cmd expands %NAME% even in quotes, so each % stands outside them. Backslashes count double before a quote.
    pieces = (re.sub(r'(\\+)(?="|$)', r"\1\1", piece).replace('"', '""') for piece in one_line(word).split("%"))
    return "^%".join(f'"{piece}"' for piece in pieces)
