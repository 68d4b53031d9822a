"""Seeded designs, and boards of them with their faults."""

import math
import random
from dataclasses import replace

import numpy as np
from boards import aligned, on_target, sound_build, span, width_of

import spicegen

BANDS = (3.7e6, 7.1e6, 14.2e6, 28.5e6, 51e6)
FAULTS = {
    "any": ("sound", "value", "open", "short", "swap", "stray", "leakage"),
    "coils": ("coil Q",),
    "crystals": ("crystal fs", "crystal lossy", "batch Lm", "batch fs"),
}


NARROW = ("lsb", "lsb", "usb", "parallel-lc", "series-lc", "notch")
WIDE = ("lowpass", "highpass", "bandpass", "bandstop")


def wide_spec(family, rng):
    place, spec = rng.choice(BANDS), {"qu": rng.uniform(150, 250), "ripple": rng.choice([None, 0.1])}
    if family in ("bandpass", "bandstop"):
        return spec | {"center": place, "bw": place * rng.uniform(0.3, 0.7), "order": rng.randint(2, 4)}
    traps = {"shape": "elliptic", "ripple": 0.1, "floor": 50, "order": rng.choice([5, 7])} if rng.random() < 0.4 else {}
    return spec | {"cutoff": place, "order": rng.randint(3, 7)} | traps


def random_design(rng, families=NARROW):
    while True:
        family, order = rng.choice(families), rng.randint(2, 8)
        spec = {"order": order, "ripple": rng.choice([None, 0.1])}
        if family in WIDE:
            spec = wide_spec(family, rng)
        elif family.endswith("lc"):
            center = rng.choice(BANDS)
            spec |= {"center": center, "bw": center * rng.uniform(0.04, 0.12), "qu": rng.uniform(150, 250)}
            spec |= {"order": min(order, rng.randint(3, 6)), "ends": "capacitor", "coupling": "capacitor"}
            spec |= {"trimmer": rng.choice([None, "5p..30p", "5p..60p"])}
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
            if (design := spicegen.design(family, engine="builtin", stray=rng.choice([None, 6e-13]), **spec)).passed:
                return design
        except spicegen.UnbuildableError:
            continue


def with_fault(build, kind, rng):
    build = build.copy()
    parts, extra = build.parts, build.extra
    taken = {name for _, names, _ in build.faults for name in names} | {n for n, p in parts.items() if "trims" in p}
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
        if any("trims" in p and p["a"] == names[0] for p in parts.values()):
            raise ValueError("just what another setting of its trimmer is")
        extra[names[0], "0"] = rng.uniform(2e-12, 10e-12)
        if extra[names[0], "0"] < 0.15 * sum(beside):
            raise ValueError("within the capacitors' tolerance")
    elif kind == "leakage":
        names, quantity = ["leakage"], "stray"
        extra["in", "out"] = 10 ** (rng.uniform(-45, -30) / 20) / (200 * math.pi * build.design.measured.anchor)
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
    return replace(build, faults=[*build.faults, (kind, names, quantity)])


def shows(before, after):
    """A fault counts only if |S21| moves by 0.1 and the board then misses its targets; a leak, if it lifts a
    stretch of the stopband by 6 dB, to well above the noise.
    """
    old, new = (np.abs(b.sweep(*span(b.design), 61, b.ends)[2]) for b in (before, after))
    if (kind := after.faults[-1][0]) == "leakage":
        return ((new > 2 * old) & (new > 0.003)).sum() > 3
    return np.abs(new - old).max() > 0.1 and (kind == "batch fs" or not on_target(after))  # crystals have no set centre


def random_build(seed, kinds=None, families=NARROW):
    """With these kinds of fault, or else with one drawn from those that the family can have.

    A fault goes into a board that met its targets. A sound board is taken as it comes, once it is aligned.
    """
    rng = random.Random(seed)
    while True:
        design = random_design(rng, families)
        possible = [*FAULTS["any"], *FAULTS["crystals" if design.ladder.crystals else "coils"]]
        if not set(wanted := kinds or [rng.choice(possible)]) <= set(possible):
            continue
        build = aligned(sound_build(design, rng))
        for kind in wanted if "sound" not in wanted and on_target(build) else ():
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


def fresh_build(seed, families=("parallel-lc", "series-lc")):
    """An LC filter that can be aligned, as it is first built: any trimmers are anywhere, and a wide filter's coils
    within 7%.
    """
    rng = random.Random(seed)
    while not on_target(aligned(build := sound_build(random_design(rng, families), rng))):
        pass
    for p in (p for p in build.parts.values() if "trims" in p):
        p["value"] = rng.uniform(*p["trims"])
    for p in (p for p in build.parts.values() if p["kind"] == "inductor" and build.design.spec.family in WIDE):
        p["value"] *= rng.uniform(0.96, 1.04)
    return build
