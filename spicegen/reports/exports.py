"""A design for other programs: its parts as CSV, its response as Touchstone, and the command that makes it again."""

import shlex
from dataclasses import fields

import numpy as np

from spicegen.engines.builtin.chain import solve
from spicegen.formats.files import csv_text
from spicegen.formats.templates import quoted
from spicegen.jobs.design.result import Design
from spicegen.jobs.design.spec import Spec
from spicegen.model.units import typed
from spicegen.options.fields import flag
from spicegen.reports.traces import traces_of
from spicegen.text.words import part_id, part_note, part_value

_UNITS = {"capacitor": "F", "inductor": "H", "crystal": "Hz", "line": "ohm", "transformer": "H"}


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


def command(spec: Spec) -> str:
    words, given = ["spicegen", "design", spec.family], spec.given()
    for item in (item for item in fields(spec) if item.name in given and item.name != "family"):
        value, unit = given[item.name], getattr(item.metadata["read"], "unit", "")
        if item.name == "stop":
            texts = [str(stop) for stop in value]
        elif isinstance(value, tuple):
            texts = [",".join(map(repr, value))]
        elif item.metadata["metavar"] == "PERCENT":
            texts = [f"{100 * value:.12g}%"]
        else:
            texts = [typed(value, unit, 15) if isinstance(value, float) else str(value)]
        for text in texts:
            name = flag(item.name)
            words += [name] if value is True else [f"{name}={text}"] if text.startswith("-") else [name, text]
    return shlex.join(words)
