"""Narrow-band ladder filters: designed, simulated in ngspice and corrected to target.

The names in `__all__` are the public API. Submodules are not, and may change.
"""

from spicegen.designers.families import add_family
from spicegen.designers.transforms import (
    estimate_loss,
    parallel_to_series,
    series_end_capacitor,
    series_to_parallel,
    shunt_end_capacitor,
)
from spicegen.errors import InputError, SimulatorError, SpicegenError, UnbuildableError
from spicegen.jobs.crystals.batch import read_batch
from spicegen.jobs.crystals.fit import fit_crystal
from spicegen.jobs.crystals.formulas import g3uur, notch_q
from spicegen.jobs.design.design_file import load_design, save_design
from spicegen.jobs.design.result import Design
from spicegen.jobs.design.run import design
from spicegen.jobs.design.spec import Spec
from spicegen.jobs.design.spec_file import load_spec
from spicegen.jobs.montecarlo.result import Yield
from spicegen.jobs.montecarlo.run import estimate_yield
from spicegen.jobs.probe.run import probe
from spicegen.jobs.verify.result import Verification
from spicegen.jobs.verify.run import assert_meets, verify
from spicegen.jobs.verify.tune import tune
from spicegen.reports.pages import fragment
from spicegen.reports.views import plot
from spicegen.reports.writing import export
from spicegen.text.notebook import ShownInNotebooks
from spicegen.version import __version__

ShownInNotebooks.draw_page = fragment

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
    "add_family",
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
