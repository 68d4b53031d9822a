"""The shapes on offer.

tables.csv holds figures from Williams and Taylor's Electronic Filter Design Handbook, as collected in
roseengineering/rffilter.
"""

import cmath
import csv
import math
from functools import cache
from importlib import resources

from spicegen.designers.prototypes.bessel import bessel
from spicegen.designers.prototypes.equal import equal_capacitor
from spicegen.errors import InputError
from spicegen.model.prototype import Prototype, couplings

MAX_ORDER = 20
EQUAL_CAPACITOR_SHAPES = ("cohn", "qer")
_TABULATED = {
    "gaussian6": "Gaussian to 6 dB",
    "gaussian12": "Gaussian to 12 dB",
    "linear-phase-0.05": "linear phase (0.05°)",
    "linear-phase-0.5": "linear phase (0.5°)",
}
SHAPES = ("butterworth", "chebyshev", "bessel", *_TABULATED, *EQUAL_CAPACITOR_SHAPES)


def butterworth(order: int) -> Prototype:
    g = [2 * math.sin((2 * i + 1) * math.pi / (2 * order)) for i in range(order)]
    return Prototype("Butterworth", couplings(g), (g[0], g[0]))


def chebyshev(order: int, ripple: float) -> Prototype:
    """Both ends get the same q, at even orders too."""
    epsilon = math.sqrt(math.expm1(ripple * math.log(10) / 10))
    w = cmath.cosh(cmath.acosh(1 / epsilon) / order).real  # complex, so that ripple may pass 3 dB
    gamma = math.sinh(math.asinh(1 / epsilon) / order)
    a = [math.sin((2 * i + 1) * math.pi / (2 * order)) for i in range(order)]
    g = [2 * a[0] / gamma]
    for i in range(1, order):
        g.append(4 * a[i - 1] * a[i] / ((gamma**2 + math.sin(i * math.pi / order) ** 2) * g[-1]))
    return Prototype(f"{ripple:.3g} dB Chebyshev", couplings(g, w), (g[0] * w, g[0] * w), ripple)


@cache
def _table(shape: str) -> dict[int, Prototype]:
    rows = csv.DictReader(
        resources.files("spicegen.designers.prototypes").joinpath("tables.csv").read_text().splitlines()
    )
    return {
        int(row["order"]): Prototype(
            _TABULATED[shape], tuple(map(float, row["k"].split())), (float(row["q_first"]), float(row["q_last"]))
        )
        for row in rows
        if row["shape"] == shape
    }


def orders(shape: str) -> range:
    """The orders that a shape comes in."""
    if shape in _TABULATED:
        return range(min(_table(shape)), max(_table(shape)) + 1)
    return range({"cohn": 2, "qer": 3}.get(shape, 1), MAX_ORDER + 1)


def prototype(shape: str, order: int, ripple: float = 0.1) -> Prototype:
    if order not in (known := orders(shape)):
        raise InputError(f"--shape {shape} comes in orders {known[0]} to {known[-1]}: choose one, or another shape")
    match shape:
        case "butterworth":
            return butterworth(order)
        case "chebyshev":
            return chebyshev(order, ripple)
        case "bessel":
            return bessel(order)
        case "cohn":
            return equal_capacitor("Cohn", order, 1.0)
        case "qer":
            return equal_capacitor("QER", order, 0.5)
    return _table(shape)[order]
