import math
import pickle
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from scipy.special import erfcx

import epicore as ec
from epicore.analysis.adomian import adomian_series

t = ec.t
x, y = ec.states("x y")
a, k = ec.parameters("a k")
DECAY = ec.Model({x: -k * x}, {k: 1, a: 1}, orders={x: a})


def mittag_leffler(order, z):
    with mp.workdps(40):
        return float(mp.fsum(mp.mpf(z) ** n / mp.gamma(mp.mpf(order) * n + 1) for n in range(200)))


@pytest.mark.parametrize("order", [0.3, 1 / 3, 0.5, math.pi / 4, 0.9, 1])
@pytest.mark.parametrize("rate", [-1.0, 0.7])
def test_a_linear_equation_gives_the_mittag_leffler_function(order, rate):
    times = [0, 0.01, 1, 2.5]
    series = adomian_series(DECAY, [2], 120, {"a": order, k: rate})
    expected = [2 * mittag_leffler(order, -rate * time**order) for time in times]
    assert series(times)[0] == pytest.approx(expected, rel=1e-11)


def test_a_constant_source_enters_once():
    series = adomian_series(ec.Model({x: 3 - x}, orders={x: 0.5}), [1], 60)
    assert series(2.0)[0] == pytest.approx(3 - 2 * erfcx(math.sqrt(2)), rel=1e-12)


@pytest.mark.parametrize(
    ("rhs", "start", "solution"),
    [
        (1 + x**2, 0, sp.tan(t)),
        (x * (1 - x), 0.25, 1 / (1 + 3 * sp.exp(-t))),
        (-((x + 1) ** 5) / 4, 0, (1 + t) ** sp.Rational(-1, 4) - 1),
    ],
)
def test_an_ordinary_equation_gives_its_taylor_series(rhs, start, solution):
    formula = adomian_series(ec.Model({x: rhs}), [start], 8).formula[x]
    found = [float(c) for c in sp.Poly(formula, t).all_coeffs()[::-1]]
    taylor = [float(solution.diff(t, n).subs(t, 0)) / math.factorial(n) for n in range(8)]
    assert found == pytest.approx(taylor, rel=1e-13, abs=1e-16)


def test_time_may_stand_on_the_right():
    series = adomian_series(ec.Model({x: -2 * t * x, y: t**3}), [1, 0], 30)
    assert series(1.5) == pytest.approx([math.exp(-2.25), 1.5**4 / 4], rel=1e-12)


def test_unequal_orders_match_the_inverse_laplace_transform():
    chain = ec.Model({x: -x, y: x - 2 * y}, orders={x: 0.9, y: Fraction(3, 5)})
    expected = mp.invertlaplace(lambda s: s**-0.1 / (s**0.9 + 1) / (s**0.6 + 2), 1)
    assert adomian_series(chain, [1, 0], 60)(1)[1] == pytest.approx(float(expected), rel=1e-11)


def test_a_nonlinear_system_of_unequal_orders_matches_the_solver():
    model = ec.Model({x: 1 - x * y, y: x * y - y}, orders={x: 0.7})
    times = np.linspace(0, 0.4, 5)
    expected = ec.solve(model, [2, 0.5], 0.4, rtol=1e-7)(times)
    assert adomian_series(model, {y: 0.5, "x": 2}, 30)(times) == pytest.approx(expected, rel=1e-6)


def test_the_terms_show_where_the_series_diverges():
    series = adomian_series(ec.Model({x: -(x**2)}), [1], 20)
    assert series.terms([0.5, 2])[:, 0] == pytest.approx(np.vander([-0.5, -2], 20, True).T)


def test_coefficients_may_leave_the_range_of_a_float():
    tiny = adomian_series(DECAY, [1], 500, {k: -1})
    assert tiny(250)[0] == pytest.approx(math.exp(250), rel=1e-11)
    huge = adomian_series(ec.Model({x: -1e9 * x**2}), [1], 60)
    assert huge(0.5e-9)[0] == pytest.approx(2 / 3, rel=1e-12)


@pytest.mark.parametrize(("order", "power"), [(0.9, sp.Rational(9, 10)), (1 / 3, sp.S.One / 3)])
def test_the_formula_has_exact_powers_and_agrees_with_the_numbers(order, power):
    series = adomian_series(DECAY, [1], 4, {a: order})
    found = {term.as_coeff_exponent(t)[1] for term in series.formula[x].args}
    assert found == {n * power for n in range(4)}
    assert float(series.formula[x].subs(t, 0.7)) == pytest.approx(series(0.7)[0], rel=1e-14)


def test_shapes_follow_those_of_a_solution():
    series = pickle.loads(pickle.dumps(adomian_series(ec.Model({x: y, y: -x}), [0, 1], 20)))
    assert series(0).tolist() == [0, 1]
    assert series([]).shape == (2, 0)
    assert series.terms(np.ones((3, 4), dtype=int)).shape == (20, 2, 3, 4)
    times = np.linspace(0, 1, 600_000)  # More than one block.
    assert np.abs(series(times)[0] - np.sin(times)).max() < 1e-14
    assert repr(series) == "AdomianSeries(x, y; 20 terms)"


def test_an_equilibrium_and_a_single_term_are_constant():
    logistic = ec.Model({x: x * (1 - x)})
    assert adomian_series(logistic, [0], 5).formula[x] == 0
    assert adomian_series(logistic, [1], 5)(1e6).tolist() == [1]
    assert adomian_series(logistic, [0.3], 1)(9).tolist() == [0.3]


def test_parameters_may_enter_in_any_way():
    model = ec.Model({x: -sp.exp(a) * x**k / k}, {a: 0, k: 2})
    assert adomian_series(model, [1], 40)(0.5)[0] == pytest.approx(0.8)
    assert adomian_series(model, [1], 40, {k: 1})(0.5)[0] == pytest.approx(math.exp(-0.5))


@pytest.mark.parametrize(
    ("rhs", "message"),
    [
        (x / (1 + x), "not a polynomial"),
        (sp.sqrt(x), "not a polynomial"),
        (x**1.5, "not a polynomial"),
        (2**x, "not a polynomial"),
        (sp.sin(t) * x, "not a polynomial"),
        (sp.Piecewise((x, t < 1), (0, True)), "not a polynomial"),
        (x(t - 1), "delay"),
        (sp.Integral(x(t - sp.Symbol("u")), (sp.Symbol("u"), 0, 1)), "delay"),
        ((1 + x) ** 10**9, "limit of 1000 on exponents"),
        ((t**1000 * x + t**1000) ** 1000, "grow too large"),
    ],
)
def test_an_unsuitable_equation_is_refused(rhs, message):
    with pytest.raises(ec.InputError, match=message):
        adomian_series(ec.Model({x: rhs}), [1], 5)


def test_a_series_with_too_many_powers_is_refused():
    model = ec.Model({x: x - x * y, y: x * y - y}, orders={x: 0.9, y: math.pi / 4})
    with pytest.raises(ec.InputError, match="too many different powers"):
        adomian_series(model, [2, 3], 1000)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (({x: -x}, [1], 5), "model"),
        ((DECAY, [1, 2], 5), "initial"),
        ((DECAY, [math.nan], 5), "initial"),
        ((DECAY, [1], 0), "terms"),
        ((DECAY, [1], 2.5), "terms"),
        ((DECAY, [1], 10**9), "terms.*limit"),
        ((DECAY, [1], 5, {"kk": 1}), "Did you mean 'k'"),
        ((DECAY, [1], 5, {a: 1.5}), r"order in \(0, 1\]"),
        ((DECAY, [1], 5, {a: 0}), r"order in \(0, 1\]"),
        ((ec.Model({x: x / k}, {k: 1}), [1], 5, {k: 0}), "equation of x, 1/k"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(ec.InputError, match=message):
        adomian_series(*arguments)


@pytest.mark.parametrize(
    ("time", "message"),
    [(-1, "0 or more"), (math.nan, "NaN"), (50, "rounding"), (1e200, "overflow")],
)
def test_a_time_with_no_reliable_sum_is_refused(time, message):
    with pytest.raises(ec.InputError, match=message):
        adomian_series(DECAY, [1], 200)([1, time])
