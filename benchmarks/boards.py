"""Simulated boards, written part by part and solved here. Nothing is shared with the model that `diagnose` fits.

The fit knows of strays, capacitors' leads and Q, coils' coupling and own capacitance, and the analyser's ports. It has
the ground's inductance to first order, and knows nothing of coils' leads, a crystal's spur, or drift.
"""

import itertools
import math
from dataclasses import dataclass, field, replace

import numpy as np

import spicegen

CAPACITOR_Q = 2000


def equations(lines, ports, ohms):
    """Of R, L, C and K lines, by nodal analysis with a current in each coil: (still + s·moving)·volts = feed."""
    rows = [line.split() for line in "\n".join(lines).splitlines()]
    coils = {row[0]: float(row[3]) for row in rows if row[0][0] == "L"}
    names = dict.fromkeys(["0", *ports, *(node for row in rows if row[0][0] != "K" for node in row[1:3]), *coils])
    at = {name: i for i, name in enumerate(names)}
    still, moving = np.zeros((2, len(at), len(at)))
    for name, a, b, text in [*rows, *(("R", port, "0", r) for port, r in zip(ports, ohms, strict=True))]:
        value, pair = float(text), [at[a], at[b]]
        if name[0] == "K":
            moving[pair, pair[::-1]] -= value * math.sqrt(coils[a] * coils[b])
        elif name[0] == "L":
            still[pair, at[name]] = still[at[name], pair] = 1, -1
            moving[at[name], at[name]] -= value
        else:
            matrix, amount = (still, 1 / value) if name[0] == "R" else (moving, value)
            matrix[np.ix_(pair, pair)] += amount * np.array([[1, -1], [-1, 1]])
    feed = np.zeros((len(at), 2))
    feed[[at[port] for port in ports], [0, 1]] = 1 / np.sqrt(ohms)
    return still[1:, 1:], moving[1:, 1:], feed[1:]


def solved(lines, f, ports, ohms):
    still, moving, feed = equations(lines, ports, ohms)
    return 2 * feed.T @ np.linalg.solve(still + 2j * np.pi * f[:, None, None] * moving, feed[None]) - np.eye(2)


@dataclass
class Build:
    design: spicegen.Design
    parts: dict
    """By name: the nodes `a` and `b`, the `kind`, and its true values."""
    faults: list = field(default_factory=list)
    """Each is its kind, the parts or nodes that it is in, and the quantity that `diagnose` should name."""
    extra: dict = field(default_factory=dict)
    """Capacitances that should not be there, by their nodes."""
    pads: dict = field(default_factory=dict)
    couplings: dict = field(default_factory=dict)
    ground: float = 0.0
    """The inductance between the board's ground and its connectors'."""

    def copy(self):
        parts = {name: dict(p) for name, p in self.parts.items()}
        return replace(self, parts=parts, extra=dict(self.extra), couplings=dict(self.couplings))

    def lines(self):
        omega, ground = 2 * math.pi * self.design.measured.anchor, "g" if self.ground else "0"
        for name, p in self.parts.items():
            a, b, state = p["a"], ground if p["b"] == "0" else p["b"], p.get("state")
            if state == "short":
                yield f"Rb{name} {a} {name}_b 0.02\nLb{name} {name}_b {b} 2e-9"
            if state == "open":
                yield f"Cg{name} {a} {b} 1e-13"
            elif p["kind"] == "crystal":
                yield f"Co{name} {a} {b} {p['c0']}"
                for i, (fs, lm, esr) in enumerate([(p["value"], p["lm"], p["esr"]), *p.get("spurs", ())]):
                    yield f"L{name}{i} {a} {name}_1{i} {lm}\nR{name}{i} {name}_2{i} {b} {esr}"
                    yield f"Cm{name}{i} {name}_1{i} {name}_2{i} {1 / (2 * math.pi * fs) ** 2 / lm}"
            elif p["kind"] == "inductor":
                yield f"{name} {a} {name}_1 {p['value'] + p.get('lead', 0)}\nR{name} {name}_1 {b} {p['esr'] or 1e-6}"
                yield f"Cs{name} {a} {b} {p.get('own', 0)}"
            else:
                yield f"{name} {a} {name}_1 {p['value']}\nLs{name} {name}_1 {name}_2 {p.get('lead', 1e-15)}"
                yield f"Rs{name} {name}_2 {b} {1 / (omega * p['value'] * CAPACITOR_Q)}"
        there = {name for name, p in self.parts.items() if p.get("state") != "open"}
        yield from (f"K{a}{b} {a} {b} {k}" for (a, b), k in self.couplings.items() if {a, b} <= there)
        yield from (f"Cp{a}_{b} {a} {b or ground} {farads}" for (a, b), farads in self.pads.items())
        yield from (f"Cx{a}_{b} {a} {b} {farads}" for (a, b), farads in self.extra.items())
        yield from [f"Lground g 0 {self.ground}"] * bool(self.ground)

    def scattering(self, f, ohms=(50, 50), ports=("in", "out")):
        return solved(self.lines(), f, ports, ohms)

    def sweep(self, low, high, points, ohms=(50, 50)):
        """Frequencies, and the reflection and the transmission from the input."""
        s = self.scattering(f := np.linspace(low, high, points), ohms)
        return f, s[:, 0, 0], s[:, 1, 0]

    @property
    def ends(self):
        return self.design.ladder.source_ohms, self.design.ladder.load_ohms


def sound_build(design, rng):
    """Values within 3%, Lm within 2%, losses within 10%, and crystals within 30 Hz."""
    parts, node, steps = {}, 0, sum(not arm.shunt for arm in design.ladder.arms)
    names = ["in", *(f"n{i}" for i in range(1, steps)), "out"]
    for arm in design.ladder.arms:
        for part in (part for part in arm.parts if part.kind != "stray"):
            ends = [
                names[node],
                *([f"{part.branch.name.lower()}_j"] if part.branch else []),
                "0" if arm.shunt else names[node + 1],
            ]
            p = {"a": ends[at := part.branch.position if part.branch else 0], "b": ends[at + 1], "kind": part.kind}
            p |= {"value": part.value * rng.uniform(0.97, 1.03), "lead": rng.uniform(1e-9, 3e-9)}
            p |= {key: getattr(part, key) * rng.uniform(0.98, 1.02) for key in ("lm", "c0")}
            p |= {"value": part.value + rng.uniform(-30, 30)} if part.kind == "crystal" else {}
            p |= {"own": rng.uniform(0.1e-12, 0.5e-12)} if part.kind == "inductor" else {}
            p |= {"trims": part.trims, "value": part.value} if getattr(part, "trims", None) else {}
            parts[part.name] = p | {"esr": part.esr * rng.uniform(0.9, 1.1)}
        node += not arm.shunt
    for p in [p for p in parts.values() if p["kind"] == "crystal"][-1:]:
        p["spurs"] = [(p["value"] + rng.uniform(2e4, 1e5), rng.uniform(20, 60) * p["lm"], 10 * p["esr"])]
    coils = [name for name, p in parts.items() if p["kind"] == "inductor"]
    couplings = {
        (a, b): rng.choice([-1, 1]) * rng.uniform(0.002, 0.02) * 0.2 ** (j - i - 1)
        for (i, a), (j, b) in itertools.combinations(enumerate(coils), 2)
    }
    pads = {(name, ""): rng.uniform(0.3e-12, 1e-12) for name in names}
    pads |= {pair: rng.uniform(1e-15, 5e-15) for pair in zip(names, names[2:], strict=False)}
    return Build(design, parts, pads=pads, couplings=couplings, ground=rng.uniform(0.02e-9, 0.2e-9))


def width_of(design):
    return design.measured.width or design.measured.anchor


def span(design):
    center, reach = design.measured.anchor, 2 * width_of(design)
    return max(center - reach, center / 5), center + reach


def _dip(db):
    inner = db[1:-1]
    return db.max() - inner[(inner < db[:-2]) & (inner < db[2:])].min(initial=db.max())


def _wide_on_target(build, ends):
    """A cutoff within 10%, and loss and ripple within 1 dB; or a stopband's width and centre, as a passband's."""
    meant, family = build.design.measured, build.design.spec.family
    f = meant.anchor * np.geomspace(1 / 8, 8 if family == "bandstop" else 3, 500)[:: -1 if family == "highpass" else 1]
    db = 20 * np.log10(np.abs(build.scattering(f, ends)[:, 1, 0]) + 1e-30)
    level = (min(db[0], db[-1]) if family == "bandstop" else db.max()) - 3.0103
    steps = np.flatnonzero(np.diff(db > level))
    edges = f[steps] + (f[steps + 1] - f[steps]) * (level - db[steps]) / (db[steps + 1] - db[steps])
    if family == "bandstop":
        low, high = (
            edges[side][np.abs(edges[side] - meant.anchor).argsort()][:1]
            for side in (edges < meant.anchor, edges > meant.anchor)
        )
        return bool(
            len(low)
            and len(high)
            and abs((high - low)[0] / meant.width - 1) <= 0.1
            and abs(np.sqrt(low * high)[0] - meant.anchor) < 0.15 * meant.width
        )
    if db[0] < level or len(steps) != 1:
        return False
    shaped = -db.max() < meant.insertion_loss_db + 1 and _dip(db[: steps[0]]) < meant.ripple_db + 1
    return bool(abs(edges[0] / meant.anchor - 1) <= 0.1 and shaped)


def on_target(build, ends=None):
    """The width within 10%, a stated centre within 15% of it, and loss and ripple within 1 dB; or a notch's depth."""
    design, meant, width = build.design, build.design.measured, width_of(build.design)
    if design.spec.family in ("lowpass", "highpass", "bandstop"):
        return _wide_on_target(build, ends or build.ends)
    f, _, s21 = build.sweep(
        max(meant.center_hz - 2.5 * width, width / 10), meant.center_hz + 2.5 * width, 251, ends or build.ends
    )
    db = 20 * np.log10(np.abs(s21) + 1e-30)
    if design.spec.family == "notch":
        near = build.sweep(*f[np.clip(db.argmin() + np.array([-2, 2]), 0, 250)], 101, ends or build.ends)[2]
        return bool(-20 * np.log10(np.abs(near).min()) > 0.9 * meant.notch_depth_db - 3)
    level = db.max() - 3.0103
    first, last = np.flatnonzero(db > level)[[0, -1]]
    if first == 0 or last == 250:
        return False
    low, high = (np.interp(level, db[pair], f[pair]) for pair in ([first - 1, first], [last + 1, last]))
    centred = not design.spec.center or abs((low + high) / 2 - design.spec.center) < 0.15 * width
    shaped = -db.max() < meant.insertion_loss_db + 1 and _dip(db[first : last + 1]) < meant.ripple_db + 1
    return bool(abs((high - low) / design.spec.bw - 1) <= 0.1 and centred and shaped)


def aligned(build):
    """As a patient builder would: its trimmers, or else its coils, are moved until the curve is like the design's."""
    from scipy.optimize import least_squares

    build, design = build.copy(), build.design
    knobs = [p for p in build.parts.values() if "trims" in p]
    knobs = knobs or [p for p in build.parts.values() if p["kind"] == "inductor"]
    if design.ladder.crystals:
        return build
    f = design.measured.anchor + width_of(design) * np.linspace(-0.9, 0.9, 25)
    wanted, start = np.abs(design.response(f).s21), np.array([p["value"] for p in knobs])
    limits = np.array([p.get("trims", (0.91 * p["value"], 1.1 * p["value"])) for p in knobs]).T / start

    def misfit(ratios):
        for p, value in zip(knobs, ratios * start, strict=True):
            p["value"] = value
        return np.abs(build.scattering(f, build.ends)[:, 1, 0]) - wanted

    misfit(least_squares(misfit, np.ones(len(start)).clip(*limits), bounds=limits, max_nfev=12, ftol=1e-2).x)
    return build


def measure(build, path, seed, *, turned=False, four=None):
    """201 points in 50 Ω, through two leads, with noise at -67 dB and a gain that drifts by up to 0.01 dB.

    Three in four are from a one-path analyser, whose port 2 has a return loss of 20 to 30 dB.
    """
    rng, f = np.random.default_rng(seed), np.linspace(*span(build.design), 201)
    four = rng.random() < 0.25 if four is None else four
    drifted = f * (1 + rng.uniform(-2e-7, 2e-7) * np.linspace(-1, 1, 201))
    s = build.scattering(drifted, ports=("out", "in") if turned else ("in", "out"))
    leads = np.exp(-2j * np.pi * rng.uniform(0, 2e-9, 2) * f[:, None])
    s = s * leads[:, :, None] * leads[:, None, :]
    losses = rng.uniform(38, 50), rng.uniform(38, 50) if four else rng.uniform(20, 30)
    ports = np.diag(10 ** (-np.array(losses) / 20) * np.exp(2j * np.pi * rng.random(2)))
    s = (
        np.linalg.solve(np.eye(2) - s @ ports, s)
        * (1 + rng.uniform(-6e-4, 6e-4) * np.linspace(-1, 1, 201))[:, None, None]
    )
    waves = s.transpose(0, 2, 1).reshape(-1, 4).copy().view(float)
    waves += rng.normal(0, 3e-4, waves.shape)
    if not four:
        waves[:, 4:] = 0
    np.savetxt(path, np.column_stack([f, waves]), header="Hz S RI R 50")
    return path


def with_fixes(build, fixes, rng):
    """A new part is within 2% of its marking. Each adjustment is off by 3% of itself, as a standard deviation."""
    build, meant, ends = build.copy(), {p.name: p for p in build.design.ladder.parts}, {}
    for fix in fixes:
        p = build.parts.get(fix.part)
        if fix.quantity == "coupling":
            build.couplings[fix.parts] *= 0.1
        elif fix.quantity == "stray":
            build.extra.pop(("in", "out") if fix.part == "leakage" else (fix.part, "0"), None)
        elif p is None:
            ends[fix.part] = fix.value
        elif "trims" in p:
            turn = fix.value - fix.value / (1 + fix.change)
            p["value"] = float(np.clip(p["value"] + turn * rng.gauss(1, 0.03), *p["trims"]))
        elif fix.change is not None:
            ratio = 1 + fix.change * rng.gauss(1, 0.03)
            p |= {
                "value": p["value"] * ratio,
                "esr": meant[fix.part].esr if fix.quantity == "esr" else p["esr"] * ratio,
            }
        else:
            new = meant[fix.part]
            for other in (
                q for q in build.parts.values() if (q["a"], q["b"], q.get("state")) == (p["a"], p["b"], "short")
            ):
                other["state"] = None
            value = fix.value + rng.uniform(-30, 30) if p["kind"] == "crystal" else fix.value * rng.uniform(0.98, 1.02)
            p |= {"value": value, "lm": new.lm, "c0": new.c0, "esr": new.esr, "state": None}
    return build, (ends.get("Rsource", build.ends[0]), ends.get("Rload", build.ends[1]))
