"""Every error that spicegen raises. A filter that misses its target is a result, not an error."""

from collections.abc import Mapping
from typing import NamedTuple


class SpicegenError(Exception):
    """The root of them all. The message gives the cause and the way out."""

    exit_status = 2


class InputError(SpicegenError):
    """An option or a file cannot be used."""


class Remedy(NamedTuple):
    """A way out, in words and as the options to change. None leaves an option out."""

    text: str
    changes: Mapping[str, object]


class UnbuildableError(SpicegenError):
    """The input is sound, but no such filter can be built."""

    remedies: tuple[Remedy, ...] = ()


class SimulatorError(SpicegenError):
    """ngspice is missing, crashed, hung or returned no data."""

    exit_status = 3
