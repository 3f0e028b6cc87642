"""Python source from lowered expressions.

Lowered expressions hold only symbols of our own making, so a user's name never becomes code.
"""

import functools
import importlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy as sp
from sympy.printing.numpy import SciPyPrinter
from sympy.printing.pycode import PythonCodePrinter

from epicore.errors import InputError

# The functions that compiled code and the browser both have.
ELEMENTARY = (
    *(sp.exp, sp.log, sp.sin, sp.cos, sp.tan, sp.asin, sp.acos, sp.atan, sp.atan2),
    *(sp.sinh, sp.cosh, sp.tanh, sp.asinh, sp.acosh, sp.atanh, sp.erf, sp.erfc),
    *(sp.gamma, sp.loggamma, sp.Abs, sp.Min, sp.Max, sp.floor, sp.Piecewise),
)


class ExactNumbers:
    """Print every number as the nearest double; SymPy would round to 15 digits."""

    def _print_Float(self, number: sp.Expr) -> str:
        return repr(float(number))

    def _print_Rational(self, number: sp.Expr) -> str:
        return repr(float(number))

    def _print_Half(self, number: sp.Expr) -> str:
        return "0.5"

    def _print_Integer(self, number: sp.Expr) -> str:
        return str(number) if abs(number) < 2**31 else repr(float(number))


class _ScalarPrinter(ExactNumbers, PythonCodePrinter):
    def _print_floor(self, expr: sp.Expr) -> str:
        return f"(({self._print(expr.args[0])}) // 1.0)"

    def _print_Pow(self, expr: sp.Expr, rational: bool = False) -> str:
        # numba raises on a negative integer power of zero, and a cfunc would swallow that.
        if expr.exp.is_Number and expr.exp < 0:
            return f"(1.0/({self._print(expr.base**-expr.exp)}))"
        return super()._print_Pow(expr, rational)


class _ArrayPrinter(ExactNumbers, SciPyPrinter):
    def _print(self, expr: Any, **settings: Any) -> str:
        # SymPy prints some functions, lowergamma for one, as a bare product: 1/f would be wrong.
        text = super()._print(expr, **settings)
        return f"({text})" if isinstance(expr, sp.Function) else text

    def _print_Piecewise(self, expr: sp.Expr) -> str:
        text = self._print(expr.args[-1].expr)
        where = self._module_format("numpy.where")
        for value, condition in reversed(expr.args[:-1]):
            text = f"{where}({self._print(condition)}, {self._print(value)}, {text})"
        return text

    def _print_And(self, expr: sp.Expr) -> str:
        return "(" + " & ".join(f"({self._print(part)})" for part in expr.args) + ")"

    def _print_Or(self, expr: sp.Expr) -> str:
        return "(" + " | ".join(f"({self._print(part)})" for part in expr.args) + ")"


def scalar_code(expr: sp.Expr) -> str:
    """Return source for one expression of scalars, in terms of the `math` module."""
    return _ScalarPrinter().doprint(expr)


def array_function(arguments: str, expressions: Sequence[sp.Expr]) -> Callable[..., list[Any]]:
    """Return a function of `arguments` that evaluates the expressions on NumPy arrays."""
    printer = _ArrayPrinter()
    try:
        body = ", ".join(printer.doprint(sp.sympify(x, strict=True)) for x in expressions)
    except NotImplementedError as error:
        what = str(error).splitlines()[0].split(":")[-1].strip()
        raise InputError(
            f"model: there is no numerical form of {what}. Write it with elementary functions."
        ) from None
    namespace: dict[str, Any] = {"functools": functools}
    for module in printer.module_imports:
        namespace[module.split(".")[0]] = __import__(module.split(".")[0])
        importlib.import_module(module)
    # Unused branches may overflow or divide by zero. Callers check the results that they use.
    return np.errstate(all="ignore")(eval(f"lambda {arguments}: [{body}]", namespace))


def stacked(values: Sequence[Any], shape: tuple[int, ...]) -> Any:
    """Return the results of an array function as one array, with constants broadcast."""
    result = np.empty((len(values), *shape))
    for row, value in enumerate(values):
        result[row] = value
    return result
