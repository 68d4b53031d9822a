"""What is said of any filter that cannot be built, and the ways out that every family has."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from spicegen.errors import InputError, Remedy, UnbuildableError
from spicegen.jobs.design.spec import Spec
from spicegen.model.units import show
from spicegen.options.fields import flag
from spicegen.options.real_parts import RealParts

_TOGETHER = (
    ("match", "match_with", "core_al"),
    ("coil_c",),
    ("cap_esl",),
    ("stray",),
    ("trimmer",),
    ("core", "cores"),
    ("series", "stock", "pairs"),
    ("ends", "winding_k"),
    ("coupling",),
    ("neutralize",),
    ("r0", "rs", "rl"),
    ("shape", "ripple"),
)
"""Options that a filter can do without, each with those that depend on it."""


def headline(spec: Spec, cause: UnbuildableError) -> str:
    size = f"{show(spec.bw, 'Hz', 6)} " if spec.bw else f"{spec.min_depth:g} dB " if spec.min_depth else ""
    use = f" for {spec.band}" if spec.band else f" with {spec.cap}" if spec.cap else ""
    return f"a {size}{spec.kind.title}{use} cannot be built: {cause}"


def refusal(cause: str, ways: Sequence[Remedy]) -> UnbuildableError:
    texts = [way.text for way in ways] or ["no change that was tried does: check the resonators' values"]
    error = UnbuildableError(f"{cause}. What would work:" + "".join(f"\n  - {text}" for text in texts))
    error.remedies = tuple(ways)
    return error


def _leaving_out(names: Sequence[str]) -> Remedy:
    return Remedy(f"leaving out {' and '.join(map(flag, names))}", dict.fromkeys(names))


def simpler(spec: Spec, builds: Callable[[Spec], bool]) -> Iterator[Remedy]:
    """For when no value of an option helps: doing without options, or with fewer resonators, or both."""

    def works(**changes: Any) -> bool:
        try:
            changed = replace(spec, **changes)
        except InputError:
            return False
        return builds(changed)

    given = spec.given()
    groups = [names for group in _TOGETHER if (names := [name for name in group if name in given])]
    found = [way for way in map(_leaving_out, groups) if works(**way.changes)]
    yield from found
    optional = {*RealParts.names(), *(name for group in groups for name in group)} - {"crystals"}
    bare = _leaving_out([name for name in given if name in optional])
    if not found and len(bare.changes) > 1 and works(**bare.changes):
        yield bare
        return
    orders = range(spec.order - 1, 0, -1) if isinstance(spec.order, int) else range(0)
    for rest in [Remedy("", {}), *[bare] * bool(bare.changes and not found)]:
        if order := next((n for n in orders if works(order=n, **rest.changes)), None):
            words = f"fewer resonators (--order {order})" + (f", and {rest.text}" if rest.text else "")
            yield Remedy(words, {"order": order, **rest.changes})
            return
