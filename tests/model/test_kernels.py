"""The delay kernels, against SciPy's distributions."""

from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from scipy import stats

from epicore.errors import InputError
from epicore.model.kernels import gamma_kernel, triangular_kernel, uniform_kernel

u, h, peak, shape, scale = sp.symbols("u h peak shape scale")


def assert_density(kernel, pdf, end):
    delays = np.linspace(0, end, 15)[1:-1]
    values = [float(kernel.subs(u, delay)) for delay in delays]
    np.testing.assert_allclose(values, pdf(delays), rtol=1e-12)


def truncated_gamma(end, order, unit):
    whole = stats.gamma(order, scale=unit)
    return lambda delays: whole.pdf(delays) / whole.cdf(end)


@pytest.mark.parametrize("end", [4, 4.0, Fraction(4), np.float32(4), np.int8(4), sp.Integer(4)])
def test_uniform_takes_any_type_of_number(end):
    assert_density(uniform_kernel(u, end), stats.uniform(0, 4).pdf, 4)


@pytest.mark.parametrize("mode", [0, 0.0, 3, 12.5, 20, 20.0])
def test_triangular_with_the_peak_anywhere(mode):
    pdf = stats.triang(mode / 20, scale=20).pdf
    assert_density(triangular_kernel(u, 20, mode), pdf, 20)
    assert_density(triangular_kernel(u, h, peak).subs(h, 20).subs(peak, mode), pdf, 20)


def test_triangular_is_symmetric_by_default():
    assert_density(triangular_kernel(u, h).subs(h, 6), stats.triang(0.5, scale=6).pdf, 6)


@pytest.mark.parametrize(("order", "unit"), [(1, 5), (3, 2), (2.5, 8.0), (0.5, 3), (60, 0.2)])
def test_gamma_with_numbers_and_with_parameters(order, unit):
    pdf = truncated_gamma(20, order, unit)
    assert_density(gamma_kernel(u, 20, order, unit), pdf, 20)
    general = gamma_kernel(u, h, shape, scale)
    assert_density(general.subs({h: 20, shape: order, scale: unit}), pdf, 20)


def test_gamma_keeps_its_digits_when_the_cut_is_far_below_the_mean():
    in_floats = sp.lambdify((u, h), gamma_kernel(u, h, 12, 10), "mpmath")
    assert float(in_floats(0.5, 1.0)) == pytest.approx(truncated_gamma(1, 12, 10)(0.5), rel=1e-12)


@pytest.mark.parametrize("bad", [0, -1.5, np.nan, np.inf, 2j, sp.I, "20", None, True, [20], 2 * u])
@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("h", lambda bad: uniform_kernel(u, bad)),
        ("h", lambda bad: triangular_kernel(u, bad)),
        ("h", lambda bad: gamma_kernel(u, bad, 3, 2)),
        ("shape", lambda bad: gamma_kernel(u, 20, bad, 2)),
        ("scale", lambda bad: gamma_kernel(u, 20, 3, bad)),
    ],
)
def test_a_bad_argument_is_named_with_a_remedy(name, call, bad):
    with pytest.raises(InputError, match=rf"^{name} = .*Give "):
        call(bad)


@pytest.mark.parametrize("bad", [-1, 20.5, np.nan, "5"])
def test_a_peak_outside_the_interval_is_refused(bad):
    with pytest.raises(InputError, match=r"^peak = .*Give "):
        triangular_kernel(u, 20, bad)


@pytest.mark.parametrize("bad", ["u", 3, u + 1])
def test_the_variable_must_be_a_symbol(bad):
    with pytest.raises(InputError, match=r"^u = .*sympy\.Symbol"):
        uniform_kernel(bad, 20)
