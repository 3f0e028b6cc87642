"""Equations in LaTeX, in the order in which an epidemiologist would write them."""

from collections.abc import Mapping
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter

from epicore.model.symbols import State, t


class _Printer(LatexPrinter):
    """Gains before losses, rates before states, and states in the model's order."""

    def __init__(self, names: list[str]) -> None:
        super().__init__()
        self.names = names

    def _rank(self, term: sp.Expr) -> list[int]:
        found = term.atoms(State, AppliedUndef)
        return sorted(self.names.index(state.name) for state in found)

    def _as_ordered_terms(self, expr: sp.Expr, order: Any = None) -> list[sp.Expr]:
        return sorted(
            expr.as_ordered_terms(),
            key=lambda term: (
                term.could_extract_minus_sign(),
                bool(self._rank(term)) and term.could_extract_minus_sign(),
                len(self._rank(term)) * (1 if term.could_extract_minus_sign() else -1)
                if self._rank(term) and not term.is_number
                else -99 - term.is_number,
                self._rank(term),
            ),
        )

    def _print_Mul(self, expr: sp.Expr) -> str:
        if expr.could_extract_minus_sign() and expr.as_coeff_Mul()[0] < 0:
            positive = -expr
            return "- " + self.parenthesize(positive, 50, strict=True)
        numerator, denominator = sp.fraction(expr, exact=True)
        if denominator != 1:
            return rf"\frac{{{self._print(numerator)}}}{{{self._print(denominator)}}}"
        factors = sorted(
            expr.as_ordered_factors(),
            key=lambda factor: (factor.has(sp.Integral), self._rank(factor), not factor.is_Add),
        )
        factors.sort(key=lambda factor: bool(self._rank(factor)) or 0.5 * (not factor.is_Atom))
        return r"\,".join(
            self._print(factor)
            if isinstance(factor, sp.Integral)
            else self.parenthesize(factor, 50, strict=True)
            for factor in factors
        )

    def _print_Function(self, expr: sp.Expr, exp: str | None = None) -> str:
        if not isinstance(expr, AppliedUndef):
            return super()._print_Function(expr, exp)
        shift = expr.args[0] - t
        time = self._print(expr.args[0])
        if not shift.has(t) and shift.could_extract_minus_sign():
            time = "t - " + self.parenthesize(-shift, 50, strict=True)
        text = f"{self._print(sp.Symbol(expr.name))}({time})"
        return text if exp is None else f"{text}^{{{exp}}}"


def typeset_equations(equations: Mapping[State, sp.Expr], orders: Mapping[State, sp.Expr]) -> str:
    """Return the system as one aligned display."""
    show = _Printer([state.name for state in equations]).doprint
    rows = []
    for state, rhs in equations.items():
        if state in orders:
            left = rf"D^{{{show(orders[state])}}} {show(state)}"
        else:
            left = rf"\frac{{d{show(state)}}}{{dt}}"
        rows.append(f"{left} &= {show(rhs)}")
    return "$$\\begin{aligned}" + r" \\[4pt] ".join(rows) + "\\end{aligned}$$"
