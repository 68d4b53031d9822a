"""How many digits each value in a netlist needs.

Each value starts with the fewest that do no harm by themselves. Then, by the slopes of the response, the one that does
most harm gets another, until all together move no figure by more than 0.001 dB or 0.001% of the bandwidth.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from spicegen.comparator.kinds.registry import kind_of
from spicegen.comparator.measure import SKIRT_LEVELS_DB, Measured
from spicegen.comparator.stopband import HORIZON
from spicegen.engines.builtin.chain import scattering
from spicegen.engines.builtin.nodal_two_port import TwoPort
from spicegen.formats.spice_numbers import MOST_DIGITS
from spicegen.model.arrays import Array, Complexes, Reals
from spicegen.model.ladder import Ladder
from spicegen.model.parts import Crystal, Part
from spicegen.model.ports import Ports
from spicegen.model.variations import Varied
from spicegen.options.targets import Targets

_LEVEL_DB, _SHIFT = 0.0004, 4e-6
"""For one level and one edge. A figure is the difference of two, and the grid misses a little."""
_FEWEST, _AS_TYPED = 3, 6
"""A value with no more digits than the second is a stock value, whole turns or the user's own, and stays exact."""
_NUDGE = 1e-9
_DB = 20 / math.log(10)
_FIELDS = ("value", "esr", "esl", "cpar", "lm", "cm", "c0", "impedance", "delay", "primary", "core_ohms")


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def _frequencies(measured: Measured, targets: Targets) -> tuple[Reals, Array]:
    """Where the response is watched; and which of those points a figure is read at, whatever the slope there."""
    kind = kind_of(measured)
    center, width = kind.center(measured), kind.width(measured)
    outwards = width * np.geomspace(0.6, max(HORIZON * center / width, 1), 36)[1:]
    fixed = [center, center / HORIZON, *(limit.at(center) for limit in targets.limits)]
    fixed += [targets.band.low, targets.band.high] if targets.band else []
    grid = np.concatenate([center + width * np.linspace(-0.6, 0.6, 48), center - outwards, center + outwards])
    frequency = np.array(sorted({*grid[grid > center / HORIZON].tolist(), *(f for f in fixed if f > 0)}))
    return frequency, (frequency[:, None] == fixed).any(axis=1)


Waves = Callable[[Reals, Reals], tuple[Complexes, Complexes]]
"""S21 and S11, from frequencies in rows and columns, and a row of factors for each value, in those columns."""


@np.errstate(all="ignore")
def _harm(waves: Waves, count: int, measured: Measured, targets: Targets) -> Reals:
    """Rows are figures and columns values: how much of its allowance a figure uses, per unit of relative error."""
    (frequency, fixed), kind = _frequencies(measured, targets), kind_of(measured)
    center, width = kind.center(measured), kind.width(measured)
    factors = 1 + _NUDGE * np.eye(count + 1, count + 2, 1)
    s21, s11 = (np.abs(wave) for wave in waves(frequency[:, None] * factors[-1], factors[:-1]))
    db, slopes = _DB * np.log(s21[:, 0]), _DB * np.log(s21[:, 1:] / s21[:, :1]) / _NUDGE
    shift, slopes = _SHIFT * width * np.abs(slopes[:, -1]) / frequency, slopes[:, :-1]
    rows = [slopes / (_LEVEL_DB + shift * ~fixed)[:, None]]
    near = np.abs(frequency - center) < (np.inf if kind.dips else width)
    peak = int(np.where(near, db, -np.inf).argmax())
    for drop in {*SKIRT_LEVELS_DB, targets.level}:
        steps = np.flatnonzero(np.diff(db > db[peak] - drop))
        for step in (*steps[frequency[steps] < center][-1:], *steps[frequency[steps] >= center][:1]):
            rows.append((slopes[step : step + 2] - slopes[peak]) / shift[step : step + 2, None].mean())
    low, high = (targets.band.low, targets.band.high) if targets.band else (center - width / 4, center + width / 4)
    inside = s11[(frequency >= low) & (frequency <= high)]
    rows.append(_DB * (inside[:, 1:-1] - inside[:, :1]) / inside[:, 0].max(initial=0) / _NUDGE / (2 * _LEVEL_DB))
    return np.nan_to_num(np.concatenate(rows), posinf=0, neginf=0)


def fewest_digits(values: Sequence[float], waves: Waves, measured: Measured, targets: Targets) -> dict[float, float]:
    """Each value, and what to write for it."""
    harm, digits = _harm(waves, len(values), measured, targets), range(_FEWEST, MOST_DIGITS + 1)
    options = np.array([[_rounded(value, count) for count in digits] for value in values])
    errors, each = options / np.array(values)[:, None] - 1, np.arange(len(values))
    errors[:, -1] = 0
    chosen = (np.abs(errors) * np.abs(harm).max(axis=0)[:, None] <= 1).argmax(axis=1)
    while np.abs(used := harm @ errors[each, chosen]).max() > 1:
        worst = np.abs(used).argmax()
        chosen[(harm[worst] * errors[each, chosen] * np.sign(used[worst])).argmax()] += 1
    return dict(zip(values, options[each, chosen].tolist(), strict=True))


def long_values(values: Iterable[float]) -> list[float]:
    """Those that are worth shortening, once each: equal parts stay equal."""
    return [v for v in dict.fromkeys(values) if v and not math.isclose(_rounded(v, _AS_TYPED), v, rel_tol=1e-14)]


def _written_fields(part: Part) -> dict[str, float]:
    own = {item.name for item in fields(part)} | ({"cm"} if isinstance(part, Crystal) else set())
    return {name: getattr(part, name) for name in _FIELDS if name in own}


def _changes(part: Part, new: Mapping[float, Any]) -> dict[str, Any]:
    """A netlist gives a crystal's Lm and Cm, so its frequency follows from those."""
    old = _written_fields(part)
    changes = {name: new[value] for name, value in old.items() if value in new}
    if changes.keys() & {"lm", "cm"}:
        changes["fs"] = (changes.get("lm", old["lm"]) * changes.pop("cm", old["cm"])) ** -0.5 / (2 * math.pi)
    return changes


def shortened(ladder: Ladder, measured: Measured, targets: Targets) -> Ladder:
    """As it is to be written."""
    ends = {"source_ohms": ladder.source_ohms, "load_ohms": ladder.load_ohms}
    values = long_values([*ends.values(), *(v for part in ladder.parts for v in _written_fields(part).values())])
    if not values:
        return ladder

    def waves(frequency: Reals, factors: Reals) -> tuple[Complexes, Complexes]:
        nudged = {value: value * row for value, row in zip(values, factors, strict=True)}
        variations = {Varied("", end): nudged[ohms] for end, ohms in ends.items() if ohms in nudged}
        variations |= {Varied(p.name, name): row for p in ladder.parts for name, row in _changes(p, nudged).items()}
        return scattering(ladder, frequency, variations)

    short = fewest_digits(values, waves, measured, targets)
    parts = ladder.substitute(lambda p: [replace(p, **_changes(p, short))])
    return Ladder(
        short.get(ladder.source_ohms, ladder.source_ohms), short.get(ladder.load_ohms, ladder.load_ohms), parts.arms
    )


def shortened_circuit(ports: Ports, measured: Measured, targets: Targets) -> Ports:
    """The same for any linear circuit between resistances."""
    values = long_values(element.value for element in ports.filter if element.letter in "rlck")
    varied = [element for element in ports.filter if element.letter in "rlck" and element.value in values]
    if not varied:
        return ports
    two_port = TwoPort(ports, varied, (ports.source_ohms, ports.load_ohms))
    owners = two_port.nominal[:, None] * (two_port.nominal[:, None] == values)

    def waves(frequency: Reals, factors: Reals) -> tuple[Complexes, Complexes]:
        s, slopes = two_port.sensitivities(two_port.nominal, frequency[:, 0])
        moved = s[..., None] + slopes @ owners @ (factors - 1)
        moved[..., -1] = two_port.scattering(two_port.nominal, frequency[:, -1])
        return moved[:, 1, 0], moved[:, 0, 0]

    short = fewest_digits(values, waves, measured, targets)
    return replace(ports, filter=[replace(e, value=short.get(e.value, e.value)) for e in ports.filter])
