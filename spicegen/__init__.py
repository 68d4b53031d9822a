"""Narrow-band ladder filters: designed, simulated in ngspice and corrected to target.

The names in `__all__` are the public API. Submodules are not, and may change.
"""

from spicegen.crystals.batch import read_batch
from spicegen.crystals.fit import fit_crystal
from spicegen.crystals.formulas import g3uur, notch_q
from spicegen.designers.transforms import (
    estimate_loss,
    parallel_to_series,
    series_end_capacitor,
    series_to_parallel,
    shunt_end_capacitor,
)
from spicegen.errors import InputError, SimulatorError, SpicegenError, UnbuildableError
from spicegen.loop.run import design
from spicegen.montecarlo.result import Yield
from spicegen.montecarlo.run import estimate_yield
from spicegen.probes.probe import probe
from spicegen.reports.views import plot
from spicegen.reports.writing import export
from spicegen.results.design import Design
from spicegen.results.design_file import load_design, save_design
from spicegen.spec.spec import Spec
from spicegen.spec.spec_file import load_spec
from spicegen.verification.result import Verification
from spicegen.verification.tune import tune
from spicegen.verification.verify import assert_meets, verify
from spicegen.version import __version__

__all__ = [
    "Design",
    "InputError",
    "SimulatorError",
    "Spec",
    "SpicegenError",
    "UnbuildableError",
    "Verification",
    "Yield",
    "__version__",
    "assert_meets",
    "design",
    "estimate_loss",
    "estimate_yield",
    "export",
    "fit_crystal",
    "g3uur",
    "load_design",
    "load_spec",
    "notch_q",
    "parallel_to_series",
    "plot",
    "probe",
    "read_batch",
    "save_design",
    "series_end_capacitor",
    "series_to_parallel",
    "shunt_end_capacitor",
    "tune",
    "verify",
]
