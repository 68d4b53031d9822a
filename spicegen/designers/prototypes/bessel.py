"""Bessel prototypes, synthesised from the polynomial."""

import math
from functools import cache

from spicegen.model.prototype import Prototype, couplings

# Each reflection zero may lie in either half-plane. Every choice gives the same response from different k and q.
# These choices give the handbook's ladders; above them the sides alternate, which keeps the two ends alike.
_HANDBOOK_SIDES = {2: "+", 3: "+", 4: "++", 5: "-+", 6: "--+", 7: "-++", 8: "+-++"}


@cache
def bessel(order: int) -> Prototype:
    import mpmath

    mp = mpmath.mp.clone()
    mp.dps = 60  # the continued fraction loses about two digits per element
    a = [math.factorial(order + i) // (2**i * math.factorial(i) * math.factorial(order - i)) for i in range(order + 1)]
    # |B(jω)|² in falling powers of ω², in whole numbers
    power = [
        sum((-1) ** (i + m) * a[i] * a[2 * m - i] for i in range(max(0, 2 * m - order), min(order, 2 * m) + 1))
        for m in range(order + 1)
    ]
    half_power = mp.findroot(
        lambda x: sum(c * x ** (order - m) for m, c in enumerate(power)) / power[-1] - 2, (0.5, 2 * order), "bisect",
        maxsteps=300,
    )  # fmt: skip
    roots = mp.polyroots(power[-2::-1], maxsteps=500, extraprec=300, asc=True) if order > 1 else []
    zeros = sorted((z for z in (mp.sqrt(-mp.mpc(root)) for root in roots) if z.imag > -1e-30), key=lambda z: z.imag)
    reflection = [mp.mpc(1), mp.mpc(0)]
    for zero, side in zip(zeros, _HANDBOOK_SIDES.get(order, "+-" * order), strict=False):
        for root in [zero, zero.conjugate()] if zero.imag > 1e-30 else [zero]:
            signed = root if side == "+" else -root
            reflection = [high - signed * low for high, low in zip([*reflection, 0], [0, *reflection], strict=True)]
    top = [e + f.real for e, f in zip(a, reflection, strict=True)][::2]
    bottom = [e - f.real for e, f in zip(a, reflection, strict=True)][1::2]
    g = []
    for _ in range(order):
        element = top[0] / bottom[0]
        g.append(float(element * mp.sqrt(half_power)))
        top, bottom = bottom, [t - element * b for t, b in zip(top[1:], [*bottom[1:], 0], strict=False)]
    return Prototype("Bessel", couplings(g), (g[0], g[-1]))
