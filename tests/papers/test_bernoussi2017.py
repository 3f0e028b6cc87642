"""The models, parameter sets and functionals of bernoussi2017, through epicore."""

import numpy as np
import pytest
import sympy as sp

import epicore as ec
from epicore.papers import bernoussi2017 as paper
from epicore.papers.bernoussi2017 import FIGURES, HERD, INCIDENCES

START = [999, 1, 0]
REST = [43.1174083, 871.8263613, 85.0562304]
WAVE = [600 + 200 * sp.sin(ec.t), 50 + 45 * sp.cos(3 * ec.t), 20]
S, I, R = ec.states("S I R")

each_incidence = pytest.mark.parametrize("f", INCIDENCES.values(), ids=INCIDENCES)


def stars(state):
    return dict(zip(["S_star", "I_star", "R_star"], state, strict=True))


@pytest.mark.parametrize("build", [paper.model_1, paper.model_10])
def test_both_models_have_the_r0_of_the_captions(build):
    assert ec.r0(build()) == pytest.approx(17333.513958, abs=1e-6)


def test_figure_1_at_time_50():
    sol = ec.solve(paper.model_1(), START, 50, rtol=1e-10)
    assert sol(50) == pytest.approx([48.6659173, 867.2900082, 84.0440745], abs=1e-7)


def test_figure_1_rests_where_the_search_and_the_scalar_equation_agree():
    free, endemic = ec.equilibria(paper.model_1())
    assert (free.stable, endemic.stable) == (False, True)
    assert endemic.y == pytest.approx(REST, abs=1e-7)
    assert paper.endemic_state(FIGURES) == pytest.approx(REST, abs=1e-7)


def test_figure_2_rests_lower_by_the_latent_people():
    end = ec.solve(paper.model_10(), START, 5000)(5000)
    assert end[1] == pytest.approx(829.307, abs=5e-4)
    assert 1000 - end.sum() == pytest.approx(46.67, abs=5e-3)


def test_the_herd_needs_relapse_to_stay_infected():
    assert ec.r0(paper.model_1(), HERD | {"delta": 0}) < 1 < ec.r0(paper.model_1(), HERD)


def test_endemic_state_broadcasts_and_matches_the_bilinear_closed_form():
    betas, delays = np.array([[0.002], [0.004]]), np.array([0, 1, 2])
    state = paper.endemic_state(HERD | {"beta": betas, "tau": delays}, INCIDENCES["bilinear"])
    eta = 0.2 + 2 - 2 * 0.5 / 0.7
    assert state.shape == (3, 2, 3)
    assert state[0] == pytest.approx(eta * np.exp(0.2 * delays) / betas, rel=1e-12)
    assert state.sum(axis=0) == pytest.approx(1000, rel=1e-12)


def test_endemic_state_is_refused_below_the_threshold():
    with pytest.raises(ec.InputError, match="R0 is not above 1"):
        paper.endemic_state(HERD | {"delta": 0})


def test_endemic_state_names_a_misspelt_parameter():
    with pytest.raises(ec.InputError, match="gamma"):
        paper.endemic_state({"gama": 1})


def rate_of_change(functional, sol, time, params=None):
    before, after = ec.evaluate(functional, sol, [time - 1e-4, time + 1e-4], params=params)
    return (after - before) / 2e-4


@each_incidence
def test_the_disease_free_functional_has_the_printed_derivative(f):
    params = HERD | {"beta": 0.0005}
    sol = ec.solve(paper.model_1(f), WAVE, 3, params=params, rtol=1e-11)
    mu, alive, eta = 0.2, np.exp(-0.2), 0.2 + 2 - 2 * 0.5 / 0.7
    incidence = sp.lambdify(f.variables, f.expr.subs(named(f, params)))
    s, i_past = sol(2.5)[0], sol(1.5)[1]
    k_ratio = incidence(1000, 1e-12) / incidence(s, 1e-12)
    printed = mu * (1 - k_ratio) * (1000 - s) + k_ratio * incidence(s, alive * i_past)
    printed -= eta * i_past
    assert printed < 0
    measured = rate_of_change(paper.disease_free_functional(f), sol, 2.5)
    assert measured == pytest.approx(printed, rel=1e-6)


@each_incidence
def test_the_endemic_functional_has_the_derivative_of_equation_9(f):
    sol = ec.solve(paper.model_1(f), WAVE, 4, params=HERD, rtol=1e-11)
    s_rest, i_rest, r_rest = rest = paper.endemic_state(HERD, f)
    x, y = f.variables
    incidence = sp.lambdify([x, y], f(x, np.exp(-0.2) * y).subs(named(f, HERD)))
    (s, i, r), i_past, s_ahead = sol(2.5), sol(1.5)[1], sol(3.5)[0]
    f_rest, ratio = incidence(s_rest, i_rest), i_rest * r / (i * r_rest)

    def g(z):
        return z - 1 - np.log(z)

    printed = (
        -0.2 * (1 - f_rest / incidence(s, i_rest)) * (s - s_rest)
        + f_rest * (g(incidence(s_ahead, i) / incidence(s_ahead, i_rest)) - g(i / i_rest))
        - f_rest * g(f_rest / incidence(s, i_rest))
        - f_rest * g(i_rest * incidence(s, i_past) / (i * f_rest))
        - 0.5 * r_rest * (ratio + 1 / ratio - 2)
    )
    measured = rate_of_change(paper.endemic_functional(f), sol, 2.5, stars(rest))
    assert measured == pytest.approx(printed, rel=1e-6)


def named(f, params):
    return {symbol: params[str(symbol)] for symbol in f.free_symbols}


def test_a_model_that_loses_its_relapses_makes_the_theorem_raise():
    def theorem(model):
        distance = ec.solve(model, WAVE, 300, params=HERD)(300) - paper.endemic_state(HERD)
        check = ec.conclusion("distance", np.abs(distance).max(), equals=0, tolerance=1e-5)
        return ec.claim("bernoussi2017", "thm-2.1", "Solutions settle.", "reproduced", [check])

    sound = paper.model_1()
    leaking = {**sound.equations, I: sound.equations[I] - ec.parameters("delta") * R}
    assert theorem(sound).verdict == "reproduced"
    with pytest.raises(ec.ClaimError, match="conclusion"):
        theorem(ec.Model(leaking, sound.params))
