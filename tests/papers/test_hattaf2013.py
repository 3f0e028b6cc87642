"""The hattaf2013 models, functionals and example, through epicore."""

import numpy as np
import pytest
import sympy as sp

import epicore as ec
from epicore.papers import hattaf2013 as paper

t = ec.t
S, I = ec.states("S I")
mu, tau = ec.parameters("mu tau")
WAVY = [150 * (1 + sp.sin(2 * t) / 2), 4 + 3 * sp.cos(3 * t)]
AVOIDING = paper.model(paper.EXPONENTIAL)

each_incidence = pytest.mark.parametrize("f", paper.INCIDENCES.values(), ids=paper.INCIDENCES)


@pytest.mark.parametrize(
    ("name", "without_delay"),
    [("bilinear", 5), ("saturated", 5), ("Beddington-DeAngelis", 2.5), ("Crowley-Martin", 2.5)],
)
def test_r0_and_the_critical_delay(name, without_delay):
    model = paper.model(paper.INCIDENCES[name])
    assert ec.r0(model) == pytest.approx(without_delay * np.exp(-0.2), rel=1e-12)
    assert ec.r0(model, {"tau": 10 * np.log(without_delay)}) == pytest.approx(1, rel=1e-12)


@each_incidence
def test_equation_3_4_gives_the_only_endemic_state(f):
    free, endemic = ec.equilibria(paper.model(f))
    assert (free.stable, endemic.stable) == (False, True)
    assert endemic.y == pytest.approx(paper.endemic_state(f), rel=1e-10)


@pytest.mark.parametrize(
    ("params", "cause"),
    [({"tau": 20}, "R0 is at most 1"), ({"mu": 0}, "positive"), ({"bta": 1}, "beta")],
)
def test_endemic_state_names_what_is_wrong(params, cause):
    with pytest.raises(ec.InputError, match=cause):
        paper.endemic_state(paper.INCIDENCES["bilinear"], params)


def test_a_name_in_place_of_a_rate_is_refused():
    with pytest.raises(ec.InputError, match="INCIDENCES"):
        paper.model("bilinear")


def assert_derivative(functional, printed, sol, params=None):
    times, step = np.array([0.7, 1.5, 3.1, 9.3]), 1e-4
    after, before = (ec.evaluate(functional, sol, times + h, params) for h in (step, -step))
    expected = ec.evaluate(printed, sol, times)
    assert (expected < 0).all()
    assert (after - before) / (2 * step) == pytest.approx(expected, rel=1e-5)


@each_incidence
def test_v_has_the_printed_derivative(f):
    model, params = paper.model(f), {"beta": 0.01}
    alone = f.subs(I, 0)
    weight = 1 - alone.subs(S, 100) / alone
    printed = mu * (100 - S) * weight + sp.exp(mu * tau) * I * (
        f / alone * ec.r0(model, params) - 1
    )
    sol = ec.solve(model, WAVY, 10, params=params, rtol=1e-11)
    assert_derivative(paper.disease_free_functional(f), printed, sol)


@each_incidence
def test_w_has_the_printed_derivative(f):
    S_star, I_star = paper.endemic_state(f)
    f_star, mixed = f.subs({S: S_star, I: I_star}), f.subs(I, I_star)
    past = (f * I).xreplace({S: S(t - tau), I: I(t - tau)})
    phis = sum(x - 1 - sp.log(x) for x in (f_star / mixed, mixed / f, past / (f_star * I)))
    condition = (1 - f / mixed) * (mixed / f - I / I_star)
    printed = mu * (S_star - S) * (1 - f_star / mixed) + f_star * I_star * (condition - phis)
    sol = ec.solve(paper.model(f), WAVY, 10, rtol=1e-11)
    rest = {"S_star": S_star, "I_star": I_star}
    assert_derivative(paper.endemic_functional(f), printed, sol, rest)


def test_the_hopf_points_and_the_threshold():
    branch = ec.branch(AVOIDING, "tau", [0, 2, 8, 12, 45], paper.OSCILLATING)
    onset, recovery = ((point.value, point.frequency) for point in branch.hopf)
    assert onset == pytest.approx((0.95731096, 2.12830026), abs=1e-8)
    assert recovery == pytest.approx((9.09068513, 0.34132896), abs=1e-8)
    assert branch.thresholds == pytest.approx([10 * np.log(50)])


def test_rightmost_roots_at_delay_two():
    rest = paper.endemic_state(paper.EXPONENTIAL, paper.OSCILLATING)
    roots = ec.characteristic_roots(AVOIDING, rest, paper.OSCILLATING, count=2)
    assert sorted(roots, key=np.imag) == pytest.approx(
        [0.14087749 - 1.19272183j, 0.14087749 + 1.19272183j], abs=1e-8
    )


@pytest.mark.parametrize("f", [*paper.INCIDENCES.values(), paper.EXPONENTIAL], ids=str)
def test_the_roots_solve_the_characteristic_equation_of_the_chapter(f):
    model, rest = paper.model(f), paper.endemic_state(f)
    sol = ec.solve(model, rest, 1)
    p, feedback = (ec.evaluate(x, sol, 0) for x in (I * f.diff(S), -I * f.diff(I) / f))
    z = ec.characteristic_roots(model, rest)
    assert (z + 0.1 + p) * (z + 1) == pytest.approx((1 - feedback) * (z + 0.1) * np.exp(-2 * z))


def theorem_4_1(model, f, params):
    """Claim that `model` goes to the endemic state of the rate `f`, with W falling."""
    S_star, I_star = rest = paper.endemic_state(f, params)
    sol = ec.solve(model, WAVY, 1000, params=params)
    times = np.linspace(0, 60, 241)
    W = ec.evaluate(paper.endemic_functional(f), sol, times, {"S_star": S_star, "I_star": I_star})
    checks = [
        ec.conclusion("end state", sol(1000) / rest, equals=1, tolerance=1e-6),
        ec.proof_step("rise of W", np.diff(W) / W[0], at_most=0, tolerance=1e-8),
    ]
    return ec.claim("hattaf2013", "thm-4.1", "The endemic state attracts.", "reproduced", checks)


@each_incidence
def test_theorem_4_1_holds(f):
    assert theorem_4_1(paper.model(f), f, {}).verdict == "reproduced"


def test_the_claim_raises_for_a_model_without_the_survival_factor():
    f = paper.INCIDENCES["saturated"]
    model = paper.model(f)
    equations = {state: rhs.subs(sp.exp(-mu * tau), 1) for state, rhs in model.equations.items()}
    defaults = {model.parameters[name]: value for name, value in model.params.items()}
    with pytest.raises(ec.ClaimError, match="broken: end state"):
        theorem_4_1(ec.Model(equations, defaults), f, {})


def test_the_claim_raises_without_condition_4_1():
    with pytest.raises(ec.ClaimError, match="broken: rise of W"):
        theorem_4_1(AVOIDING, paper.EXPONENTIAL, paper.OSCILLATING)
