"""A model's right-hand side as machine code."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numba
import numpy as np
import sympy as sp
from numba import types

from epicore.arrays import Integers
from epicore.collector import collector_paused
from epicore.model.codegen import scalar_code
from epicore.model.gauss import NODES
from epicore.model.program import Program, U, slot

_POINTER = types.CPointer(types.float64)
_RHS = types.void(types.float64, *[_POINTER] * 4)
_INTEGRANDS = types.void(types.int64, types.float64, *[_POINTER] * 6)


class Native(NamedTuple):
    """The addresses of the compiled functions, and the program's tables as arrays."""

    rhs: int
    integrands: int
    lag_states: Integers
    lag_slots: Integers
    window_states: Integers
    window_slots: Integers
    owners: tuple[Any, ...]  # The code lives only as long as these do.


@lru_cache(maxsize=512)
def native(program: Program) -> Native:
    """Compile `program`. Parameters are run-time values, so this happens once for a model."""
    functions = [_compile(_rhs_source(program), _RHS)]
    if program.windows:
        functions.append(_compile(_integrands_source(program), _INTEGRANDS))
    inner = [lookup for window in program.windows for lookup in window.lookups]
    return Native(
        functions[0].address,
        functions[-1].address,
        *_columns(program.lookups),
        *_columns(inner),
        tuple(functions),
    )


def _columns(lookups: Sequence[tuple[int, int]]) -> tuple[Integers, Integers]:
    table = np.array(lookups, dtype=np.int64).reshape(-1, 2)
    return table[:, 0].copy(), table[:, 1].copy()


def _rhs_source(program: Program) -> str:
    lines = [f"value{i} = {scalar_code(rhs)}" for i, rhs in enumerate(program.outputs)]
    # Storing last lets the compiler share subexpressions: `out` might overlap the inputs.
    lines += [f"out[{i}] = value{i}" for i in range(len(program.outputs))]
    return "def function(t, y, z, c, out):\n    " + "\n    ".join(lines)


def _integrands_source(program: Program) -> str:
    """One call evaluates one integrand at all the nodes of a panel."""
    lines = ["def function(window, t, u, x, y, z, c, out):"]
    for index, window in enumerate(program.windows):
        at_node = {U: sp.Symbol("u[node]", real=True)} | {
            slot("x", j): sp.Symbol(f"x[{j * len(NODES)} + node]", real=True)
            for j in range(len(window.lookups))
        }
        lines += [
            f"    if window == {index}:",
            f"        for node in range({len(NODES)}):",
            f"            out[node] = {scalar_code(window.integrand.xreplace(at_node))}",
        ]
    return "\n".join(lines)


@lru_cache(maxsize=512)
def _compile(source: str, signature: Any) -> Any:
    namespace: dict[str, Any] = {"math": math, "__name__": __name__}
    exec(source, namespace)
    # A cfunc swallows exceptions, so a bad operation must give NaN, which the drivers see.
    with collector_paused():
        return numba.cfunc(signature, error_model="numpy", _nrt=False)(namespace["function"])
