"""Shunt resonators coupled by series capacitors: parallel-lc (sections 4 and 5) and usb (sections 10 and 11)."""

import math

from spicegen.designers.brief import Brief, Draft
from spicegen.designers.resonators import as_tank, numbered
from spicegen.designers.transforms import external_q, series_end_capacitor, series_to_parallel
from spicegen.model.ladder import Ladder, series, shunt
from spicegen.model.parts import capacitor


def design_nodes(brief: Brief) -> Draft:
    assert brief.center is not None
    center, order = brief.center, brief.prototype.order
    omega, filter_q = 2 * math.pi * center, center / brief.bandwidth
    tanks = [as_tank(resonator, omega) for resonator in brief.resonators]
    slopes = [tank.nodal * tank.s for tank in tanks]
    steps = {"QF": filter_q, "P": tanks[0].nodal, "S": tanks[0].s}

    coupling = [k / filter_q * math.sqrt(slopes[i] * slopes[i + 1]) for i, k in enumerate(brief.prototype.k)]

    ohms, end_arms, end_load = [], [], []
    for end, i in enumerate((0, order - 1)):
        qe = external_q(q=brief.prototype.q[end], filter_q=filter_q, qu=tanks[i].qu, order=order)
        rp = qe / (omega * slopes[i])
        r0 = min(brief.ends[end], rp) if brief.ends else rp
        ce = cp = 0.0
        if r0 < rp:
            ce = series_end_capacitor(termination=r0, wanted=rp, frequency=center)
            _, cp = series_to_parallel(resistance=r0, capacitance=ce, frequency=center)
        ohms.append(r0)
        end_arms.append([series(capacitor(f"CE{end + 1}", "end", ce))] if ce else [])
        end_load.append(cp)
        steps |= {f"Qe{end + 1}": qe, f"Rp{end + 1}": rp, f"Cp{end + 1}": cp}

    beside = [end_load[0], *coupling, end_load[1]]
    arms = end_arms[0]
    for i, tank in enumerate(tanks):
        tuning = capacitor(f"CT{i + 1}", "tuning", tank.nodal - tank.own - beside[i] - beside[i + 1], resonator=i)
        arms.append(shunt(*numbered(brief.resonators[i], i), tuning))
        if i < order - 1:
            arms.append(series(capacitor(f"CK{i + 1}", "coupling", coupling[i])))
    return Draft(Ladder.of(ohms[0], ohms[1], arms + end_arms[1]), center, brief.bandwidth, steps=steps)
