"""Time, states and parameters."""

import re
from collections.abc import Iterable
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from epicore.errors import InputError

t = sp.Symbol("t", real=True)


class State(sp.Symbol):
    """A state: `S` is its value now, and `S(t - tau)` its value at another time."""

    def __call__(self, time: Any) -> sp.Expr:
        time = expression(time, f"the time in {self.name}(...)")
        return self if time == t else sp.Function(self.name, real=True)(time)


def states(names: str | Iterable[str]) -> Any:
    """Declare states.

    Parameters
    ----------
    names : str or sequence of str
        Names, apart by spaces or commas.

    Returns
    -------
    A tuple of symbols, or the symbol itself for a single name, as in `sympy.symbols`.
    Calling one gives its value at another time.

    Examples
    --------
    >>> import epicore as ec
    >>> S, I = ec.states("S I")
    >>> S(ec.t) * I(ec.t - 2)
    S*I(t - 2)
    """
    return _declare(State, names)


def parameters(names: str | Iterable[str]) -> Any:
    """Declare parameters, which are real SymPy symbols.

    Parameters
    ----------
    names : str or sequence of str
        Names, apart by spaces or commas. Any name but `t` will do, `lambda` and `γ` too.

    Returns
    -------
    A tuple of symbols, or the symbol itself for a single name.

    Examples
    --------
    >>> import epicore as ec
    >>> beta, gamma = ec.parameters("beta gamma")
    >>> beta / gamma
    beta/gamma
    """
    return _declare(sp.Symbol, names)


def _declare(kind: type[sp.Symbol], names: str | Iterable[str]) -> Any:
    if isinstance(names, str):
        words = re.findall(r"[^\s,]+", names)
    else:
        words = list(names) if isinstance(names, Iterable) else []
    if not words or not all(isinstance(word, str) and word for word in words):
        raise InputError(f"names: got {names!r}. Give names in a string, such as 'S I R'.")
    if "t" in words:
        raise InputError("names: 't' is time. Use epicore.t for it, and another name here.")
    if repeated := [word for word in words if words.count(word) > 1]:
        raise InputError(f"names: {repeated[0]!r} occurs twice. Give each name once.")
    symbols = tuple(kind(str(word), real=True) for word in words)
    single = isinstance(names, str) and len(words) == 1 and "," not in names
    return symbols[0] if single else symbols


def expression(value: Any, argument: str) -> sp.Expr:
    """Return `value` as a finite real SymPy expression. Text is refused, never parsed."""
    try:
        result = sp.sympify(value[()] if getattr(value, "ndim", 1) == 0 else value, strict=True)
    except (sp.SympifyError, TypeError):
        result = None
    if not isinstance(result, sp.Expr) or result.is_Matrix:
        raise InputError(f"{argument}: got {value!r}. Give a number or a SymPy expression.")
    if result.has(sp.nan, sp.zoo):
        raise InputError(f"{argument}: {result} holds NaN or a division by zero. Remove it.")
    if result.has(sp.I):
        raise InputError(
            f"{argument}: {result} holds the imaginary unit. If I is a state, declare it with "
            "epicore.states instead of importing it from SymPy."
        )
    result = result.xreplace({s: t for s in result.atoms(sp.Symbol) if s.name == "t"})
    now = {
        value: State(value.name, real=True)
        for value in result.atoms(AppliedUndef)
        if value.args == (t,)
    }
    return result.xreplace(now)
