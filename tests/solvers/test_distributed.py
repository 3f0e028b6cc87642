"""Distributed delays against closed forms and equivalent ordinary equations."""

import numpy as np
import pytest
import sympy as sp
from models import I, S, cosine_problem, h, k, t, u, x
from scipy.integrate import quad, solve_ivp

import epicore as ec
from epicore.model import gauss


def test_the_kronrod_rule_is_exact_to_degree_22_and_its_estimate_to_13():
    for power in range(23):
        assert gauss.WEIGHTS @ gauss.NODES**power == pytest.approx(1 / (power + 1), abs=1e-14)
        assert (abs(gauss.ERROR_WEIGHTS @ gauss.NODES**power) < 1e-14) == (power < 14)


@pytest.mark.parametrize("tol", [1e-4, 1e-7, 1e-10])
def test_the_published_cosine_problem_follows_rtol(tol):
    times = np.linspace(0, 10, 201)
    sol = ec.solve(cosine_problem(), [sp.cos(t)], 10, rtol=tol, atol=tol)
    assert np.abs(sol(times)[0] - np.cos(times)).max() < 30 * tol


KERNELS = {
    "uniform": (ec.uniform_kernel(u, h), [0]),
    "triangular": (ec.triangular_kernel(u, h, 0.7), [0.7]),
    "gamma": (ec.gamma_kernel(u, h, 2.5, k), [0]),
    "singular": (ec.gamma_kernel(u, h, 0.5, k), [0]),
    "narrow": (sp.exp(-(((u - 1.234) / 1e-4) ** 2)) * 1e4, [1.233, 1.234, 1.235]),
    "narrow at an end": (sp.exp(-1e4 * u) * 1e4, [1e-3, 1e-2]),
    "box": (sp.Piecewise((500, sp.Abs(u - 2) < 0.001), (0, True)), [1.999, 2.001]),
    "self-normalised": (u**2 / sp.Integral(sp.Symbol("v") ** 2, (sp.Symbol("v"), 0, h)), [0]),
}


@pytest.mark.parametrize("name", KERNELS)
def test_any_kernel_keeps_an_exponential_solution(name):
    kernel, points = KERNELS[name]
    density = sp.lambdify(u, kernel.subs({h: 3, k: 0.8}).doit(), ["mpmath"])
    gain = quad(lambda s: float(density(s)) * np.exp(s / 2), 0, 3, points=points, epsrel=1e-12)[0]
    model = ec.Model(
        {x: sp.Integral(kernel * x(t - u), (u, 0, h)) - (gain + 0.5) * x}, {h: 3, k: 0.8}
    )
    sol = ec.solve(model, [sp.exp(-t / 2)], 2)
    assert sol(2)[0] == pytest.approx(np.exp(-1), rel=2e-7)
    assert np.abs(ec.characteristic_roots(model, [0]) + 0.5).min() < 1e-8


def test_a_nonlinear_integrand_matches_the_linear_chain():
    force = S**2 / (1 + S) * sp.Integral(4 * sp.exp(-4 * u) * I(t - u) ** 2, (u, 0, 9))
    sol = ec.solve(ec.Model({S: 1 - S - force, I: force - I / 2}), [2, 1], 20)

    def chain(_, z):
        force = z[0] ** 2 / (1 + z[0]) * z[2]
        return [1 - z[0] - force, force - z[1] / 2, 4 * (z[1] ** 2 - z[2])]

    exact = solve_ivp(chain, (0, 20), [2, 1, 1], "DOP853", [3, 20], rtol=1e-12, atol=1e-14)
    np.testing.assert_allclose(sol([3, 20]), exact.y[:2], rtol=1e-6)


def test_present_and_past_inside_one_function():
    inside = sp.Integral(sp.sin(x - x(t - u)), (u, 0, sp.pi))  # 2 along x = t
    assert ec.solve(ec.Model({x: inside / 2}), [t], 9)(9)[0] == pytest.approx(9, rel=1e-7)


@pytest.mark.parametrize(
    "integral",
    [
        sp.Integral(x(t - u), (u, 0, 1)),
        sp.Integral(x(u), (u, t - 1, t)),
        sp.Integral(x(t + u), (u, -1, 0)),
        2 * sp.Integral(x(t - 2 * u), (u, 0, sp.Rational(1, 2))),
        sp.Integral(x(t - u - 0.25), (u, -0.25, 0.75)),
    ],
)
def test_an_integral_in_an_exponential_in_every_spelling(integral):
    sol = ec.solve(ec.Model({x: sp.exp(t - 0.5 - integral)}), [t], 6)  # x = t
    assert sol(6)[0] == pytest.approx(6, rel=1e-8)


def test_a_kernel_written_in_t_minus_u_is_autonomous():
    model = ec.Model({x: 1 - sp.Integral(sp.exp(-k * (t - u)) * x(u), (u, t - 1, t))}, {k: 2})
    assert ec.equilibria(model)[0].y[0] == pytest.approx(2 / (1 - np.exp(-2)))


def test_a_jump_in_the_past_and_a_switch_that_travels_with_the_lag():
    sol = ec.solve(ec.Model({x: -sp.Integral(x(t - u), (u, 0, 1))}), [0], 1, initial=[1])
    assert sol(1)[0] == pytest.approx(np.cos(1), rel=1e-8)
    pulse = sp.Piecewise((1000, (t - u > 3) & (t - u < 3.001)), (0, True))
    model = ec.Model({S: 0, x: sp.Integral(pulse * S(t - u), (u, 0, 2))})
    assert ec.solve(model, [1, 0], 50)(50)[1] == pytest.approx(2, rel=1e-7)


@pytest.mark.parametrize("inflow", [0, ec.interpolate(range(2000), [0, 1] * 1000)(2000 * t)])
def test_a_kernel_that_is_not_integrable_is_reported(inflow):
    with pytest.raises(ec.SolverError, match="integrable"):
        ec.solve(ec.Model({x: inflow - sp.Integral(x(t - u) / u, (u, 0, 1))}), [1], 1)


def test_a_trial_step_that_reaches_a_pole_of_the_integrand_is_only_rejected():
    model = ec.Model({S: 1, x: -50 * x * sp.Integral(1 / (1 + x(t - u)), (u, 0, 1))})
    first = ec.solve(model, [0, 1], 1)(1)[1]
    assert ec.solve(model, [0, 1], 1e5)(1)[1] == pytest.approx(first, abs=1e-9)
