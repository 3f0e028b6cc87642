"""A model reduced to what every back end needs: LLVM, NumPy and the browser.

Its expressions use `t`, the lag `u`, and five arrays: parameters `p`, constants `c` worked out
from them, present states `y`, remembered values `z` (first the delayed states, then the
integrals) and, inside an integral, the past states `x`.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from epicore.arrays import Floats
from epicore.errors import InputError
from epicore.model.codegen import array_function, stacked
from epicore.model.switches_and_peaks import SwitchesAndPeaks
from epicore.model.walking import parts

T = sp.Symbol("t", real=True)
U = sp.Symbol("u", real=True)


@cache
def slot(array: str, index: int) -> sp.Symbol:
    """Return the symbol that prints as one entry of an array."""
    return sp.Symbol(f"{array}[{index}]", real=True)


class Lookup(NamedTuple):
    """A state's past value. `lag` indexes `c`; inside an integral, `u` is added to it."""

    state: int
    lag: int


class Bound(NamedTuple):
    """A constant with the range that it must lie in, and the error if it does not."""

    slot: int
    is_order: bool
    label: str


@dataclass(frozen=True, eq=False)
class Window:
    """A distributed delay: `integrand` over `u` between two constants."""

    integrand: sp.Expr
    lower: int
    upper: int
    lookups: tuple[Lookup, ...]

    @cached_property
    def landmarks(self) -> SwitchesAndPeaks:
        return SwitchesAndPeaks(U, [self.integrand])

    @cached_property
    def evaluate(self) -> Callable[..., list[Any]]:
        return array_function("t, u, x, y, z, c", [self.integrand])

    @cached_property
    def reads_present(self) -> bool:
        """Whether it holds more than its own past."""
        return any(x.name[0] in "yz" for x in self.integrand.free_symbols)

    def corners(self, c: Floats) -> Floats:
        """Return the limits, and between them the lags at which the kernel has a corner."""
        lower, upper = c[self.lower], c[self.upper]
        return np.array([lower, *self.landmarks.corners(c, lower, upper), upper])

    def edges(self, c: Floats, corners: Floats) -> Floats:
        """Return first panels for quadrature: the `corners`, and no narrow peak left unseen."""
        peaks = self.landmarks.around_peaks(c, corners)
        return np.union1d(corners, peaks) if len(peaks) else corners


@dataclass(frozen=True, eq=False)
class Jump:
    """A pulse: at each of the constants `times`, the `states` take the values of `outputs`."""

    position: int  # Pulses that fall together act in this order.
    times: tuple[int, ...]
    states: tuple[int, ...]
    outputs: tuple[sp.Expr, ...]

    @cached_property
    def evaluate(self) -> Callable[..., list[Any]]:
        return array_function("t, y, c", self.outputs)


@dataclass(frozen=True, eq=False)
class Program:
    """Right-hand sides, and the tables that say what they remember."""

    parameters: tuple[str, ...]
    formulas: tuple[sp.Expr, ...]
    outputs: tuple[sp.Expr, ...]
    lookups: tuple[Lookup, ...]
    windows: tuple[Window, ...]
    orders: tuple[int, ...]
    bounds: tuple[Bound, ...]
    pulses: tuple[Jump, ...] = ()

    @cached_property
    def evaluate(self) -> Callable[..., list[Any]]:
        return array_function("t, y, z, c", self.outputs)

    @cached_property
    def _evaluate_constants(self) -> Callable[..., list[Any]]:
        return array_function("p", self.formulas)

    @cached_property
    def _plain_constants(self) -> Callable[..., list[Any]]:
        return array_function("p", self.formulas, plain=True)

    @cached_property
    def autonomous(self) -> bool:
        expressions = (*self.outputs, *(window.integrand for window in self.windows))
        return not self.pulses and T not in set(parts(expressions))

    @cached_property
    def window_constants(self) -> list[int]:
        """The places in `c` of all that the integrals' limits, lags and integrands hold."""
        held = {x for window in self.windows for x in window.integrand.free_symbols}
        places = {k for k in range(len(self.formulas)) if slot("c", k) in held}
        for window in self.windows:
            places |= {window.lower, window.upper, *(lookup.lag for lookup in window.lookups)}
        return sorted(places)

    def require_autonomous(self) -> None:
        """Refuse, for an analysis at rest, a model that the clock drives."""
        if self.pulses:
            raise InputError(
                "model: it has pulses, so it has no equilibria or R0 in the usual sense. "
                "Make a model without them, or study its solutions."
            )
        if not self.autonomous:
            raise InputError(
                "model: its equations hold t, or a table in t, so it has no equilibria or R0 in "
                "the usual sense. Make a model with the time-dependent terms fixed."
            )

    @cached_property
    def remembers(self) -> bool:
        return bool(self.lookups or any(window.lookups for window in self.windows))

    @cached_property
    def landmarks(self) -> SwitchesAndPeaks:
        """The switches and pulses in time. One in `t - u` is where it is at `u = 0`."""
        integrands = [window.integrand for window in self.windows]
        return SwitchesAndPeaks(T, [*self.outputs, *integrands], zero=U)

    def __reduce__(self) -> tuple[Any, ...]:
        # The cached functions are generated code, which cannot be pickled.
        return Program, tuple(getattr(self, field.name) for field in fields(self))

    def constants(self, values: Mapping[str, float]) -> Floats:
        """Return `c` for these parameter values, with delays and orders checked."""
        floats = {name: float(values[name]) for name in self.parameters}
        return np.array(self.listed_constants(floats), dtype=float)

    def listed_constants(self, values: Mapping[str, float]) -> list[float]:
        """Return the same as a list, which is quicker. The values must be Python's floats."""
        p = [values[name] for name in self.parameters]
        try:
            c = self._plain_constants(p)
            math.fsum(c)  # It raises if one is complex.
        except (ArithmeticError, AttributeError, NameError, TypeError, ValueError):
            c = np.array(self._evaluate_constants(np.array(p)), dtype=float).tolist()
        for bound in self.bounds:
            _check(bound, c[bound.slot])
        return c

    def many_constants(self, values: Mapping[str, Any], count: int) -> Floats:
        """Return one unchecked row of `c` for each of `count` parameter sets."""
        p = stacked([values[name] for name in self.parameters], (count,))
        return np.ascontiguousarray(stacked(self._evaluate_constants(p), (count,)).T)

    def check_known(self, values: Mapping[str, float]) -> None:
        """Check the delays and orders that these values, which may be few, are enough to fix."""
        c = self.many_constants(dict.fromkeys(self.parameters, np.nan) | dict(values), 1)[0]
        for bound in self.bounds:
            if not np.isnan(c[bound.slot]):
                _check(bound, c[bound.slot])


def _check(bound: Bound, value: float) -> None:
    if bound.is_order:
        if not 0 < value <= 1:
            raise InputError(f"{bound.label} is {value:.15g}. Give an order in (0, 1].")
    elif value < 0:
        raise InputError(
            f"{bound.label} is {value:g}. A negative delay asks for a future value: "
            "make it zero or more."
        )
    elif not value < np.inf:
        raise InputError(f"{bound.label} is {value:g}. Choose parameters that make it finite.")
