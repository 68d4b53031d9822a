import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spicegen.designers.prototypes.shapes import SHAPES, orders, prototype


def transmission(shape, omega):
    """S21 of the coupled resonators, from their coupling matrix."""
    matrix = np.diag(shape.k, 1) * 1j + np.diag(shape.k, -1) * 1j + np.eye(shape.order) * 1j * omega
    matrix[0, 0] += 1 / shape.q[0]
    matrix[-1, -1] += 1 / shape.q[1]
    return 2 * np.linalg.inv(matrix)[-1, 0] / math.sqrt(shape.q[0] * shape.q[1])


def test_appendix_b():
    five, six = prototype("chebyshev", 5, 0.1), prototype("chebyshev", 6, 0.1)
    assert (five.k[0], *five.q) == pytest.approx((0.7028, 1.3013, 1.3013), abs=1e-4)
    assert (*six.q, *six.k[:3]) == pytest.approx((1.277, 1.277, 0.715, 0.539, 0.518), abs=1e-3)


@given(st.integers(1, 20), st.floats(0, 2))
def test_butterworth_is_maximally_flat(order, omega):
    assert abs(transmission(prototype("butterworth", order), omega)) ** -2 == pytest.approx(1 + omega ** (2 * order))


@given(st.integers(1, 20), st.floats(0.001, 6), st.floats(0, 1.5))
def test_chebyshev_follows_its_polynomial_and_is_half_power_at_one(order, ripple, omega):
    epsilon, polynomial = math.sqrt(10 ** (ripple / 10) - 1), np.polynomial.Chebyshev.basis(order)
    w = max(root.real for root in (polynomial - 1 / epsilon).roots() if abs(root.imag) < 1e-9)
    power = abs(transmission(prototype("chebyshev", order, ripple), omega)) ** 2
    assert 1 / power == pytest.approx(1 + (epsilon * polynomial(omega * w)) ** 2, rel=1e-6)


# From Williams and Taylor's Electronic Filter Design Handbook: first q, last q, then the couplings.
@pytest.mark.parametrize(
    "row",
    [
        (0.5755, 2.148, 0.9),
        (0.337, 2.203, 1.748, 0.684),
        (0.233, 2.24, 2.53, 1.175, 0.644),
        (0.394, 0.275, 1.91, 0.75, 0.65, 1.987),
        (0.415, 0.187, 2.0, 0.811, 0.601, 1.253, 3.038),
        (0.187, 0.242, 3.325, 1.66, 1.293, 0.695, 0.674, 2.203),
        (0.139, 0.242, 4.284, 2.079, 1.484, 1.246, 0.678, 0.697, 2.286),
    ],
)
def test_computed_bessel_matches_the_handbook(row):
    shape = prototype("bessel", len(row) - 1)
    assert (*shape.q, *shape.k) == pytest.approx(row, rel=4e-3)


@pytest.mark.parametrize("order", [9, 14, 20])
def test_bessel_delay_is_flat_beyond_the_handbook(order):
    shape = prototype("bessel", order)
    delays = [np.angle(transmission(shape, omega) / transmission(shape, omega + 1e-4)) for omega in (0, 0.5, 1)]
    assert delays == pytest.approx([delays[0]] * 3, rel=1e-5)


@pytest.mark.parametrize("name", SHAPES)
def test_every_shape_is_normalised_to_half_power(name):
    for order in [n for n in orders(name) if n <= 10]:
        shape = prototype(name, order)
        inside, outside = (abs(transmission(shape, omega)) ** 2 for omega in (0.99, 1.01))
        peak = max(abs(transmission(shape, omega)) ** 2 for omega in np.linspace(0, 1, 101))
        assert inside > peak / 2 > outside, order
