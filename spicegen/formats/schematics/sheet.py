"""What is drawn on a sheet: wires, flags, parts and directives, each with its line in the file."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from spicegen.errors import InputError
from spicegen.formats.schematics.symbols import ORIENTATIONS, Point

MAX_PARTS = 10_000
MAX_WIRES = 50_000
_MAX_LINE = 200_000
_START = re.compile(r"(?i)\s*Version[ \t]+[\d.]+\s+SHEET\b")
_POINT = r"(-?\d{1,9}) (-?\d{1,9})"
_FORMS = {
    "WIRE": re.compile(f"{_POINT} {_POINT}"),
    "FLAG": re.compile(f"{_POINT} (.+)"),
    "SYMBOL": re.compile(f"(?i)(.+) {_POINT} ({'|'.join(ORIENTATIONS)})"),
    "SYMATTR": re.compile(r"(\S+) ?(.*)"),
    "TEXT": re.compile(rf"{_POINT} \w+ (?:\d+ ?)?(.*)"),
}
_DECORATION = {
    *("VERSION", "SHEET", "WINDOW", "IOPIN", "DATAFLAG", "BUSTAP"),
    *("LINE", "RECTANGLE", "CIRCLE", "ARC"),
}


class Wire(NamedTuple):
    start: Point
    end: Point


class Flag(NamedTuple):
    point: Point
    name: str


class Text(NamedTuple):
    line: int
    text: str


@dataclass
class Part:
    symbol: str
    origin: Point
    orientation: str
    line: int
    attributes: dict[str, Text] = field(default_factory=dict)
    """By lower-case name."""

    @property
    def name(self) -> str:
        given = self.attributes.get("instname")
        return given.text if given and given.text else f"line{self.line}"


@dataclass
class Sheet:
    path: Path
    wires: list[Wire] = field(default_factory=list)
    flags: list[Flag] = field(default_factory=list)
    parts: list[Part] = field(default_factory=list)
    directives: list[Text] = field(default_factory=list)
    """One for each line of SPICE: several may share a line of the file."""


def is_sheet(text: str) -> bool:
    return bool(_START.match(text))


def attribute_text(text: str) -> str:
    return "" if text == '""' else text


def _add(sheet: Sheet, keyword: str, found: re.Match[str], line: int) -> None:
    if keyword == "WIRE":
        x, y, u, v = map(int, found.groups())
        sheet.wires.append(Wire((x, y), (u, v)))
    elif keyword == "FLAG":
        sheet.flags.append(Flag((int(found[1]), int(found[2])), found[3]))
    elif keyword == "SYMBOL":
        sheet.parts.append(Part(found[1], (int(found[2]), int(found[3])), found[4].upper(), line))
    elif keyword == "SYMATTR":
        sheet.parts[-1].attributes[found[1].lower()] = Text(line, attribute_text(found[2]))
    elif found[3].startswith("!"):
        text = re.sub(r"\\([\\n])", lambda escape: "\n" if escape[1] == "n" else "\\", found[3][1:])
        sheet.directives += [Text(line, piece) for piece in text.split("\n")]


def parse_sheet(path: Path, text: str) -> Sheet:
    if not is_sheet(text):
        raise InputError(f"{path} is not an LTspice sheet: those begin with the lines `Version` and `SHEET`")
    sheet = Sheet(path)
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > _MAX_LINE:
            raise InputError(f"{path}, line {number}: a line may have {_MAX_LINE:,} characters: use .include")
        first, _, rest = " ".join(line.split()).partition(" ")
        if not first or (keyword := first.upper()) in _DECORATION:
            continue
        found = _FORMS[keyword].fullmatch(rest) if keyword in _FORMS else None
        if not found or (keyword == "SYMATTR" and not sheet.parts):
            raise InputError(
                f"{path}, line {number}: `{line.strip()[:60]}` is not understood: save the sheet again from LTspice"
            )
        _add(sheet, keyword, found, number)
        if len(sheet.parts) > MAX_PARTS or len(sheet.wires) + len(sheet.flags) > MAX_WIRES:
            raise InputError(
                f"{path}: a sheet may have {MAX_PARTS:,} parts, and {MAX_WIRES:,} wires and flags: "
                "copy the filter to a sheet of its own"
            )
    return sheet
