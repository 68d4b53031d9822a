"""`tune`: adjust the values in a user's own deck, within bounds, until it meets its targets."""

import contextlib
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from spicegen.comparator.checks import Check
from spicegen.errors import InputError
from spicegen.formats.files import PathLike, read_text
from spicegen.formats.netlists.expressions import ExpressionError, Scope
from spicegen.formats.netlists.netlist import assignments
from spicegen.formats.netlists.statements import MAX_NETLIST_BYTES
from spicegen.formats.templates import number, render
from spicegen.jobs.verify.result import Verification
from spicegen.jobs.verify.run import VerifyOptions, verify_netlist
from spicegen.model.arrays import Reals
from spicegen.options.fields import suggestion

_PARAM_STATEMENT = re.compile(r"(?im)^[ \t]*\.params?\b.*(?:\n[ \t]*\+.*)*")
Values = dict[str, float]


@dataclass(frozen=True)
class Tuned:
    """The best values found, the deck with them in it, and that deck's own verification."""

    values: Values
    netlist: str
    verification: Verification
    runs: int
    at_bounds: tuple[str, ...]
    """The values that ended at a bound: where to look if the target was missed."""

    @property
    def passed(self) -> bool:
        return self.verification.passed


class _Attempt(NamedTuple):
    rank: tuple[bool, float]
    position: Reals
    values: Values
    verification: Verification


class _Done(Exception):
    pass


def _with_params(deck: str, values: Values) -> str:
    def rewrite(statement: re.Match[str]) -> str:
        text = statement[0]
        for name, value in values.items():
            old = rf"(?i)(?<![\w.])({re.escape(name)}[ \t]*=(?!=)[ \t]*).*?(?=[ \t,]+\w+[ \t]*=(?!=)|[ \t]*(?:;|\$ |$))"
            text = re.sub(old, rf"\g<1>{number(value)}", text, flags=re.MULTILINE)
        return text

    return _PARAM_STATEMENT.sub(rewrite, deck)


def _prepare(path: Path, names: list[str]) -> tuple[Callable[[Values], str], Values]:
    """How to put values into this deck, and those it has now."""
    deck = read_text(path, MAX_NETLIST_BYTES)
    if path.suffix in (".j2", ".jinja", ".jinja2") or "{{" in deck:
        if unused := [name for name in names if not re.search(rf"\b{re.escape(name)}\b", deck)]:
            raise InputError(f"{path} does not use {unused[0]}: check its spelling")
        return lambda values: render(path.name, values, path.parent.resolve()), {}
    lines = (re.sub(r";.*|\n\s*\+", " ", statement) for statement in _PARAM_STATEMENT.findall(deck))
    defined = {name: value for line in lines for name, value in assignments(line).items()}
    start = {}
    for name in names:
        if name.lower() not in defined:
            raise InputError(f"{path} has no `.param {name}=…`: {suggestion(name, defined) if defined else 'add one'}")
        with contextlib.suppress(ExpressionError):
            start[name] = Scope(dict(defined)).value(name.lower())
    return lambda values: _with_params(deck, values), start


def _miss(check: Check) -> float:
    """In units of what is allowed, and tamed so that one far miss does not hide the rest."""
    if check.measured is None or check.margin is None:
        return 30.0
    if check.allowed:
        return math.asinh((check.measured - check.target) / check.allowed / 10) * 10
    return math.asinh(max(0.0, 0.02 - check.margin / check.target) * 10) * 10


def _bounds(name: str, pair: tuple[float | str, float | str]) -> tuple[float, float]:
    with contextlib.suppress(ValueError, TypeError):
        low, high = (Scope({}).evaluate(str(bound)) for bound in pair)
        if low < high:
            return low, high
    raise InputError(f'{name} needs a lower and a higher bound, as numbers or SPICE values such as ("10p", "100p")')


def tune(
    file: PathLike, bounds: Mapping[str, tuple[float | str, float | str]], /, *, max_runs: int = 300, **options: Any
) -> Tuned:
    """Vary a deck's `.param` values, or a Jinja2 template's variables, until the targets are met.

    Options are those of `verify`. The file is not changed. If the target cannot be met, the best attempt comes back
    with `passed` false.
    """
    from scipy.optimize import least_squares

    path, settings, names = Path(file), VerifyOptions.from_options(options), list(bounds)
    if not names or max_runs < 1:
        raise InputError('give at least one run and one value to vary, such as {"ck": ("10p", "100p")}')
    limits = [_bounds(name, bounds[name]) for name in names]
    fill, start = _prepare(path, names)
    best: _Attempt | None = None
    runs = 0

    def misses(position: Reals) -> Reals:
        """A position runs from 1 to 2 between the bounds, on a log scale where they are positive."""
        nonlocal best, runs
        values = {
            name: min(max(low * (high / low) ** (x - 1) if low > 0 else low + (high - low) * (x - 1), low), high)
            for name, (low, high), x in zip(names, limits, position.tolist(), strict=True)
        }
        result, runs = verify_netlist(path, settings, fill(values)), runs + 1
        if not result.checks:
            raise InputError('there is nothing to tune for: give a target, such as bw="2.4kHz"')
        found = np.array([_miss(check) for step in result.steps for check in step.checks])
        rank = (not result.passed, float(found @ found))
        best = best if best and best.rank <= rank else _Attempt(rank, position.copy(), values, result)
        if result.passed or runs >= max_runs:
            raise _Done
        return found

    def place(name: str, low: float, high: float) -> float:
        if not low <= (value := start.get(name, math.nan)) <= high:
            return 1.5
        return 1 + (math.log(value / low) / math.log(high / low) if low > 0 else (value - low) / (high - low))

    position, rng = (
        np.array([place(name, *pair) for name, pair in zip(names, limits, strict=True)]),
        np.random.default_rng(0),
    )
    with contextlib.suppress(_Done):
        for _ in range(6):
            least_squares(misses, position, bounds=(1, 2), diff_step=1e-4, ftol=1e-4, xtol=1e-7, max_nfev=40)
            position = rng.uniform(1, 2, len(names))
    assert best is not None
    at_bounds = tuple(name for name, x in zip(names, best.position, strict=True) if not 1.002 < x < 1.998)
    return Tuned(best.values, fill(best.values), best.verification, runs, at_bounds)
