"""Circuits of plain elements, for the tests of the built-in solver."""

import random

from spicegen.model.circuit import Element
from spicegen.model.ports import Ports


def part(name, nodes, value=0.0, refers="", **settings):
    return Element(name[0], name, tuple(nodes.split()), value, settings, tuple(refers.split()))


def between(*elements, rs=50.0, rl=50.0, output=("b", "0")):
    return Ports(list(elements), ("a", "0"), output, rs, rl, 0.0, ())


def random_circuit(seed):
    dice = random.Random(seed)
    nodes = ["0", "a", "b", *"cdefg"[: dice.randint(1, 5)]]
    sizes = {"r": 100, "l": 1e-5, "c": 1e-9, "e": 0.5, "g": 1e-3, "f": 0.5, "h": 20}
    elements = [part(f"r{node}", f"{node} {dice.choice(nodes[:i])}", 300) for i, node in enumerate(nodes) if i]

    def value(letter):
        return sizes[letter] * 10 ** dice.uniform(-1, 1) * dice.choice([1, 1, 1, -1])

    for n, letter in enumerate("vllllll" + "".join(dice.choices("rccefght", k=6))):
        (a, b), (c, d) = dice.sample(nodes, 2), dice.sample(nodes, 2)
        own = " ".join(dice.sample([a, f"m{n}"], 2))
        elements.append(part(f"rs{n}", f"m{n} {b}", abs(value("r"))))
        if letter == "t":
            elements.append(part(f"t{n}", f"{own} {c} {d}", z0=75, td=3e-8))
        elif letter in "lv":
            elements.append(part(f"{letter}{n}", own, abs(value("l"))))
        else:
            control = f" {c} {d}" if letter in "eg" else ""
            elements.append(part(f"{letter}{n}", own + control, value(letter), "v0" if letter in "fh" else ""))
    coils = " ".join(f"l{n}" for n in range(1, dice.randint(3, 7)))
    elements.append(part("k1", "", dice.choice([1, 0.9, 0.3, -0.1]), coils))
    return between(*elements, rl=dice.choice([50, 600]), output=("b", dice.choice("00c")))
