"""Kernels, and the drivers by which Python calls them.

numba compiles each driver once, to machine code that is kept on disk. Later processes load that
code themselves, because starting numba takes longer than all the rest of a first result.
"""

import ctypes
import hashlib
import os
import sys
from collections.abc import Callable
from contextlib import nullcontext, suppress
from functools import wraps
from pathlib import Path
from typing import Any

import numpy as np

from epicore.solvers import linking
from epicore.waiting import waiting

# What numba has yet to learn: the name that kernels call, its code, and its options.
KERNELS: list[tuple[Any, Any, dict[str, Any]]] = []
_COMPILING = "compiling its solvers. This takes some seconds, once for each method"
_HERE = Path(__file__).parent
_SOURCES = [*sorted(_HERE.glob("*.py")), _HERE.parent / "model/gauss.py"]
_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()


def kernel(function: Any, **options: Any) -> Any:
    """Let drivers call `function`. It can neither allocate nor raise."""
    KERNELS.append((function, function, options))
    return function


def inlined(function: Any) -> Any:
    """Make a kernel that becomes part of its callers."""
    return kernel(function, forceinline=True)


def call(address: int, arguments: tuple[Any, ...]) -> None:
    """In a kernel, call the C function at `address`, with a pointer in place of each array.

    A plain address keeps a driver's code the same for all models.
    """


def driver(function: Callable[..., int]) -> Callable[..., int]:
    """Make a kernel that Python can call too. It releases the GIL, and returns an integer.

    It takes numbers, contiguous arrays and tuples of these. After the first call their types go
    unchecked, as that takes longer than a short run. So every call must pass the same types.
    """
    target: Callable[..., int]

    def load(*arguments: Any) -> int:
        nonlocal target
        with linking.LOCK:
            if target is load:
                target = _python_function(_address(function, arguments))
        return target(*arguments)

    @wraps(function)
    def caller(*arguments: Any) -> int:
        return target(*arguments)

    target = load
    KERNELS.append((caller, function, {}))
    return caller


def _kinds(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_kinds(part) for part in value]
    return np.asarray(value).dtype.name, np.ndim(value)


def _folders() -> list[Path]:
    """Return where compiled code may be kept, by preference."""
    own = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    chosen = [Path(name, "epicore")] if (name := os.environ.get("NUMBA_CACHE_DIR")) else []
    return chosen or [_HERE / "__pycache__", Path(os.path.expanduser(own), "epicore")]


def _address(function: Any, arguments: tuple[Any, ...]) -> int:
    """Load the driver's machine code for these types, from disk if it is there and whole."""
    facts = _DIGEST, function.__module__, _kinds(arguments), linking.host(), sys.version
    symbol = f"{function.__name__}_{hashlib.sha256(repr(facts).encode()).hexdigest()[:16]}"
    paths = [folder / f"{symbol}.bin" for folder in _folders()]
    for path in paths:
        with suppress(OSError):
            kept = path.read_bytes()
            if kept[:32] == hashlib.sha256(kept[32:]).digest():
                return linking.load(kept[32:], symbol)

    first = "epicore.solvers.translation" not in sys.modules
    if first:
        print(f"epicore is {_COMPILING}.", file=sys.stderr, flush=True)
    with nullcontext() if first else waiting(_COMPILING):
        from epicore.solvers.translation import translate

        code, needs_numba = translate(function, arguments, symbol)
    for path in [] if needs_numba else paths:
        with suppress(OSError):  # If no folder can be written to, each process compiles.
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(hashlib.sha256(code).digest() + code)
            break
    return linking.load(code, symbol)


class _Method(ctypes.Structure):
    """Python's `PyMethodDef`. A call through ctypes itself would be slower."""

    _fields_ = [
        ("name", ctypes.c_char_p),
        ("function", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    ]


def _python_function(address: int) -> Callable[..., int]:
    method = _Method(b"driver", address, 1)  # The flag says that it takes a tuple.
    signature = ctypes.PYFUNCTYPE(
        ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p
    )
    new_function = signature(("PyCFunction_NewEx", ctypes.pythonapi))
    return new_function(ctypes.addressof(method), method, None)  # As its `self`, it stays alive.
