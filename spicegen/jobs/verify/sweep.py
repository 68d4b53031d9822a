"""Verifying a measured sweep."""

from pathlib import Path

from spicegen.formats.sweeps.reading import read_sweep
from spicegen.jobs.verify.options import VerifyOptions
from spicegen.jobs.verify.result import Verification
from spicegen.jobs.verify.steps import measured_step
from spicegen.text.words import terminations


def verify_sweep(path: Path, options: VerifyOptions) -> Verification:
    options.forbid(("source", "output", "subckt", "dialect"), "on a measured sweep")
    raw = read_sweep(path)
    raw.response()
    raw.require_resonance("s21")
    data = raw.renormalised(options.ends or raw.ohms)
    step, warnings = measured_step(data.response(), options, data.ohms)
    choices = [f"measured with {terminations(*raw.ohms)}"]
    choices += [f"renormalised to {terminations(*data.ohms)}"] if data is not raw else []
    return Verification(
        path, "measured", (step,), tuple(choices), (*data.warnings, *warnings), (path,), targets=options
    )
