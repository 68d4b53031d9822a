"""The instrument's model, beside its own finite differences."""

import numpy as np
import pytest

from spicegen.jobs.diagnose.observed import Drive


@pytest.mark.parametrize("span", [(9e6, 9.01e6), (6.5e6, 7.5e6), (1e7, 1.5e8)])
@pytest.mark.parametrize(("traces", "turned"), [(1, False), (2, False), (2, True)])
def test_the_slopes_are_those_of_the_traces(span, traces, turned):
    rng = np.random.default_rng(0)
    s, moved = 0.3 * rng.standard_normal((2, 9, 2, 2, 2)) @ (1, 1j)
    drive = Drive(np.linspace(*span, 9), np.ones((traces, 9), complex), (50, 50), False, True, span, turned)
    settings, step = 0.1 * rng.standard_normal(len(drive.scatter)), 1e-7
    seen, by_circuit, by_setting = drive.seen(s, settings, moved[..., None])
    assert by_circuit[..., 0] == pytest.approx((drive.seen(s + step * moved, settings)[0] - seen) / step, abs=1e-5)
    for index, nudge in enumerate(step * np.eye(len(settings))):
        assert by_setting[..., index] == pytest.approx((drive.seen(s, settings + nudge)[0] - seen) / step, abs=1e-5)
