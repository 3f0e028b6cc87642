"""A right-hand side as a sum of products, and the fixed periods that show in it."""

from collections import defaultdict
from functools import lru_cache
from itertools import filterfalse, product
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from epicore.model.symbols import State, t

CANCELS = 1e-9  # Far above the rounding of exp(-m T), far below any share that is meant.
NEARLY_CANCELS = 1e-4  # Lets through exp(-m T) typed with four digits.


class Term(NamedTuple):
    """The product of `factors`. Seen through any integral, they are `fixed` or `varying`."""

    factors: tuple[sp.Expr, ...]
    fixed: tuple[sp.Expr, ...]
    varying: tuple[sp.Expr, ...]

    @property
    def times(self) -> frozenset[sp.Expr]:
        """The times at which it reads the states."""
        return frozenset(time for x in self.varying for _, time in readings(x))

    @property
    def lag(self) -> sp.Expr:
        """Its shortest lag, leaving aside a division by the present population."""
        return _shortest_lag(
            self._replace(varying=tuple(filterfalse(_per_head, self.varying))).times
        )

    @property
    def sign(self) -> int:
        """Its sign as written: 1 - p counts as positive, and -a - b as negative."""
        coefficients = ([y.as_coeff_Mul()[0] for y in sp.Add.make_args(x)] for x in self.fixed)
        return (-1) ** sum(all(y.is_negative for y in own) for own in coefficients)


@lru_cache(maxsize=2**16)
def readings(expr: sp.Basic) -> frozenset[tuple[str, sp.Expr]]:
    """Return the name of each state in an expression, with each time at which it is read."""
    if isinstance(expr, State | AppliedUndef):
        return frozenset([(expr.name, expr.args[0] if expr.args else t)])
    return frozenset().union(*map(readings, expr.args))


@lru_cache(maxsize=2**12)
def at_rest(expr: sp.Expr) -> sp.Expr:
    """Return an expression with each past value replaced by the present one."""
    return expr.xreplace({x: State(x.name, real=True) for x in expr.atoms(AppliedUndef)})


@lru_cache(maxsize=2**12)
def shifted(expr: sp.Expr, lag: sp.Expr) -> sp.Expr:
    """Return an expression as it was `lag` ago."""
    moved = {t: t - lag} | {state: state(t - lag) for state in expr.atoms(State)}
    for x in expr.atoms(AppliedUndef):
        moved[x] = State(x.name, real=True)(sp.expand(x.args[0].xreplace({t: t - lag})))
    return expr.xreplace(moved)


def terms(expr: sp.Expr) -> list[Term]:
    """Multiply out the sums that hold states. Sums of parameters stay whole."""
    if not readings(expr):
        return [Term((expr,), (), (expr,)) if expr.has(t) else Term((expr,), (expr,), ())]
    if expr.is_Add:
        return [term for part in expr.args for term in terms(part)]
    if expr.is_Mul:
        return [
            Term(*(sum(field, ()) for field in zip(*parts, strict=True)))
            for parts in product(*map(terms, expr.args))
        ]
    if isinstance(expr, sp.Integral):
        return [
            term._replace(factors=(sp.Integral(sp.Mul(*term.factors), *expr.limits),))
            for term in terms(expr.function)
        ]
    # A guard, or a kernel into whose pieces Integral has folded its integrand, becomes a factor.
    if isinstance(expr, sp.Abs) or isinstance(expr, sp.Max) and expr.args[:-1] == (0,):
        inner, below = expr.args[-1], -int(isinstance(expr, sp.Abs))
        return terms(inner * sp.Piecewise((1, inner >= 0), (below, True)))
    if isinstance(expr, sp.Piecewise) and any(readings(piece.expr) for piece in expr.args):
        return [
            term
            for own in expr.args
            if own.expr != 0
            for term in terms(own.expr * expr.func(*((int(x == own), x.cond) for x in expr.args)))
        ]
    return [Term((expr,), (), (expr,))]


class FixedPeriod(NamedTuple):
    """A state X with X' = F - exp(-m T) F(t - T) - m X, or a sum of such flows.

    `loss` is m. `integral` is what X stands for, if the parameters meet the condition `fits`.
    `length` is the sum of the periods. X minus `integral` then decays at the rate m.
    """

    loss: sp.Expr
    integral: sp.Expr
    fits: sp.Basic
    length: sp.Expr
    balances: tuple[tuple[sp.Expr, ...], ...]  # The parts of each must add up to zero.

    def exact(self) -> "FixedPeriod":
        """Return the same with a condition that lets no rounded number through."""
        return self._replace(fits=sp.And(*(_cancel(parts, CANCELS) for parts in self.balances)))


def _per_head(factor: sp.Expr) -> bool:
    """Say whether a factor is 1/(S + I + R), which people seldom delay when it is constant."""
    base, power = factor.as_base_exp()
    return power == -1 and all(isinstance(x, State) for x in sp.Add.make_args(base))


def typical(lag: sp.Expr) -> sp.Expr:
    """Return a number by which to order lags: T comes before T + tau for any positive values."""
    return lag.xreplace(dict.fromkeys(lag.free_symbols, sp.S.One))


@lru_cache(maxsize=2**8)
def _shortest_lag(times: frozenset[sp.Expr]) -> sp.Expr:
    lags = sorted((sp.expand(t - time) for time in times), key=sp.default_sort_key)
    return min(lags, key=typical, default=sp.S.Zero)


@lru_cache(maxsize=2**16)
def _flow(factors: tuple[sp.Expr, ...], lag: sp.Expr) -> sp.Expr:
    return sp.Mul(*(x if _per_head(x) else shifted(x, -lag) for x in factors))


def _operations(factors: tuple[sp.Expr, ...]) -> int:
    return sp.count_ops(sp.Mul(*factors))


@lru_cache(maxsize=2**12)
def _cancel(parts: tuple[sp.Expr, ...], slack: float) -> sp.Basic:
    """Return the condition on the parameters under which the parts add up to zero."""
    total = sp.Add(*parts)
    if total == 0 or (total := sp.expand(total)) == 0:
        return sp.true
    if len(parts) == 1:
        return sp.Eq(total, 0)
    return abs(total) <= slack * sp.Add(*map(abs, parts))


def fixed_period(state: State, rhs: sp.Expr) -> FixedPeriod | None:
    """Recognise an equation in which what enters leaves again a fixed time later."""
    times = defaultdict(set)
    for name, time in readings(rhs):
        times[name].add(time)
    delayed = [own for own in times.values() if own != {t}]
    if not delayed or min(map(len, delayed)) < 2 or rhs.has(sp.Integral):
        return None
    loss, lagged = sp.S.Zero, []
    for part in sp.Add.make_args(rhs):
        own = terms(part)
        if all(term.varying == (state,) and term.sign < 0 for term in own):
            loss -= sp.Add(*(sp.Mul(*term.fixed) for term in own))
        else:
            lagged += [(term.lag, term) for term in own]
    if len({lag for lag, _ in lagged}) < 2:
        return None
    flows, wholes = defaultdict(list), defaultdict(list)
    for lag, term in lagged:
        flows[_flow(term.varying, lag)].append((lag, term))
    if all(len(copies) == 1 for copies in flows.values()):
        return None
    # In beta I - beta I**2 it is the simplest flow that tells entering from leaving.
    simplest = min(flows.values(), key=lambda copies: _operations(copies[0][1].varying))
    stay = -sp.Add(*(lag * sp.Mul(*term.fixed) for lag, term in simplest))
    if not stay.xreplace(dict.fromkeys(stay.free_symbols, sp.S.Half)).is_positive:
        return None
    fits, balances = sp.true, []
    for flow, copies in flows.items():
        parts = [sp.Mul(*term.fixed, sp.exp(loss * lag)) for lag, term in copies]
        # Without a common number, the entries of a contact matrix share one test.
        size, *others = {abs(x.as_coeff_Mul()[0]) for x in parts}
        balances.append(tuple(x if others else x / size for x in parts))
        if (fits := fits & _cancel(balances[-1], NEARLY_CANCELS)) == sp.false:
            return None
        for lag, term in copies:
            wholes[lag].append(sp.Mul(*term.fixed, flow))
    u = sp.Dummy("u", real=True)
    integral = -sp.Add(
        *(
            sp.Integral(sp.exp(loss * (lag - u)) * shifted(sp.Add(*parts), u), (u, 0, lag))
            for lag, parts in wholes.items()
            if lag != 0
        )
    )
    return FixedPeriod(loss, integral, fits, sp.Add(*wholes), tuple(balances))
