"""How much one sweep may ask of either engine."""

import os

from spicegen.errors import InputError
from spicegen.options.quantities import SECONDS

MAX_POINTS = 1_000_000
_DEFAULT_TIMEOUT = 60.0


def sweep_timeout(given: float | None) -> float:
    try:
        return given or SECONDS(os.environ.get("SPICEGEN_TIMEOUT") or _DEFAULT_TIMEOUT)
    except InputError as error:
        raise InputError(f"SPICEGEN_TIMEOUT: {error}") from None
