"""Every error that spicegen raises. A filter that misses its target is a result, not an error."""


class SpicegenError(Exception):
    """The root of them all. The message gives the cause and the way out."""

    exit_status = 2


class InputError(SpicegenError):
    """An option or a file cannot be used."""


class UnbuildableError(SpicegenError):
    """The input is sound, but no such filter can be built."""


class SimulatorError(SpicegenError):
    """ngspice is missing, crashed, hung or returned no data."""

    exit_status = 3
