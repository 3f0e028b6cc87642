"""The model of bernoussi2020 and its counterexamples, through epicore."""

from itertools import product

import numpy as np
import pytest
import sympy as sp

import epicore as ec
from epicore.papers import bernoussi2020 as paper

VARIANTS = list(product(paper.KERNELS, paper.INCIDENCES))
STARS = ("S_star", "I_star", "R_star")
# The chapter runs Theorem 5 at the default tolerance, and the spirals at 1e-11.
DEFAULT_AND_TIGHTER = [1e-8, 1e-10]
SPIRAL_AND_TIGHTER = [1e-11, 1e-13]


def run_at(rtol, start, end, params=None):
    return ec.solve(paper.model(), start, end, params=params, rtol=rtol, atol=rtol / 100)


def test_set_b_has_its_published_equilibria():
    free, endemic = ec.equilibria(paper.model())
    np.testing.assert_allclose(free.y, [1000, 0, 0], atol=1e-9)
    np.testing.assert_allclose(endemic.y, [181.428571, 121.914894, 696.656535], atol=1e-6)
    assert endemic.stable and not free.stable


@pytest.mark.parametrize("variant", VARIANTS)
def test_every_variant_has_one_r0_and_the_scalar_equation_finds_its_endemic_state(variant):
    model = paper.model(*variant)
    for h in (20, 3):
        assert ec.r0(model, {"h": h}) == pytest.approx(5.51181102, abs=1e-8)
    np.testing.assert_allclose(paper.endemic_state(*variant), ec.equilibria(model)[1].y, rtol=1e-9)


def test_the_kernel_orders_the_outbreaks():
    tops = [
        ec.peaks(ec.solve(paper.model(kernel), paper.HISTORY, 60), "I")
        for kernel in ("gamma", "uniform", "triangular")
    ]
    assert np.all(np.diff([top.t[0] for top in tops]) > 1)
    assert np.all(np.diff([top.y[0] for top in tops]) < -1)


def test_endemic_state_broadcasts():
    beta, h = np.array([[0.001], [0.002]]), [5, 10, 20]
    state = paper.endemic_state(params={"beta": beta, "h": h})
    assert state.shape == (3, 2, 3)
    np.testing.assert_allclose(state[0] * beta, 0.21 - 0.001 / 0.035)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: paper.model("triangle"), "kernel: .*triangular"),
        (lambda: paper.endemic_functional(incidence="bilinar"), "incidence: .*bilinear"),
        (lambda: paper.endemic_state(params={"betta": 1}), "params: .*beta"),
        (lambda: paper.endemic_state(params={"beta": [0.001, 0.0001]}), "R0 is not above 1"),
    ],
)
def test_wrong_input_is_named(call, message):
    with pytest.raises(ec.InputError, match=message):
        call()


@pytest.mark.parametrize("rtol", DEFAULT_AND_TIGHTER)
def test_theorem_5_functional_rises_only_above_the_plane(rtol):
    fading = {"beta": 0.0001, "delta1": 0.05, "h": 4}
    days = np.linspace(0, 60, 301)
    crowded, within = (
        ec.evaluate(paper.disease_free_functional(), run_at(rtol, start, 64, fading), days)
        for start in ([1000, 1, 2000], [300, 1, 699])
    )
    assert days[crowded.argmax()] == pytest.approx(27.8, abs=0.1)
    assert crowded.max() - crowded[0] > 100
    assert np.diff(within).max() < 0


@pytest.mark.parametrize("rtol", SPIRAL_AND_TIGHTER)
@pytest.mark.parametrize(
    ("params", "start", "late_times"),
    [
        ({}, paper.HISTORY, [166, 209.4]),
        ({"beta": 0.00025, "delta1": 0.001, "delta2": 0.001}, [980, 10, 1], [131, 668]),
    ],
)
def test_corollary_7_stays_refuted(params, start, late_times, rtol):
    run = run_at(rtol, start, 700, params)
    s, _, r = run(late_times) - paper.endemic_state(params=params)[:, None]
    assert np.all(s * r > 0)
    assert np.abs([s, r]).min() > 100 * run.error_bound("R").max()


@pytest.mark.parametrize("rtol", SPIRAL_AND_TIGHTER)
@pytest.mark.parametrize(
    ("params", "rises"),
    [({}, [[39.2, 41.6], [80.3, 85.5]]), ({"delta1": 0}, [[38.9, 44.2], [93.8, 102.5]])],
)
def test_theorem_8_functional_keeps_rising(params, rises, rtol):
    rest = paper.endemic_state(params=params)
    run = run_at(rtol, paper.HISTORY, 600, params)
    stars = dict(zip(STARS, rest, strict=True))
    assert np.diff(ec.evaluate(paper.endemic_functional(), run, rises, stars)).min() > 1e-3
    np.testing.assert_allclose(run(600), rest, rtol=1e-7)


def test_theorem_8_functional_is_the_same_for_every_kernel_when_f_ignores_i():
    run = ec.solve(paper.model(), paper.HISTORY, 30)
    rest = paper.endemic_state()
    ratio = run(30) / rest
    closed_form = (ratio - 1 - np.log(ratio)) * rest @ [1, 1, 0.005 / 0.035]
    for kernel in paper.KERNELS:
        stars = dict(zip(STARS, rest, strict=True))
        value = ec.evaluate(paper.endemic_functional(kernel), run, 30, stars)
        assert value == pytest.approx(closed_form, rel=1e-8)


def test_without_h2_only_the_triangular_kernel_is_unstable():
    base = paper.model()
    S, I, R = base.states
    mu, beta, h = ec.parameters("mu beta h")
    tau = sp.Symbol("tau")
    past = I(ec.t - tau)
    stable = {}
    for name, p in paper.KERNELS.items():
        f = beta * S / (1 + (sp.exp(-mu * tau) * past / 30) ** 6)
        new = sp.Integral(p * f * past, (tau, 0, h))
        equations = {
            x: rhs.xreplace({base.infections[I]: new}) for x, rhs in base.equations.items()
        }
        stable[name] = ec.equilibria(ec.Model(equations, base.params, {I: new, R: 0}))[-1].stable
    assert stable == {"uniform": True, "triangular": False, "gamma": True}


def test_a_broken_model_makes_its_claim_raise():
    def lemma_2(model):
        total = ec.solve(model, paper.HISTORY, 100).y.sum(axis=0)
        check = ec.conclusion("N", total, equals=1000, tolerance=1e-5)
        return ec.claim("bernoussi2020", "lemma-2", "N stays at A/mu.", "reproduced", [check])

    base = paper.model()
    S, _, R = base.states
    leaky = {**base.equations, S: base.equations[S] - base.parameters["delta1"] * R}
    assert lemma_2(base).verdict == "reproduced"
    with pytest.raises(ec.ClaimError, match="conclusion"):
        lemma_2(ec.Model(leaky, base.params))
