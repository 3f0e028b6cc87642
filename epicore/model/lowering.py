"""From a user's expressions to a `Program`."""

from collections.abc import Mapping, Sequence

import sympy as sp
from sympy.core.function import Application, AppliedUndef
from sympy.logic.boolalg import Boolean

from epicore.errors import InputError
from epicore.model.codegen import ELEMENTARY
from epicore.model.program import Bound, Lookup, Program, T, U, Window, slot, uses
from epicore.model.symbols import State, t


def lower(
    expressions: Mapping[str, sp.Expr],
    states: Sequence[str],
    parameters: Sequence[str],
    orders: Sequence[sp.Expr] = (),
) -> Program:
    """Lower the expressions, each under the label that an error should quote."""
    tables = _Tables(states, parameters)
    # Delayed states come before integrals in `z`, so they are all collected first.
    delayed = {label: tables.name_delays(x, label) for label, x in expressions.items()}
    outputs = [
        tables.finish(tables.name_integrals(x, label), label) for label, x in delayed.items()
    ]
    order_slots = [
        tables.bounded(order, f"orders: the order {order} of {name}", is_order=True)
        for name, order in zip(states, orders, strict=False)
    ]
    return Program(
        tuple(parameters),
        tuple(tables.constants),
        tuple(outputs),
        tuple(tables.lookups),
        tuple(tables.windows.values()),
        tuple(order_slots),
        tuple(tables.bounds.values()),
    )


def plain_switches(expr: sp.Expr, label: str) -> sp.Expr:
    """Rewrite every kind of jump with `Piecewise` and `floor`, and refuse what has no value."""
    expr = expr.replace(lambda x: isinstance(x, sp.Sum | sp.Product), lambda x: x.doit(deep=False))
    if expr.has(sp.Derivative, sp.Sum, sp.Product):
        raise InputError(
            f"{label}: it holds a derivative, or a sum of unknown length. Neutral equations are "
            "not supported: write the expression out in the states alone."
        )
    for kind in (sp.Heaviside, sp.sign):
        expr = expr.replace(kind, lambda *args, kind=kind: kind(*args).rewrite(sp.Piecewise))
    for kind in (sp.Mod, sp.ceiling, sp.frac):
        expr = expr.replace(kind, lambda *args, kind=kind: kind(*args).rewrite(sp.floor))
    for kind, reciprocal in ((sp.sech, sp.cosh), (sp.coth, sp.tanh), (sp.sec, sp.cos)):
        expr = expr.replace(kind, lambda x, reciprocal=reciprocal: 1 / reciprocal(x))
    return expr.replace(sp.Piecewise, lambda *pieces: _complete(pieces, label))


def _complete(pieces: Sequence[sp.Tuple], label: str) -> sp.Expr:
    conditions = sp.Or(*(condition for _, condition in pieces))
    if conditions != sp.true and sp.simplify(conditions) != sp.true:
        raise InputError(
            f"{label}: a Piecewise has no value where all its conditions fail. "
            "End it with (value, True)."
        )
    return sp.Piecewise(*pieces[:-1], (pieces[-1][0], True))


class _Tables:
    """The constants, lookups and windows collected so far."""

    def __init__(self, states: Sequence[str], parameters: Sequence[str]) -> None:
        self.states = list(states)
        self.parameters = list(parameters)
        self.constants: dict[sp.Expr, int] = {}
        self.bounds: dict[tuple[int, bool], Bound] = {}
        self.lookups: dict[Lookup, int] = {}
        self.windows: dict[tuple[object, ...], Window] = {}
        self.ours: dict[sp.Symbol, sp.Symbol] = {}

    def stand_in(self, array: str, index: int) -> sp.Symbol:
        """Return a dummy for a slot, which no name of the user's can clash with."""
        dummy = sp.Dummy(real=True)
        self.ours[dummy] = slot(array, index)
        return dummy

    def rename(self, expr: sp.Expr) -> sp.Expr:
        def renamed(symbol: sp.Symbol) -> sp.Symbol:
            if symbol in self.ours:
                return self.ours[symbol]
            if isinstance(symbol, State):
                return slot("y", self.states.index(symbol.name))
            return T if symbol == t else slot("p", self.parameters.index(symbol.name))

        return expr.xreplace({symbol: renamed(symbol) for symbol in expr.free_symbols})

    def constant(self, formula: sp.Expr) -> int:
        return self.constants.setdefault(formula, len(self.constants))

    def bounded(self, expr: sp.Expr, label: str, is_order: bool = False) -> int:
        index = self.constant(self.rename(expr))
        self.bounds.setdefault((index, is_order), Bound(index, is_order, label))
        return index

    def varies(self, expr: sp.Expr) -> bool:
        return expr.has(t, State, AppliedUndef, sp.Integral, *self.ours)

    def fixed_lag(self, lag: sp.Expr, source: sp.Expr, label: str) -> sp.Expr:
        lag = sp.expand_mul(lag) if lag.has(t) else lag
        if self.varies(lag):
            raise InputError(
                f"{label}: the delay in {source} depends on time or on a state, which is not "
                "supported. Use a constant delay, as in S(t - tau)."
            )
        if lag.has(sp.oo, -sp.oo):
            raise InputError(
                f"{label}: {source} reaches infinitely far back. Truncate the kernel at a finite "
                "lag, as gamma_kernel does."
            )
        return lag

    def name_delays(self, expr: sp.Expr, label: str) -> sp.Expr:
        """Replace each past value that no integration variable moves."""
        expr = plain_switches(expr, label)
        bound = {u for integral in expr.atoms(sp.Integral) for u in integral.variables}
        if clash := bound & (expr.free_symbols | {t}):
            raise InputError(
                f"{label}: {clash.pop()} is an integration variable and has another use too. "
                "Give the integral limits and a variable of its own: (u, a, b)."
            )
        replacements = {}
        for value in sorted(expr.atoms(AppliedUndef), key=sp.default_sort_key):
            if not value.free_symbols & bound:
                lag = self.fixed_lag(t - value.args[0], value, label)
                if lag.could_extract_minus_sign() and all(
                    term.could_extract_minus_sign() for term in sp.Add.make_args(lag)
                ):
                    raise InputError(
                        f"{label}: {value} is a future value, or has a negative delay. "
                        f"Write {value.name}(t - tau) with tau >= 0."
                    )
                index = self.bounded(lag, f"params: the delay {lag} in {value}")
                lookup = Lookup(self.states.index(value.name), index)
                position = self.lookups.setdefault(lookup, len(self.lookups))
                replacements[value] = self.stand_in("z", position)
        return expr.xreplace(replacements)

    def name_integrals(self, expr: sp.Expr, label: str) -> sp.Expr:
        """Replace each integral, innermost first."""
        bound = {u for integral in expr.atoms(sp.Integral) for u in integral.variables}

        def replace(integral: sp.Integral) -> sp.Expr:
            if len(integral.limits) > 1 or integral.free_symbols & bound:
                raise InputError(
                    f"{label}: a double integral is not supported in an equation. Work the inner "
                    "one out, or make it a state of its own."
                )
            return self.window(integral, label)

        return expr.replace(lambda x: isinstance(x, sp.Integral), replace)

    def window(self, integral: sp.Integral, label: str) -> sp.Expr:
        lag = sp.Dummy(real=True)
        integrand, lower, upper = _over_lag(integral, lag)
        lower, upper = (self.fixed_lag(x, integral, label) for x in (lower, upper))
        self.bounded(upper - lower, f"params: the length {upper - lower} of a distributed delay")
        outside, integrand = integrand.as_independent(lag, as_Add=False)
        lookups: list[Lookup] = []
        replacements = {}
        for value in sorted(integrand.atoms(AppliedUndef), key=sp.default_sort_key):
            offset = sp.expand_mul(t - value.args[0] - lag)
            if offset.has(lag):
                raise InputError(
                    f"{label}: the past values in {integral} do not move in step with its "
                    "variable u. Write each as S(t - u) or S(t - u - tau)."
                )
            offset = self.fixed_lag(offset, value, label)
            self.bounded(lower + offset, f"params: the shortest delay in {integral}")
            replacements[value] = self.stand_in("x", len(lookups))
            lookups.append(
                Lookup(self.states.index(value.name), self.constant(self.rename(offset)))
            )
        self.ours[lag] = U
        key = (
            self.finish(integrand.xreplace(replacements), label),
            self.constant(self.rename(lower)),
            self.constant(self.rename(upper)),
            tuple(lookups),
        )
        self.windows.setdefault(key, Window(*key))
        return outside * self.stand_in("z", len(self.lookups) + list(self.windows).index(key))

    def finish(self, expr: sp.Expr, label: str) -> sp.Expr:
        if expr.has(sp.oo, -sp.oo):
            raise InputError(f"{label}: it holds an infinite number. Give a finite one.")
        expr = self.hoist(self.rename(expr))
        for function in expr.atoms(Application):
            if not isinstance(function, (*ELEMENTARY, Boolean)):
                raise InputError(
                    f"{label}: {function.func} of time or a state is not supported. Write it with "
                    f"{', '.join(kind.__name__ for kind in ELEMENTARY)}."
                )
        return expr

    def hoist(self, expr: sp.Basic) -> sp.Basic:
        """Move whatever only the parameters decide into `c`, where it is worked out once."""

        def fixed(part: sp.Basic) -> bool:
            return not (part.has(T, U) or any(uses(part, array) for array in "xyz"))

        if expr.is_Number or not expr.args and not uses(expr, "p"):
            return expr
        if isinstance(expr, sp.Expr) and fixed(expr):
            return slot("c", self.constant(expr))
        if expr.is_Add or expr.is_Mul:
            steady, moving = sp.sift(expr.args, fixed, binary=True)
            return expr.func(self.hoist(expr.func(*steady)), *map(self.hoist, moving))
        return expr.func(*map(self.hoist, expr.args))


def _over_lag(integral: sp.Integral, lag: sp.Symbol) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """Return the integrand and the limits with the lag as the variable."""
    variable, lower, upper = integral.limits[0]
    integrand = integral.function
    past = sorted(integrand.atoms(AppliedUndef), key=sp.default_sort_key)
    time = past[0].args[0] if past else variable if (lower + upper).has(t) else t - variable
    slope = time.diff(variable)
    if slope.has(variable) or (slope == -1 and not (lower + upper).has(t)):
        return integrand.xreplace({variable: lag}), lower, upper
    integrand = integrand.xreplace({variable: (t - lag - time.subs(variable, 0)) / slope})
    integrand = sp.powsimp(integrand).replace(sp.exp, lambda x: sp.exp(sp.expand_mul(x)))
    first, last = (t - time.subs(variable, limit) for limit in (lower, upper))
    if slope.could_extract_minus_sign():
        return -integrand / slope, first, last
    return integrand / slope, last, first
