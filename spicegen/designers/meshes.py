"""Series resonators coupled in shunt: series-lc (sections 6 and 7) and lsb (sections 8 and 9).

Capacitors in a mesh add as elastances, 1/C, so the sums here are in those.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

from spicegen.designers.brief import Brief, Draft, MeshTuning
from spicegen.designers.couplings import inductive, strengths
from spicegen.designers.resonators import MeshResonator, Warp, as_branch, numbered
from spicegen.designers.transforms import external_q, parallel_to_series, shunt_end_capacitor
from spicegen.model.ladder import Arm, Ladder, Resonator, series, shunt
from spicegen.model.parts import Crystal, capacitor, inductor

_IN_TUNE = 1e-6
"""A mesh this close, as a share of the bandwidth, gets no tuning capacitor."""


def design_meshes(brief: Brief) -> Draft:
    warp, unlike, branches, arms = _resonators(brief.resonators)
    draft = _design(brief, warp, branches, arms)
    if draft.meshes and unlike:
        band = fitting_band(draft.meshes, brief.bandwidth)
        return _design(brief, warp, [as_branch(resonator, warp, band) for resonator in brief.resonators], arms)
    return draft


@lru_cache(maxsize=8)
def _resonators(resonators: tuple[Resonator, ...]) -> tuple[Warp, bool, Sequence[MeshResonator], Sequence[Arm]]:
    """What no bandwidth changes: their warp, whether they are unlike, how a mesh sees each, and their arms."""
    parts = [part for resonator in resonators for part in resonator]
    warp = Warp.of(parts)
    unlike = len({(part.fs, part.lm, part.c0) for part in parts if isinstance(part, Crystal)}) > 1
    arms = [series(*numbered(resonator, i)) for i, resonator in enumerate(resonators)]
    return warp, unlike, [as_branch(resonator, warp, None) for resonator in resonators], arms


def fitting_band(meshes: MeshTuning, bandwidth: float) -> tuple[float, float]:
    """Across which unlike crystals are fitted to one warp."""
    return meshes.common - 0.35 * bandwidth, meshes.common + 0.35 * bandwidth


def _design(brief: Brief, warp: Warp, branches: Sequence[MeshResonator], own_arms: Sequence[Arm]) -> Draft:
    order = brief.prototype.order
    frequency = warp.fs or brief.center
    assert frequency is not None
    omega, filter_q = 2 * math.pi * frequency, frequency / brief.bandwidth
    henries = [branch.inductance for branch in branches]
    steps = {"QF": filter_q}

    coils = inductive(brief, mesh=True)
    shared, whole = strengths([k / filter_q for k in brief.prototype.k], henries, coils)
    unloaded = [omega * l / branch.esr for l, branch in zip(henries, branches, strict=True)]
    henries = whole
    coupling = [
        0.0 if coils[i] else k / filter_q * omega**2 * math.sqrt(henries[i] * henries[i + 1])
        for i, k in enumerate(brief.prototype.k)
    ]

    ohms, end_arms, end_load = [], [], []
    for end, i in enumerate((0, order - 1)):
        qe = external_q(q=brief.prototype.q[end], filter_q=filter_q, qu=unloaded[i], order=order)
        rs = omega * henries[i] / qe
        r0 = max(brief.ends[end], rs) if brief.ends else rs
        cend, ces = 0.0, math.inf
        if r0 > rs:
            cend = shunt_end_capacitor(termination=r0, wanted=rs, frequency=frequency)
            _, ces = parallel_to_series(resistance=r0, capacitance=cend, frequency=frequency)
        ohms.append(r0)
        end_arms.append([shunt(capacitor(f"CE{end + 1}", "end", cend))] if cend else [])
        end_load.append(1 / ces)
        steps |= {f"Qe{end + 1}": qe, f"Rs{end + 1}": rs, f"Ces{end + 1}": ces}

    beside = [end_load[0], *coupling, end_load[1]]
    net = [branch.elastance + beside[i] + beside[i + 1] for i, branch in enumerate(branches)]
    meshes = [math.sqrt(elastance / l) / (2 * math.pi) for elastance, l in zip(net, henries, strict=True)]
    highest = warp.ideal(brief.center) if brief.center else max(meshes)
    steps |= {f"f{i + 1}": mesh for i, mesh in enumerate(meshes)} | {"fh": highest}

    arms = end_arms[0]
    for i, arm in enumerate(own_arms):
        mesh_arms = [arm]
        if abs(highest - meshes[i]) > _IN_TUNE * brief.bandwidth and i not in brief.untuned:
            tuning = 1 / ((2 * math.pi * highest) ** 2 * henries[i] - net[i])
            mesh_arms.append(series(capacitor(f"CT{i + 1}", "tuning", tuning, resonator=i)))
        arms += mesh_arms if i < order / 2 else mesh_arms[::-1]  # tuning capacitors face the middle
        if i < order - 1 and coils[i]:
            arms.append(shunt(inductor(f"LK{i + 1}", "coupling", shared[i], esr=omega * shared[i] / unloaded[i])))
        elif i < order - 1:
            arms.append(shunt(capacitor(f"CK{i + 1}", "coupling", 1 / coupling[i])))
    low, high = (warp.real(highest + side * brief.bandwidth / 2) for side in (-1, 1))
    ladder = Ladder.of(ohms[0], ohms[1], arms + end_arms[1])
    return Draft(ladder, (low + high) / 2, high - low, MeshTuning(tuple(meshes), highest), steps=steps)
