"""Draws the LTspice sheets that spicegen writes, where LTspice is not at hand: draw_sheet.py NAME.asc NAME.png

It shares no code with spicegen. The pins and the placing of text follow LTspice; the symbols' outlines are sketches of
about the right size, and the font is a little wider than LTspice's.
"""

import sys
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.textpath import TextPath, text_to_path

FONT, LINE_HEIGHT = FontProperties(family="DejaVu Sans", size=24), 28
TURN = np.linspace(0, 2 * np.pi, 25)
ARC = np.linspace(0, 4 * np.pi, 49)
COIL = [list(zip(16 + 16 * np.abs(np.sin(ARC)), 16 + 80 * ARC / ARC[-1], strict=True))]
OUTLINES = {
    "res": [[(16, 16), (16, 24), (32, 32), (0, 48), (32, 64), (0, 80), (16, 88), (16, 96)]],
    "cap": [[(16, 0), (16, 28)], [(0, 28), (32, 28)], [(0, 36), (32, 36)], [(16, 36), (16, 64)]],
    "ind": COIL,
    "ind2": [*COIL, list(zip(4 + 3 * np.cos(TURN), 84 + 3 * np.sin(TURN), strict=True))],
    "voltage": [
        [(0, 16), (0, 24)],
        list(zip(32 * np.cos(TURN), 56 + 32 * np.sin(TURN), strict=True)),
        [(0, 88), (0, 96)],
    ],
    "tline": [[(-48, -16), (48, -16)], [(-48, 16), (48, 16)], [(-32, -24), (32, -24), (32, 24), (-32, 24), (-32, -24)]],
}
WINDOWS = {"InstName": "0", "Value": "3", "SpiceLine": "39"}
ANCHORS = {"Left": (-1, 0), "Right": (1, 0), "Top": (0, -1), "Bottom": (0, 1), "Center": (0, 0)}


class Label(NamedTuple):
    text: str
    box: tuple[float, float, float, float]
    """Left, top, right and bottom."""
    colour: str = "black"


@dataclass
class Picture:
    strokes: list = field(default_factory=list)
    boxes: list = field(default_factory=list)
    labels: list = field(default_factory=list)

    def label(self, text, x, y, anchor, colour="black"):
        width = text_width(text)
        left, top = x - width * (anchor[0] + 1) / 2, y - LINE_HEIGHT * (anchor[1] + 1) / 2
        self.labels.append(Label(text, (left, top, left + width, top + LINE_HEIGHT), colour))


@cache
def text_width(text):
    return text_to_path.get_text_width_height_descent(text, FONT, ismath=False)[0]


def turned(x, y, orientation):
    for _ in range(int(orientation[1:]) // 90):
        x, y = -y, x
    return (-x if orientation[0] == "M" else x), y


def read(sheet):
    picture, flags, wires = Picture(), [], []
    for line in sheet.splitlines():
        match line.split():
            case ["WIRE", *ends]:
                wires.append([tuple(map(int, ends[:2])), tuple(map(int, ends[2:]))])
            case ["RECTANGLE", _, a, b, c, d, *_]:
                picture.boxes.append([(int(x), int(y)) for x, y in ((a, b), (c, b), (c, d), (a, d), (a, b))])
            case ["FLAG", x, y, name]:
                flags.append((int(x), int(y), name))
            case ["SYMBOL", name, x, y, orientation]:
                origin, windows = np.array([int(x), int(y)]), {}
                picture.strokes += [[origin + turned(*p, orientation) for p in stroke] for stroke in OUTLINES[name]]
            case ["WINDOW", number, x, y, align, _]:
                ax, ay = ANCHORS[align.removeprefix("V")]
                upright = align.startswith("V") == (orientation[1:] in ("90", "270"))
                assert upright, f"text runs up the sheet: {line}"
                anchor = turned(*((ay, -ax) if align.startswith("V") else (ax, ay)), orientation)
                windows[number] = (*(origin + turned(int(x), int(y), orientation)), anchor)
            case ["SYMATTR", key, *words] if WINDOWS.get(key) in windows:
                picture.label(" ".join(words), *windows[WINDOWS[key]])
            case ["TEXT", x, y, align, *_]:
                text = line.split(" ", 5)[5]
                for row, words in enumerate(text[1:].split("\\n")):
                    colour = "blue" if text[0] == ";" else "black"
                    picture.label(words, int(x), int(y) + row * LINE_HEIGHT, ANCHORS[align], colour)
    for x, y, name in flags:
        others = [end for wire in wires if (x, y) in wire for end in wire if end != (x, y)]
        if name == "0":
            picture.strokes.append([(x - 16, y), (x + 16, y), (x, y + 16), (x - 16, y)])
        elif len(others) == 1:  # at a wire's end, the name continues the wire
            side = np.sign(others[0][0] - x)
            picture.label(name, x - 4 * side, y, (side, 0))
        else:
            picture.label(name, x, y - 2, ANCHORS["Bottom"])
    picture.strokes += wires
    return picture


def collisions(sheet):
    """Each label that touches another label, a wire, a symbol or a box."""
    picture = read(sheet)
    lines = [np.array(ends) for stroke in picture.strokes + picture.boxes for ends in pairwise(stroke)]
    names = [label.text for label in picture.labels] + ["a line"] * len(lines)
    boxes = np.array([label.box for label in picture.labels] + [[*ends.min(0), *ends.max(0)] for ends in lines])
    return [
        (names[index], names[other])
        for index, box in enumerate(boxes[: len(picture.labels)])
        for other in np.flatnonzero(((boxes[:, :2] < box[2:]) & (boxes[:, 2:] > box[:2])).all(axis=1))
        if other > index
    ]


def draw(sheet, path):
    picture, figure = read(sheet), Figure()
    axes = figure.add_axes((0, 0, 1, 1), frameon=False, xticks=[], yticks=[])
    for strokes, style in ((picture.strokes, "-"), (picture.boxes, ":")):
        for stroke in strokes:
            axes.plot(*np.transpose(stroke), style, color="navy", linewidth=0.8)
    for text, (left, _, _, bottom), colour in picture.labels:
        glyphs = TextPath((0, 0), text.replace("$", r"\$"), prop=FONT)
        outline = Outline(glyphs.vertices * (1, -1) + (left, bottom - 6), glyphs.codes)
        axes.add_patch(PathPatch(outline, color=colour, linewidth=0))
    corners = np.vstack([*picture.strokes, *(np.reshape(label.box, (2, 2)) for label in picture.labels)])
    low, high = corners.min(0) - 32, corners.max(0) + 32
    axes.set(xlim=(low[0], high[0]), ylim=(high[1], low[1]))
    figure.set_size_inches((high - low) / 200)
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    draw(Path(sys.argv[1]).read_text(encoding="ascii"), sys.argv[2])
