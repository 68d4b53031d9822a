"""The built-in solver for any linear circuit."""

import math
import time
from collections.abc import Sequence

import numpy as np

from spicegen.engines.builtin.nodal_equations import equations, is_linear
from spicegen.engines.builtin.nodal_system import System, difference
from spicegen.engines.limits import MAX_POINTS, sweep_timeout
from spicegen.errors import InputError, SimulatorError
from spicegen.model.ports import Ports
from spicegen.model.response import Response, Span, Sweep

__all__ = ["circuit_sweep", "is_linear"]

_DENSE_UP_TO = 32
_LOWEST_HZ = 1e-9
_ROUNDING = 1e-14
"""A difference of less than this share of two voltages, as across a balanced bridge, is none."""
_MULTIPLICATIONS_A_SECOND = 1e9
_TRIAL_SECONDS = 2.0
"""After this long, the pace so far tells how long a sweep will take."""


def circuit_sweep(ports: Ports, timeout: float | None = None) -> Sweep:
    """S21 and S11, or the voltage gain if the ports are not terminated. Each sweep is allowed `timeout` seconds."""
    written, limit = equations(ports), sweep_timeout(timeout)
    ohms = [end for end in (ports.source_ohms, ports.load_ohms) if 0 < end < math.inf] or [50.0]
    system = System(written, math.sqrt(ohms[0] * ohms[-1]), dense_up_to=_DENSE_UP_TO)
    matrix = system.matrix(np.array(written.values))

    def too_slow(seconds: float) -> SimulatorError:
        return SimulatorError(
            f"the built-in engine needs about {math.ceil(seconds):,} s to sweep these {len(ports.filter):,} "
            f"elements, and is allowed {limit:g} s: raise --timeout, or cut the circuit down to the filter"
        )

    def sweep(spans: Sequence[Span]) -> Response:
        if sum(span.points for span in spans) > MAX_POINTS:
            raise InputError(f"a sweep may have at most {MAX_POINTS:,} points: ask for fewer")
        frequency = np.concatenate([span.frequencies for span in spans])
        if (needed := system.work * len(frequency) / _MULTIPLICATIONS_A_SECOND) > limit:
            raise too_slow(needed)
        volts, began = np.empty((len(frequency), 2), complex), time.monotonic()
        for start in range(0, len(frequency), system.chunk):
            spent = time.monotonic() - began
            needed = spent * len(frequency) / max(start, 1)
            if start and (spent > limit or (spent > _TRIAL_SECONDS and needed > 1.5 * limit)):
                raise too_slow(needed)
            chunk = slice(start, start + system.chunk)
            solution = system.solve_chunk(matrix, np.maximum(frequency[chunk], _LOWEST_HZ), 1)
            across = difference(solution[0], system.ports)
            volts[chunk] = np.where(np.abs(across) > _ROUNDING * np.abs(solution[0][:, system.ports[:, 0]]), across, 0)
        s11 = 2 * volts[:, 0] - 1 if ports.terminated else None
        return Response(frequency, np.asarray(ports.volts * volts[:, 1], complex), s11)

    return sweep
