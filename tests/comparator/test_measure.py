import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spicegen.comparator.checks import compare
from spicegen.comparator.measure import measure_passband
from spicegen.comparator.survey import survey_passband
from spicegen.model.response import Response
from spicegen.options.targets import Targets

CENTER = 9e6


def sweep_of(function, bandwidth):
    def sweep(spans):
        frequency = np.concatenate([np.linspace(*span) for span in spans])
        return Response(frequency, function((frequency - CENTER) / (bandwidth / 2)) + 0j)

    return sweep


def butterworth(order):
    poles = np.exp(1j * np.pi * (2 * np.arange(1, order + 1) + order - 1) / (2 * order))
    return lambda x: 0.5 / np.prod(1j * x[:, None] - poles, axis=1)


@given(st.integers(2, 20), st.floats(50, 5000), st.floats(0.4, 3), st.floats(-0.3, 0.3))
def test_a_poor_hint_still_gives_the_closed_form(order, bandwidth, scale, shift):
    sweep = sweep_of(butterworth(order), bandwidth)
    measured = survey_passband(sweep, CENTER + shift * bandwidth, scale * bandwidth).measured
    six, sixty = (bandwidth * power ** (0.5 / order) for power in (3, 1e6 - 1))
    assert (measured.bandwidth_hz, measured.bandwidth_6db_hz, measured.bandwidth_60db_hz) == pytest.approx(
        (bandwidth, six, sixty), rel=1e-5
    )
    assert measured.center_hz == pytest.approx(CENTER, abs=1e-5 * bandwidth)
    assert (measured.insertion_loss_db, measured.ripple_db) == pytest.approx((6.0206, 0), abs=1e-4)
    assert measured.shape_factor == pytest.approx(sixty / six, rel=1e-4)
    assert measured.group_delay_s == pytest.approx(1 / np.sin(np.pi / 2 / order) / (np.pi * bandwidth), rel=1e-3)


@given(st.integers(2, 12), st.floats(0.01, 6))
def test_ripple_and_the_outermost_edges(order, ripple):
    epsilon, polynomial = np.sqrt(10 ** (ripple / 10) - 1), np.polynomial.Chebyshev.basis(order)
    sweep = sweep_of(lambda x: (1 + (epsilon * polynomial(x)) ** 2) ** -0.5, 1000)
    measured = survey_passband(sweep, CENTER, 1000).measured
    assert measured.ripple_db == pytest.approx(ripple, rel=2e-3)
    assert measured.bandwidth_hz == pytest.approx(1000 * np.cosh(np.arccosh(1 / epsilon + 0j) / order).real, rel=1e-4)


def test_a_hump_that_just_reaches_half_power_between_two_points_is_the_edge():
    def with_hump(x):
        return np.maximum(np.abs(butterworth(8)(x)), 0.5 * 0.7072 / (1 + ((x - 1.3049) / 0.05) ** 2))

    measured = survey_passband(sweep_of(with_hump, 1000), CENTER, 1000).measured
    assert measured.upper_edge_hz - CENTER == pytest.approx(652.7, abs=0.1)


def test_an_edge_outside_the_sweep_is_not_a_number():
    measured = measure_passband(sweep_of(butterworth(4), 1000)([(CENTER - 900, CENTER + 400, 500)]))
    assert measured.lower_edge_hz == pytest.approx(CENTER - 500, abs=0.1)
    assert (measured.upper_edge_hz, measured.bandwidth_hz, measured.center_hz, measured.shape_factor) == (None,) * 4


def test_checks_give_margins_and_can_fail():
    targets = Targets(bw=1005, center=CENTER + 5, max_loss=6, stop=["20dB@±1kHz", "60dB@9.002MHz"])
    survey = survey_passband(sweep_of(butterworth(4), 1000), CENTER, 1000, targets)
    checks = compare(survey, targets, tolerance=0.001, center_tolerance=0.01)
    assert [check.passed for check in checks] == [False, True, False, True, True, False]
    assert [check.margin for check in checks] == pytest.approx([-3.995, 5.05, -0.0206, 4.099, 4.099, -11.835], abs=2e-3)
