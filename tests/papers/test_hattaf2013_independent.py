"""The findings of the hattaf2013 chapter, by routes that share no numerics with epicore."""

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

S, I, S_past, I_past, S_star, I_star = sp.symbols("S I S_past I_past S_star I_star", positive=True)
mu, a, tau, beta, alpha_1, alpha_2 = sp.symbols("mu a tau beta alpha_1 alpha_2", positive=True)

RATES = {
    "bilinear": beta * S,
    "saturated": beta * S / (1 + alpha_2 * I),
    "Beddington-DeAngelis": beta * S / (1 + alpha_1 * S + alpha_2 * I),
    "Crowley-Martin": beta * S / ((1 + alpha_1 * S) * (1 + alpha_2 * I)),
}

# The example that breaks (4.1): f = BETA S exp(-I), with mu + d + r = 1.
LAMBDA, MU, BETA = 10, 0.1, 0.5


def phi(x):
    return x - 1 - sp.log(x)


def test_the_printed_derivative_of_v_holds_for_any_incidence():
    f, S_0 = sp.Function("f", positive=True), sp.Symbol("S_0", positive=True)
    now, past = f(S, I) * I, f(S_past, I_past) * I_past
    weight = 1 - f(S_0, 0) / f(S, 0)
    by_chain_rule = (
        weight * (mu * S_0 - mu * S - now)
        + sp.exp(mu * tau) * (sp.exp(-mu * tau) * past - a * I)
        + (now - past)
    )
    r0 = f(S_0, 0) * sp.exp(-mu * tau) / a
    printed = mu * S_0 * (1 - S / S_0) * weight + a * sp.exp(mu * tau) * I * (
        f(S, I) / f(S, 0) * r0 - 1
    )
    assert sp.expand(by_chain_rule - printed) == 0


def w_derivative_mismatch(f_star):
    """The chain rule's dW/dt minus the last formula of the proof, given the value of f(S*, I*)."""
    f_now, f_past, f_mixed = sp.symbols("f_now f_past f_mixed", positive=True)
    flow = a * sp.exp(mu * tau) * I_star
    weight = 1 - f_star / f_mixed
    by_chain_rule = (
        weight * (mu * S_star + flow - mu * S - f_now * I)
        + sp.exp(mu * tau) * (1 - I_star / I) * (sp.exp(-mu * tau) * f_past * I_past - a * I)
        + f_star * I_star * phi(f_now * I / (f_star * I_star))
        - f_star * I_star * phi(f_past * I_past / (f_star * I_star))
    )
    printed = (
        mu * S_star * (1 - S / S_star) * weight
        + flow * (1 - f_now / f_mixed) * (f_mixed / f_now - I / I_star)
        - flow
        * (phi(f_star / f_mixed) + phi(f_mixed / f_now) + phi(f_past * I_past / (f_star * I)))
    )
    return sp.expand(by_chain_rule - printed)


def test_the_printed_derivative_of_w_holds_for_any_incidence():
    assert w_derivative_mismatch(a * sp.exp(mu * tau)) == 0


def test_the_extra_factor_in_the_note_is_not_used_by_the_proof():
    mismatch = w_derivative_mismatch(a * sp.exp(mu * tau) * I_star)
    assert abs(mismatch.subs(dict.fromkeys(mismatch.free_symbols, 2))) > 1


@pytest.mark.parametrize("name", RATES)
def test_the_four_incidence_functions_meet_every_hypothesis(name):
    f = RATES[name]
    assert f.subs(S, 0) == 0
    assert sp.factor(f.diff(S)).is_positive
    assert sp.factor(f.diff(I)).is_nonpositive
    ratio = f / f.subs(I, I_star)
    condition = (1 - ratio) * (1 / ratio - I / I_star)
    assert sp.factor(condition / (I - I_star) ** 2).is_nonpositive


def endemic_state(delay):
    removal = mp.exp(MU * delay)
    infected = LAMBDA / removal - mp.lambertw(MU / BETA * mp.exp(LAMBDA / removal))
    return (LAMBDA - removal * infected) / MU, infected


def characteristic(z, delay):
    susceptible, infected = endemic_state(delay)
    turnover = LAMBDA / susceptible
    return (z + turnover) * (z + 1) - (1 - infected) * (z + MU) * mp.exp(-z * delay)


def roots_right_of(abscissa, delay):
    """Count by the argument principle; there (z - abscissa + 1)^2 has the same growth."""
    susceptible, infected = map(float, endemic_state(delay))
    z = abscissa + 1j * np.linspace(0, 400, 200_001)
    value = (z + LAMBDA / susceptible) * (z + 1) - (1 - infected) * (z + MU) * np.exp(-z * delay)
    phase = np.unwrap(np.angle(value / (z - abscissa + 1) ** 2))
    return round((phase[0] - phase[-1]) / np.pi)


def hopf_point(guess):
    def on_the_axis(delay, frequency):
        value = characteristic(1j * frequency, delay)
        return value.real, value.imag

    return tuple(map(float, mp.findroot(on_the_axis, guess)))


def test_the_example_breaks_condition_4_1():
    infected = endemic_state(2)[1]
    ratio = mp.exp(-infected)  # f(S, 2 I*) / f(S, I*)
    assert (1 - ratio) * (1 / ratio - 2) > 1


def test_first_hopf_point():
    delay, frequency = hopf_point((1, 2))
    assert (delay, frequency) == pytest.approx((0.95731096, 2.12830026), abs=1e-8)
    assert [roots_right_of(0, x) for x in np.linspace(0, delay - 1e-3, 8)] == [0] * 8
    assert roots_right_of(0, delay + 1e-3) == 2


def test_stability_returns_at_a_second_hopf_point():
    delay, frequency = hopf_point((9.1, 0.3))
    assert (delay, frequency) == pytest.approx((9.09068513, 0.34132896), abs=1e-8)
    assert roots_right_of(0, delay - 1e-2) == 2
    assert [roots_right_of(0, x) for x in (delay + 1e-2, 12, 20, 35)] == [0] * 4


def test_rightmost_roots_at_delay_two():
    root = complex(mp.findroot(lambda z: characteristic(z, 2), 1j))
    assert root == pytest.approx(0.14087749 + 1.19272183j, abs=1e-8)
    assert roots_right_of(root.real - 1e-2, 2) == 2
    assert roots_right_of(root.real + 1e-2, 2) == 0


def last_swing(delay, end, rtol):
    """The range of I over the last ten time units, by SciPy and the method of steps."""

    def rates(time, y, past):
        past_s, past_i = past(time - delay)
        return (
            LAMBDA - MU * y[0] - BETA * y[0] * y[1] * np.exp(-y[1]),
            BETA * past_s * past_i * np.exp(-past_i - MU * delay) - y[1],
        )

    def piece(time):
        return np.array([60.0, 3.0])

    late = []
    for start in np.arange(0, end, delay):
        span = (start, start + delay)
        options = {"args": (piece,), "rtol": rtol, "atol": rtol, "dense_output": True}
        piece = solve_ivp(rates, span, piece(start), "DOP853", **options).sol
        if start >= end - 10:
            late.extend(piece(np.linspace(*span, 200))[1])
    return np.ptp(late)


@pytest.mark.parametrize("rtol", [1e-7, 1e-9])
def test_the_oscillation_lasts_only_beyond_the_hopf_point(rtol):
    assert last_swing(0.5, 100, rtol) < 1e-4
    assert last_swing(2, 200, rtol) > 3
