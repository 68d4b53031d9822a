"""Shunt resonators coupled in series: parallel-lc (sections 4 and 5) and usb (sections 10 and 11)."""

import math
from collections.abc import Sequence

from spicegen.designers.brief import Brief, Draft
from spicegen.designers.couplings import between_nodes, inductive, strengths
from spicegen.designers.ends import bare_turns, divider, eased_turns, feeds, series_capacitor, winding
from spicegen.designers.resonators import as_tank, numbered
from spicegen.designers.transforms import external_q
from spicegen.model.ladder import Arm, Ladder, shunt
from spicegen.model.parts import Lumped, capacitor


def design_nodes(brief: Brief) -> Draft:
    """A divider, link or tap changes its node's slope, on which its own values depend: so these take a few rounds."""
    draft, steeper = _design(brief, (0.0, 0.0))
    for _ in range(4 if any(steeper) else 0):
        draft, steeper = _design(brief, steeper)
    return draft


def _design(brief: Brief, steeper: Sequence[float]) -> tuple[Draft, list[float]]:
    assert brief.center is not None
    center, order = brief.center, brief.prototype.order
    omega, filter_q = 2 * math.pi * center, center / brief.bandwidth
    resonators = [numbered(resonator, i) for i, resonator in enumerate(brief.resonators)]
    tanks = [as_tank(resonator, omega) for resonator in resonators]
    steps = {"QF": filter_q, "P": tanks[0].nodal, "S": tanks[0].s}

    coils = inductive(brief, mesh=False)
    alone = [tank.nodal * tank.s for tank in tanks]
    unloaded = [tank.qu for tank in tanks]
    for i, more in zip((0, order - 1), steeper, strict=True):
        factor = max(1 + more / alone[i], 0.5)
        alone[i], unloaded[i] = factor * alone[i], factor * unloaded[i]
    farads, slopes = strengths(
        [k / filter_q for k in brief.prototype.k], alone, [coil * max(brief.tee_ratio - 1, 1) for coil in coils]
    )
    couplings = [
        between_nodes(
            i + 1,
            c,
            omega,
            coil_q=tanks[i].qu if coil else None,
            tee=brief.coupling_kind == "tee",
            ratio=brief.tee_ratio,
        )
        for i, (c, coil) in enumerate(zip(farads, coils, strict=True))
    ]

    ohms, ends, links = [], [], []
    for end, i in enumerate((0, order - 1)):
        qe = external_q(q=brief.prototype.q[end], filter_q=filter_q, qu=unloaded[i], order=order)
        rp = qe / (omega * slopes[i])
        r0 = min(brief.ends[end], rp) if brief.ends else rp
        if brief.end_kind in ("link", "tap") and isinstance(coil := resonators[i][0], Lumped):
            options = feeds(brief.end_kind, brief.winding_k, end, coil, r0, omega)
            slope = slopes[i] - steeper[end]
            # With nothing but whole turns, the loop could only reach the width by detuning: it needs a capacitor.
            bare = None if any(coils) else bare_turns(options, rp * slopes[i] / slope, slope)
            links.append(bare or eased_turns(options, rp))
            as_it_suits = not bare or not any(feed.reactance_for(0.9 * rp) for feed in options)
            ends.append(
                winding(end, options, rp, brief.links[end] or (links[-1] if as_it_suits else eased_turns(options, rp)))
            )
        elif brief.end_kind == "divider":
            spare = tanks[i].nodal - tanks[i].own - (couplings[-end].farads if couplings else 0)
            ends.append(divider(end, r0, rp, center, spare / (2 if order == 1 else 1)))
        else:
            ends.append(series_capacitor(end, r0, rp, center))
        ohms.append(r0)
        steps |= {f"Qe{end + 1}": qe, f"Rp{end + 1}": rp, f"Cp{end + 1}": ends[end].farads}

    beside, arms = [ends[0], *couplings, ends[1]], list[Arm]()
    for i, tank in enumerate(tanks):
        spare = tank.nodal - tank.own - beside[i].farads - beside[i + 1].farads
        arms += [*beside[i].arms, shunt(*resonators[i], capacitor(f"CT{i + 1}", "tuning", spare, resonator=i))]
    ladder = Ladder.of(ohms[0], ohms[1], arms + ends[1].arms[::-1])
    return Draft(ladder, center, brief.bandwidth, steps=steps, links=tuple(links)), [end.steeper for end in ends]
