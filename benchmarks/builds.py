"""Seeded builds of designed filters, each with its faults, swept by the stock ngspice program.

The true circuit is written here, part by part, and shares nothing with the model that `diagnose` fits.
"""

import math
import random
from dataclasses import dataclass, field, replace

import numpy as np
from peers import stock_vectors

import spicegen

BANDS = (3.7e6, 7.1e6, 14.2e6, 28.5e6, 51e6)
FAULTS = {
    "any": ("sound", "value", "open", "short", "swap", "stray", "leakage"),
    "coils": ("coil Q",),
    "crystals": ("crystal fs", "crystal lossy", "batch Lm", "batch fs"),
}


@dataclass
class Build:
    design: spicegen.Design
    parts: dict
    """By name: the nodes `a` and `b`, the `kind`, and its true values."""
    faults: list = field(default_factory=list)
    """Each is its kind, the parts or nodes that it is in, and the quantity that `diagnose` should name."""
    extra: dict = field(default_factory=dict)
    """Capacitances that are not parts, by their nodes."""

    def lines(self):
        for name, p in self.parts.items():
            a, b, state = p["a"], p["b"], p.get("state")
            if state == "short":
                yield f"Rshort{name} {a} {b} 0.001"
            elif state == "open":
                continue
            elif p["kind"] == "crystal":
                yield f"L{name} {a} {name}_1 {p['lm']!r}\nR{name} {name}_2 {b} {p['esr']!r}"
                yield f"Co{name} {a} {b} {p['c0']!r}"
                yield f"Cm{name} {name}_1 {name}_2 {1 / (2 * math.pi * p['value']) ** 2 / p['lm']!r}"
            elif p["kind"] == "inductor" and p["esr"]:
                yield f"{name} {a} {name}_1 {p['value']!r}\nR{name} {name}_1 {b} {p['esr']!r}"
            else:
                yield f"{name} {a} {b} {p['value']!r}"
        yield from (f"Cx{a}_{b} {a} {b} {farads!r}" for (a, b), farads in self.extra.items())
        nodes = {node for p in self.parts.values() for node in (p["a"], p["b"])} - {"0"}
        yield from (f"Rdc{node} {node} 0 1e12" for node in sorted(nodes))

    def sweep(self, low, high, points, ohms=(50, 50), ports=("in", "out")):
        """Frequencies, and the reflection and the transmission from the first port."""
        bench = f"V1 s 0 DC 0 AC 2\nRs s {ports[0]} {ohms[0]}\nRl {ports[1]} 0 {ohms[1]}"
        deck = "\n".join(["* build", *self.lines(), bench])
        f, near, far = stock_vectors(deck, [f"lin {points} {low!r} {high!r}"], ports)
        return f, near - 1, far * math.sqrt(ohms[0] / ohms[1])


def random_design(rng):
    while True:
        family, order = rng.choice(["lsb", "lsb", "usb", "parallel-lc", "series-lc", "notch"]), rng.randint(2, 8)
        spec = {"order": order, "ripple": rng.choice([None, 0.1])}
        if family.endswith("lc"):
            center = rng.choice(BANDS)
            spec |= {"center": center, "bw": center * rng.uniform(0.04, 0.12), "qu": rng.uniform(150, 250)}
        else:
            cm = rng.uniform(12e-15, 22e-15)
            spec |= {
                "fs": rng.choice([4.9152e6, 8e6, 9e6, 10e6]),
                "cm": cm,
                "c0": 230 * cm,
                "qu": rng.uniform(8e4, 16e4),
            }
            spec |= (
                {"ripple": None, "order": min(order, 4), "coil_q": 200}
                if family == "notch"
                else {"bw": rng.choice([500, 1800, 2400])}
            )
        try:
            if (design := spicegen.design(family, engine="builtin", **spec)).passed:
                return design
        except spicegen.UnbuildableError:
            continue


def sound_build(design, rng):
    """Values within 2%, losses within 10%, and crystals within 20 Hz."""
    parts, node, steps = {}, 0, sum(not arm.shunt for arm in design.ladder.arms)
    names = ["in", *(f"n{i}" for i in range(1, steps)), "out"]
    for arm in design.ladder.arms:
        for part in arm.parts:
            p = {"a": names[node], "b": "0" if arm.shunt else names[node + 1], "kind": part.kind}
            p |= {key: getattr(part, key) * rng.uniform(0.98, 1.02) for key in ("value", "lm", "c0")}
            p |= {"value": part.value + rng.uniform(-20, 20)} if part.kind == "crystal" else {}
            parts[part.name] = p | {"esr": part.esr * rng.uniform(0.9, 1.1)}
        node += not arm.shunt
    return Build(design, parts)


def width_of(design):
    return getattr(design.measured, "bandwidth_hz", None) or design.measured.notch_width_hz


def with_fault(build, kind, rng):
    parts, extra = {name: dict(p) for name, p in build.parts.items()}, dict(build.extra)
    taken = {name for _, names, _ in build.faults for name in names}
    of = {
        k: [n for n, p in parts.items() if p["kind"] == k and n not in taken]
        for k in ("capacitor", "inductor", "crystal")
    }
    lumped, sign, quantity = of["capacitor"] + of["inductor"], rng.choice([-1, 1]), "value"
    if kind == "value":
        names = [rng.choice(lumped)]
        ratio = rng.choice([1.22, 1.22, 1.5, 1.5, 2.2, 10]) ** sign
        parts[names[0]] |= {key: parts[names[0]][key] * ratio for key in ("value", "esr")}
    elif kind in ("open", "short"):
        names, quantity = [rng.choice(lumped + of["crystal"])], None
        parts[names[0]]["state"] = kind
    elif kind == "swap":
        names = rng.sample(of["capacitor"], 2)
        a, b = (parts[name] for name in names)
        if abs(math.log(a["value"] / b["value"])) < 0.2:
            raise ValueError("alike")
        a["value"], b["value"] = b["value"], a["value"]
    elif kind == "stray":
        names, quantity = [rng.choice(sorted({p["a"] for p in parts.values()} - {"in"}))], "stray"
        beside = [p["value"] for p in parts.values() if p["kind"] == "capacitor" and names[0] in (p["a"], p["b"])]
        extra[names[0], "0"] = rng.uniform(2e-12, 10e-12)
        if extra[names[0], "0"] < 0.15 * sum(beside):
            raise ValueError("within the capacitors' tolerance")
    elif kind == "leakage":
        names, quantity = ["leakage"], "stray"
        extra["in", "out"] = 10 ** (rng.uniform(-45, -30) / 20) / (200 * math.pi * build.design.measured.center_hz)
    elif kind in ("coil Q", "crystal lossy"):
        names, quantity = [rng.choice(of["inductor" if kind == "coil Q" else "crystal"])], "esr"
        parts[names[0]]["esr"] *= rng.uniform(3, 8)
    elif kind == "crystal fs":
        names, quantity = [rng.choice(of["crystal"])], "fs"
        parts[names[0]]["value"] += sign * max(rng.uniform(0.25, 0.6) * width_of(build.design), 300)
    else:
        names, quantity = ["crystals"], kind[6:].lower()
        ratio, shift = rng.uniform(1.2, 1.5) ** sign, sign * max(rng.uniform(0.3, 1) * width_of(build.design), 200)
        for p in (p for p in parts.values() if p["kind"] == "crystal"):
            p |= {"lm": p["lm"] * ratio} if quantity == "lm" else {"value": p["value"] + shift}
    return replace(build, parts=parts, extra=extra, faults=[*build.faults, (kind, names, quantity)])


def span(design):
    center, reach = design.measured.center_hz, 2 * width_of(design)
    return center - reach, center + reach


def shows(before, after):
    """A fault counts only if it changes |S21| in the filter's terminations by 0.1 somewhere; a leak, by 6 dB."""
    ladder = before.design.ladder
    sweeps = [b.sweep(*span(b.design), 201, (ladder.source_ohms, ladder.load_ohms))[2] for b in (before, after)]
    old, new = np.abs(sweeps)
    return (new / old).max() > 2 if after.faults[-1][0] == "leakage" else np.abs(new - old).max() > 0.1


def random_build(seed, kinds=None):
    """With these kinds of fault, or else with one drawn from those that the family can have."""
    rng = random.Random(seed)
    while True:
        design = random_design(rng)
        possible = [*FAULTS["any"], *FAULTS["crystals" if design.ladder.crystals else "coils"]]
        wanted, build = kinds or [rng.choice(possible)], sound_build(design, rng)
        for kind in (kind for kind in wanted if kind != "sound" and set(wanted) <= set(possible)):
            for _ in range(6):
                try:
                    faulty = with_fault(build, kind, rng)
                except (ValueError, IndexError):
                    continue
                if shows(build, faulty):
                    build = faulty
                    break
        if [kind for kind, _, _ in build.faults] == [kind for kind in wanted if kind != "sound"]:
            return build


def measure(build, path, seed, *, turned=False, four=None):
    """201 points in 50 Ω, through two cables, with noise at -60 dB."""
    rng = np.random.default_rng(seed)
    ports = ("out", "in") if turned else ("in", "out")
    f, s11, s21 = build.sweep(*span(build.design), 201, ports=ports)
    _, s22, s12 = build.sweep(*span(build.design), 201, ports=ports[::-1])
    first, second = np.exp(-2j * np.pi * rng.uniform(0, 5e-9, (2, 1)) * f)
    waves = np.array([s11 * first**2, s21 * first * second, s12 * first * second, s22 * second**2]).T.copy().view(float)
    waves += rng.normal(0, 1e-3 / math.sqrt(2), waves.shape)
    if not (rng.random() < 0.5 if four is None else four):
        waves[:, 4:] = 0
    np.savetxt(path, np.column_stack([f, waves]), header="Hz S RI R 50")
    return path
